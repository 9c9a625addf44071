package optim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/collective"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/internal/vector"
)

type door = backstage.Door

// A Run is an accelerator's access to the problem during one call of
// [Minimize]. It counts every call of f and q and keeps to the limits.
type Run struct {
	door
	kit        backstage.Kit
	ctx        context.Context
	problem    Problem
	constraint *constraint
	units      *units
	traits     Traits
	settings   Settings
	dim        int
	gradient   bool
	space      *vector.Space

	scratch, spare []float64                           // spare is for a gradient that is projected or descended
	flags          [4 + collective.StampLength]float64 // for sums among processes
	wish           ending                              // of this process, until the others know
	course
}

// A course is all that a run has come to know since its start.
type course struct {
	began               time.Time
	sweeps, evaluations int
	largestF            float64 // of the iterates, in magnitude
	descentStep         float64 // the last step of steepest descent
	outside             error   // the last that matched ErrDomain

	goal        goal
	imprecision imprecision
	ending      ending
}

// Dim returns the number of variables, which under [Settings.Split] is this process's.
func (r *Run) Dim() int { return r.dim }

// Threads returns [Settings.Threads].
func (r *Run) Threads() int { return r.settings.Threads }

// HasObjective reports whether there is an f.
func (r *Run) HasObjective() bool { return r.problem.Objective != nil }

// HasGradient reports whether there is an f with a gradient.
func (r *Run) HasGradient() bool { return r.gradient }

// HasPreconditioner reports whether there is a q. If not, there is a gradient.
func (r *Run) HasPreconditioner() bool { return r.problem.Preconditioner != nil }

// Bounds returns those of [Problem.WithBounds], if they are the only constraint,
// and otherwise nil and nil. Both are whole, with infinite entries where there is
// no bound, and may not be changed. Like all that an accelerator sees, they are
// divided by [Settings.Scale].
func (r *Run) Bounds() (lower, upper []float64) {
	if !r.onlyBounded() {
		return nil, nil
	}
	return r.constraint.lower, r.constraint.upper
}

// Ended reports whether the run has failed or met a limit.
func (r *Run) Ended() bool { return r.ending.exists() }

// CheckLineSearch returns an error, for [Accelerator.Start] to pass on, if the
// problem does not allow line searches.
func (r *Run) CheckLineSearch() error {
	switch {
	case !r.gradient:
		return errNeedsGradient
	case r.constrained():
		return errors.New("its line search cannot respect the problem's constraint; use " + searchFree)
	}
	return nil
}

const searchFree = "auto, anderson, nesterov, squarem or plain"

var errNeedsGradient = errors.New("it needs a gradient, and the problem has none; with a preconditioner, use " + searchFree)

// Meets reports whether what is known at p meets a tolerance. A step that passes
// several points can ask, and end at the first that does.
func (r *Run) Meets(p *Point) bool { return r.goal.metBy(p) != nil }

// end records the first reason to stop.
func (r *Run) end(e ending) {
	if !r.Ended() {
		r.ending = e
	}
}

func (r *Run) fail(err error) { r.stop(failure(err)) }

// spend counts one call against its limit, and reports whether it may be made.
func (r *Run) spend(count *int, limit int, status Status) bool {
	if r.traits.Reducer == nil { // processes look at their clocks together, in agree
		r.checkClock()
	}
	if limit > 0 && *count >= limit {
		r.end(limitReached(status))
	}
	if !r.Ended() {
		*count++
	}
	return !r.Ended()
}

func (r *Run) spendEvaluation() bool {
	return r.spend(&r.evaluations, r.settings.MaxEvaluations, EvaluationLimit)
}

func (r *Run) checkClock() {
	if r.evaluations == 0 && r.HasObjective() {
		return // even a run that is over at once reports f at its start
	}
	if err := r.ctx.Err(); err != nil {
		r.stop(cancellation(err))
	} else if r.settings.MaxTime > 0 && time.Since(r.began) >= r.settings.MaxTime {
		r.stop(limitReached(TimeLimit))
	}
}

// evaluate returns f(x), or NaN if the run ends, and the noise that the objective states.
func (r *Run) evaluate(z, grad []float64) (f, noise float64) {
	var err error
	x := r.units.outward(z)
	if r.evaluations == 1 {
		f, err = r.evaluateFirst(x, grad)
	} else {
		clear(grad)
		f, err = r.problem.Objective.Evaluate(x, grad)
	}
	r.units.inwardGradient(grad)
	switch {
	case r.isOutside(err):
		f = math.NaN()
	case err != nil:
		r.fail(fmt.Errorf("objective: %w", err))
		f = math.NaN()
	case r.traits.Noise != nil && kernel.Finite(f):
		noise = r.traits.Noise()
	}
	return r.sameInAll(f, noise)
}

// sweep calls q at p, and reports whether it has a value there.
func (r *Run) sweep(p *Point) bool {
	if !r.spend(&r.sweeps, r.settings.MaxSweeps, SweepLimit) {
		return false
	}
	err := r.apply(p)
	outside := r.isOutside(err)
	if outside {
		err = nil
	}
	if reducer := r.traits.Reducer; reducer != nil {
		// One number tells both: a failure counts 1, and a refusal too little to add up to that.
		sum := r.flags[:1]
		if sum[0] = collective.Flag(err); outside {
			sum[0] = epsilon
		}
		if broken := reducer.AllReduce(sum); broken != nil {
			err = broken
		} else if outside = sum[0] > 0; sum[0] >= 1 {
			err = collective.Share(reducer, err)
		}
	}
	if errors.Is(err, team.ErrHalted) { // a long sweep has given up, and the clock tells why
		r.checkClock()
	}
	if err != nil {
		r.fail(fmt.Errorf("preconditioner: %w", err))
	}
	return !r.Ended() && !outside && err == nil
}

// apply stores q(x) in p, and for an equation also F(x).
func (r *Run) apply(p *Point) error {
	x := r.units.outward(p.x)
	if F, ok := r.problem.Preconditioner.(backstage.Equation); ok {
		err := r.call(F, p.residual, x)
		r.units.inwardStep(p.residual)
		r.space.Sub(p.q, p.x, p.residual)
		return err
	}
	err := r.call(r.problem.Preconditioner.Apply, p.q, x)
	r.units.inward(p.q, p.x)
	return err
}

func (r *Run) call(q func(dst, x []float64) error, dst, x []float64) error {
	if r.sweeps == 1 {
		return r.sweepFirst(q, dst, x)
	}
	return q(dst, x)
}

// isOutside reports whether an error only refuses a point, and keeps it if so.
func (r *Run) isOutside(err error) bool {
	if err == nil || !errors.Is(err, ErrDomain) {
		return false
	}
	r.outside = err
	return true
}

// withCause adds the problem's own last word on its domain to an error.
func (r *Run) withCause(err error) error {
	if r.outside == nil {
		return err
	}
	return fmt.Errorf("%w: %w", err, r.outside)
}
