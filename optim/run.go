package optim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/collective"
	"github.com/nlprec/nlprec/internal/kernel"
)

// A Run is an accelerator's access to the problem during one call of
// [Minimize]. It counts every call of f and q and keeps to the limits.
type Run struct {
	ctx      context.Context
	problem  Problem
	traits   Traits
	settings Settings
	dim      int
	gradient bool
	began    time.Time

	sweeps, evaluations int
	largestF            float64 // of the iterates, in magnitude
	descentStep         float64 // the last step of steepest descent
	scratch, downhill   []float64
	flags               [7]float64 // for sums among processes

	ended  bool
	status Status
	err    error
}

// Dim returns the number of variables.
func (r *Run) Dim() int { return r.dim }

// HasObjective reports whether there is an f.
func (r *Run) HasObjective() bool { return r.problem.Objective != nil }

// HasGradient reports whether there is an f with a gradient.
func (r *Run) HasGradient() bool { return r.gradient }

// HasPreconditioner reports whether there is a q. If not, there is a gradient.
func (r *Run) HasPreconditioner() bool { return r.problem.Preconditioner != nil }

// Ended reports whether the run has failed or met a limit.
func (r *Run) Ended() bool { return r.ended }

// CheckLineSearch returns an error, for [Accelerator.Start] to pass on, if the
// problem does not allow line searches.
func (r *Run) CheckLineSearch() error {
	const others = "auto, anderson, nesterov or plain"
	switch {
	case !r.gradient:
		return errors.New("it needs a gradient, and the problem has none; with a preconditioner, use " + others)
	case r.traits.Project != nil:
		return errors.New("its line search cannot respect the problem's constraint; use " + others)
	}
	return nil
}

// Rise returns f(to) − f(from). Where that is lost in the rounding noise of f,
// it is estimated from the slopes at both ends, or is 0 if there is no
// gradient. It is +Inf if to is outside the domain.
func (r *Run) Rise(from, to *Point) float64 {
	if !to.valid() {
		return math.Inf(1)
	}
	rise := to.F() - from.F()
	if !r.withinNoise(rise, from, to) {
		return rise
	}
	if !r.gradient {
		return 0
	}
	return r.riseBySlopes(from, to)
}

// riseBySlopes is the trapezoid rule. It leaves the step in r.scratch.
func (r *Run) riseBySlopes(from, to *Point) float64 {
	step := floats.SubTo(r.scratch, to.x, from.x)
	return (floats.Dot(from.grad, step) + floats.Dot(to.grad, step)) / 2
}

// withinNoise reports whether rounding can explain a change of f.
func (r *Run) withinNoise(change float64, from, to *Point) bool {
	change = math.Abs(change)
	if change <= r.noise(from) {
		return true
	}
	// An f near 0 may be the difference of large terms. The largest f hints at
	// their size, and over a short step slopes are safe if the hint is wrong.
	return r.traits.Noise == nil && change <= 1e-13*r.largestF &&
		kernel.Norm(floats.SubTo(r.scratch, to.x, from.x)) <= 1e-4*kernel.Norm(from.x)
}

func (r *Run) noise(p *Point) float64 {
	if r.traits.Noise != nil {
		return p.noise
	}
	if r.gradient {
		return 1e-10 * math.Abs(p.f) // generous, since slopes take over
	}
	return 1e-14 * math.Abs(p.f)
}

// end records the first reason to stop.
func (r *Run) end(status Status, err error) {
	if !r.ended {
		r.ended, r.status, r.err = true, status, err
	}
}

// spend counts one call against its limit, and reports whether it may be made.
func (r *Run) spend(count *int, limit int, status Status) bool {
	if r.traits.Reducer == nil { // processes look at their clocks together, in agree
		r.checkClock()
	}
	if limit > 0 && *count >= limit {
		r.end(status, nil)
	}
	if !r.ended {
		*count++
	}
	return !r.ended
}

func (r *Run) spendEvaluation() bool {
	return r.spend(&r.evaluations, r.settings.MaxEvaluations, EvaluationLimit)
}

func (r *Run) checkClock() {
	if r.evaluations == 0 && r.HasObjective() {
		return // even a run that is over at once reports f at its start
	}
	if err := r.ctx.Err(); err != nil {
		r.end(Cancelled, err)
	} else if r.settings.MaxTime > 0 && time.Since(r.began) >= r.settings.MaxTime {
		r.end(TimeLimit, nil)
	}
}

// evaluate returns f(x), or NaN if the run ends.
func (r *Run) evaluate(x, grad []float64) float64 {
	f, err := r.problem.Objective.Evaluate(x, grad)
	if err != nil {
		r.end(Failed, fmt.Errorf("objective: %w", err))
		return math.NaN()
	}
	return f
}

// sweep stores q(x) in dst and reports whether the run goes on.
func (r *Run) sweep(dst, x []float64) bool {
	if !r.spend(&r.sweeps, r.settings.MaxSweeps, SweepLimit) {
		return false
	}
	err := r.problem.Preconditioner.Apply(dst, x)
	if reducer := r.traits.Reducer; reducer != nil {
		r.flags[0] = collective.Flag(err)
		if failure := reducer.AllReduce(r.flags[:1]); failure != nil {
			err = failure
		} else if r.flags[0] > 0 {
			err = collective.Share(reducer, err)
		}
	}
	if err != nil {
		r.end(Failed, fmt.Errorf("preconditioner: %w", err))
	}
	return !r.ended
}
