package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
)

// An ending is how a run ends. Every one is made in this file, and but for a failure
// with no allocation.
type ending struct {
	status Status
	met    *tolerance // if there is one, it opens the sentence
	// reason is that sentence, without its capital and full stop, and a format if there are figures.
	reason  string
	figures [2]float64
	err     error
	// atLast makes the last iterate the answer, in place of the best one.
	atLast bool
	// outside is set if the run has failed to find a point in the domain.
	outside bool
}

// goesOn is no ending.
var goesOn ending

func (e *ending) exists() bool { return len(e.reason) > 0 || e.met != nil || e.err != nil }

// interrupts reports whether the run could have gone on.
func (e *ending) interrupts() bool {
	switch e.status {
	case IterationLimit, EvaluationLimit, SweepLimit, TimeLimit, Stopped, Cancelled:
		return true
	}
	return false
}

func (e *ending) String() string {
	reason := e.reason
	if e.figures != [2]float64{} {
		reason = fmt.Sprintf(reason, e.figures[0], e.figures[1])
	}
	if e.met != nil {
		return e.met.String() + reason
	}
	return reason
}

// judge asks the tests that end a run, in order. met is the tolerance that the current iterate
// meets, if any.
func (d *driver) judge(met *tolerance) {
	switch {
	case d.settings.Unmonitored:
	case met != nil:
		d.end(d.converged(met))
	case d.fallsTooLittle():
		d.end(badGradient())
	case d.atNoiseFloor():
		d.end(d.cameToRest())
	case d.noiseHeldItUp():
	case d.progress.atRest(d.iterations) && !d.sweepStillHelps():
		d.end(d.cameToRest())
	}
	if !d.Ended() && d.iterations >= cmp.Or(d.settings.MaxIterations, defaultMaxIterations) {
		d.end(d.outOfIterations())
	}
}

// converged ends a run that meets a tolerance, unless f still slopes where the
// gradient says that it is level.
func (d *driver) converged(met *tolerance) ending {
	if d.slopesAlongLastStep() {
		e := badGradient()
		e.atLast = true
		return e
	}
	return ending{status: Converged, met: met, atLast: true}
}

// cameToRest ends a run whose x has stopped moving, and finds out why it has.
func (d *driver) cameToRest() ending {
	p := d.answer()
	if d.goal.onStep() {
		p.sweep()
	}
	switch enough := d.goal.firstMet(d.goal.fallback, p); {
	case d.ranOff():
		return ending{status: Diverged, figures: [2]float64{d.cur.size, d.goal.clearStep},
			reason: "x has grown to %.3g, where q's steps of %.3g are lost in rounding; " +
				"check that q has a fixed point, as it has none for an infeasible or unbounded problem"}
	case enough != nil && (!enough.onStep() || d.progress.stepHasFallen(p)):
		return ending{status: Converged, met: enough, reason: ", and rounding allows no more"}
	case d.imprecision.ofStep > 0 || d.goal.onStep() && d.stepIsNoise(p):
		return ending{status: Stalled, figures: [2]float64{d.imprecision.ofStep, p.stepNorm},
			reason: "q is imprecise: its noise is about %.2g in a sweep, so the step has reached its floor at %.2g; " +
				"set a tolerance above that, or make q more precise"}
	case d.gradientIsWrong(p):
		return badGradient()
	case d.sweepRaisesF(p):
		return failure(errors.New(raisesF))
	case d.settings.RelFTol > 0 && d.HasObjective() && d.progress.cameNear(d.goal.distance(p)):
		return ending{status: Converged, reason: "f has stopped changing, but for its rounding"}
	case d.goal.onStep() && p.stepNorm <= lostGrains*p.stepGrain():
		return ending{status: Stalled, figures: [2]float64{p.stepGrain()},
			reason: "x has stopped moving, but at its size rounding hides steps of %.3[1]g; loosen the tolerance, or scale x"}
	case d.progress.cameNear(d.goal.distance(p)):
		return ending{status: Stalled, reason: "x has stopped moving short of the tolerance, which is probably below what rounding allows; loosen it"}
	case d.kit.AnyRoot:
		return ending{status: Stalled, reason: "x has stopped moving where F is not 0, as at a local minimum of ‖F‖; " +
			"no root was found, so try another start or method"}
	}
	return ending{status: Stalled, reason: "x has stopped moving: the method finds no way on, as at a boundary, a kink, or the limit of f's accuracy; " +
		"declare any bounds, try another method, or loosen the tolerance if the start was already a solution"}
}

// sweepStillHelps reports whether q(x) has no higher f than x and a shorter
// step, and if so makes it the next iterate. A line search cannot see what q
// does along a line where f is level, as when it normalises x.
func (d *driver) sweepStillHelps() bool {
	p := d.cur
	if !d.goal.onStep() || !d.HasGradient() || !d.canSpend(2, 1) || !(p.StepNorm() > p.roundingOfStep()) {
		return false
	}
	d.next.Set(p.q)
	d.nextIsSet = d.next.valid() && d.next.f <= p.f+d.noise(p) && d.next.StepNorm() < p.stepNorm
	if d.nextIsSet {
		d.progress.idle = 0
	}
	return d.nextIsSet
}

