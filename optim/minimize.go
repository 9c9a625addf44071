package optim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
)

// Minimize runs accelerator a on problem p from x0, which it does not change.
//
// Ending without convergence is no error: see [Result.Status]. There is an
// error if the input is bad, if ctx is done, or if the problem or the observer
// returns one; it matches that one under errors.Is, and the Result holds the
// best point so far.
func Minimize(ctx context.Context, p Problem, x0 []float64, a Accelerator, s Settings) (Result, error) {
	_, valueOnly := p.Objective.(ValueFunc)
	result, err := minimize(ctx, p, x0, a, s, p.Objective != nil && !valueOnly)
	if errors.Is(err, ErrNoGradient) && result.Evaluations == 1 {
		// A wrapper hid the ValueFunc.
		result, err = minimize(ctx, p, x0, a, s, false)
	}
	if err != nil && result.Status != Cancelled {
		err = fmt.Errorf("optim: %w", err)
	}
	return result, err
}

func minimize(ctx context.Context, p Problem, x0 []float64, a Accelerator, s Settings, gradient bool) (Result, error) {
	r := &Run{
		ctx: ctx, problem: p, traits: traitsOf(p.Objective), settings: s, dim: len(x0), gradient: gradient,
		began: time.Now(), space: vector.NewSpace(len(x0), s.Threads), scratch: make([]float64, len(x0)),
	}
	step, err := r.start(x0, a)
	if err != nil {
		return Result{X: slices.Clone(x0), F: math.NaN(), GradNorm: math.NaN(), StepNorm: math.NaN(), Reason: sentence(err.Error())}, err
	}
	d := newDriver(r, x0)
	for d.review() {
		if !d.nextIsSet {
			step(d.next, d.cur)
		}
		d.accept()
	}
	return d.result(), r.ending.err
}

// start checks all input, before any work.
func (r *Run) start(x0 []float64, a Accelerator) (Step, error) {
	switch {
	case r.ctx == nil:
		return nil, errors.New("the context is nil; use context.Background()")
	case a == nil:
		return nil, errors.New("the accelerator is nil; accel.Auto{} suits most problems")
	case !r.HasObjective() && !r.HasPreconditioner():
		return nil, errors.New("the problem has neither an objective nor a preconditioner")
	case len(x0) == 0:
		return nil, errors.New("the start is empty")
	}
	if i := slices.IndexFunc(x0, notFinite); i >= 0 {
		return nil, fmt.Errorf("entry %d of the start is %v", i, x0[i])
	}
	if err := r.settings.validate(); err != nil {
		return nil, err
	}
	step, err := a.Start(r)
	if err == nil && !r.HasPreconditioner() && !r.gradient {
		err = errNeedsGradient
	}
	if err != nil {
		return nil, fmt.Errorf("%v: %w", a, err)
	}
	onGradient, onStep := r.settings.hasGradTol(), r.settings.StepTol > 0
	switch {
	case step == nil:
		return nil, fmt.Errorf("%v: Start returned no step", a)
	case onGradient && !onStep && !r.gradient:
		return nil, errors.New("the tolerance is on the gradient, and the problem has none; set Settings.StepTol")
	case onStep && !onGradient && !r.HasPreconditioner():
		return nil, errors.New("the tolerance is on q(x) − x, and the problem has no preconditioner; set Settings.GradTol")
	}
	return step, nil
}

func notFinite(v float64) bool { return !kernel.Finite(v) }