// ranOff reports whether x came to rest by outgrowing steps that did not shrink.
func (d *driver) ranOff() bool {
	return d.goal.onStep() && d.goal.clearStep > 0 && d.goal.outgrown(d.cur)
}

// outOfIterations ends a run at its limit. Who asks for k iterations gets iterate
// k; who reaches the default limit gets the best one, and a look for the cause.
func (d *driver) outOfIterations() ending {
	s := &d.settings
	e := limitReached(IterationLimit)
	switch {
	case s.MaxIterations > 0 || s.Unmonitored:
		e.atLast = true
	case d.gradientIsWrong(d.answer()):
		return badGradient()
	case d.sweepRaisesF(d.answer()):
		e.reason = raisesF
	}
	return e
}

// leftTheDomain ends a run whose next point is not finite, however far it is drawn back.
func (d *driver) leftTheDomain() ending {
	cause := "check the preconditioner's result"
	switch {
	case d.climbed():
		cause = raisesF
	case d.progress.firstSize < epsilon*d.cur.size && d.iterations > 1:
		cause = fmt.Sprintf("x had grown to %.3g, so the iteration diverges: start nearer to a solution, or damp q", d.cur.size)
	}
	return outsideTheDomain(d.withCause(fmt.Errorf("iteration %d gave no point where the problem is finite; %s", d.iterations+1, cause)))
}

const raisesF = "q raises f, but f is minimised; give the negative of a log-likelihood or other score, and leave out an f that q does not lower"

// sweepRaisesF reports whether q leads uphill from p. To tell that from noise, f
// must rise in proportion over two short steps, and by much more over the whole
// one. It takes up to a sweep and three evaluations.
func (d *driver) sweepRaisesF(p *Point) bool {
	const short, inProportion, muchMore = 1.0 / 512, 0.1, 4
	if !d.HasObjective() || !d.HasPreconditioner() || !d.canSpend(1, 3) {
		return false
	}
	rise := func(share float64) float64 {
		d.next.SetAlong(p, -share, p.PrecondGrad())
		return d.next.F() - p.f
	}
	near := rise(short)
	return near > max(d.noise(p), cancelledNoise*d.largestF) &&
		math.Abs(rise(2*short)-2*near) < inProportion*near && rise(1) > muchMore*near
}

// canSpend reports whether a look for a cause stays within the limits.
func (r *Run) canSpend(sweeps, evaluations int) bool {
	within := func(count, limit int) bool { return limit == 0 || count <= limit }
	return within(r.sweeps+sweeps, r.settings.MaxSweeps) && within(r.evaluations+evaluations, r.settings.MaxEvaluations)
}

func badGradient() ending {
	return ending{status: BadGradient, reason: "the objective does not change as its gradient says; optim.CheckGradient finds the entry that is wrong"}
}

func limitReached(status Status) ending {
	const raise, goOn = "the limit came before any tolerance was met; raise Settings.", ", or go on from Result.X"
	return ending{status: status, reason: [...]string{
		IterationLimit: raise + "MaxIterations" + goOn, EvaluationLimit: raise + "MaxEvaluations" + goOn,
		SweepLimit: raise + "MaxSweeps" + goOn, TimeLimit: raise + "MaxTime" + goOn,
	}[status]}
}

func stoppedByObserver() ending {
	return ending{status: Stopped, reason: "the observer asked to stop"}
}

func mixerStopped() ending {
	return ending{status: Stopped, reason: "the loop was left before Next reported false; go on from Result.X"}
}

func cancellation(err error) ending {
	return ending{status: Cancelled, err: err, reason: "the context is done; go on from Result.X"}
}

func failure(err error) ending { return ending{status: Failed, err: err, reason: err.Error()} }

func outsideTheDomain(err error) ending {
	e := failure(err)
	e.outside = true
	return e
}

// explain returns the reason as a sentence. A run that went uphill all the way is
// told so, whatever ended it, and so is one whose f is imprecise.
func (d *driver) explain() string {
	reason := d.ending.String()
	if d.ending.err == nil && d.climbed() && reason != raisesF {
		reason += "; however, " + raisesF
	}
	if noise := d.imprecision.ofF; d.ending.err == nil && noise > 0 {
		reason += fmt.Sprintf("; f is imprecise, or q does not quite lower it, and changes of up to %.2g were taken for its noise", noise)
	}
	return sentence(reason)
}

// sentence leaves the names q, f and x in lower case.
func sentence(text string) string {
	if word, _, _ := strings.Cut(text, " "); len(word) > 1 && word[0] >= 'a' && word[0] <= 'z' {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return text + "."
}
