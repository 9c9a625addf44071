package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
)

// Minimize runs accelerator a on problem p from x0, which it does not change.
//
// Ending without convergence is no error: see [Result.Status]. There is an
// error if the input is bad, if ctx is done, or if the problem or the observer
// returns one; it matches that one under errors.Is, and the Result holds the
// best point so far.
func Minimize(ctx context.Context, p Problem, x0 []float64, a Accelerator, s Settings) (Result, error) {
	result, err := minimize(ctx, p, x0, a, s, true)
	if errors.Is(err, ErrNoGradient) && result.Evaluations == 1 {
		// A wrapper hid the ValueFunc.
		return minimize(ctx, p, x0, a, s, false)
	}
	return result, err
}

func minimize(ctx context.Context, p Problem, x0 []float64, a Accelerator, s Settings, gradient bool) (Result, error) {
	d, err := newDriver(ctx, p, x0, a, s, gradient)
	if err != nil {
		return noResult(x0, fmt.Errorf("optim: %w", err))
	}
	if d.kit.Repeats {
		d.kit.Repeat, d.known = d.repeat, d.kit.Knows(a)
		return Result{}, nil
	}
	d.run()
	return d.result()
}

func noResult(x0 []float64, err error) (Result, error) {
	return Result{X: slices.Clone(x0), F: math.NaN(), GradNorm: math.NaN(), StepNorm: math.NaN(), Reason: err.Error() + "."}, err
}

// driverVectors is what the driver holds, with a point or two of the accelerator's.
const driverVectors = 20

// newDriver checks the input, and calls none of the problem's functions. With
// gradient, it assumes that an objective has one unless its type says otherwise.
func newDriver(ctx context.Context, p Problem, x0 []float64, a Accelerator, s Settings, gradient bool) (*driver, error) {
	r := newRun(ctx, p, len(x0), s, gradient)
	err := r.check(x0, a)
	if err == nil {
		x0, err = r.rescale(x0)
	}
	if err := r.join(a, err); err != nil {
		return nil, err
	}
	if r.space.Total() == 0 {
		return nil, errors.New("the start is empty")
	}
	step, err := r.start(a)
	if err != nil {
		return nil, err
	}
	r.scratch = make([]float64, r.dim)
	if r.gradient && (r.projectsGradient() || !r.HasPreconditioner()) {
		r.spare = make([]float64, r.dim)
	}
	d := &driver{Run: r, accelerator: a, step: step, cur: r.NewPoint(), next: r.NewPoint(), best: r.NewPoint(), curIsBest: true}
	d.progress.anchor = make([]float64, r.dim)
	d.cur.Set(x0)
	return d, nil
}

func newRun(ctx context.Context, p Problem, n int, s Settings, gradient bool) *Run {
	r := &Run{ctx: ctx, settings: s, dim: n, course: course{began: time.Now()}, space: vector.NewSpace(n, s.Threads)}
	r.problem, r.constraint = p.unwrap(n)
	_, valueOnly := r.problem.Objective.(ValueFunc)
	r.traits, r.gradient = traitsOf(r.problem.Objective), gradient && r.HasObjective() && !valueOnly
	_, r.kit.AnyRoot = r.problem.Preconditioner.(backstage.Equation)
	r.kit.Space, r.door = r.space, backstage.NewDoor(&r.kit)
	if s.History != nil {
		r.kit.History = &s.History.kept
	}
	return r
}

// check looks at all input but the accelerator's options.
func (r *Run) check(x0 []float64, a Accelerator) error {
	switch {
	case r.ctx == nil:
		return errors.New("the context is nil; use context.Background()")
	case a == nil:
		return errors.New("the accelerator is nil; accel.Auto{} suits most problems")
	case !r.HasObjective() && !r.HasPreconditioner():
		return errors.New("the problem has neither an objective nor a preconditioner")
	}
	if i := slices.IndexFunc(x0, notFinite); i >= 0 {
		return fmt.Errorf("entry %d of the start is %v", i, x0[i])
	}
	return cmp.Or(r.checkMemory(), r.constraint.err, r.settings.validate(), checkScale(r.settings.Scale, r.dim), r.settings.History.check(r.dim), r.checkSplit())
}

// start returns the accelerator's step, if it suits the problem.
func (r *Run) start(a Accelerator) (Step, error) {
	step, err := a.Start(r)
	switch {
	case err != nil:
	case !r.HasPreconditioner() && !r.gradient:
		err = errNeedsGradient
	case step == nil:
		err = errors.New("Start returned no step")
	case r.settings.History != nil && r.kit.Keeper == nil:
		err = errors.New("it keeps no History; auto and shifted do, given a preconditioner")
	case r.settings.Split != nil && !r.kit.Splits(a):
		err = errors.New("it cannot go with Settings.Split; use " + splitMethods)
	}
	if err != nil {
		err = fmt.Errorf("%v: %w", a, err)
	}
	return step, r.agreeOn(cmp.Or(err, r.checkTolerances(), r.checkMemory()))
}

// checkMemory is asked before the accelerator takes its share, and again after.
func (r *Run) checkMemory() error {
	if err := memory.Check(driverVectors * float64(r.dim)); err != nil {
		return fmt.Errorf("a run on %d variables %w", r.dim, err)
	}
	return nil
}

// checkTolerances returns an error if some are set, and the problem can meet none.
func (r *Run) checkTolerances() error {
	s := &r.settings
	switch {
	case !s.hasTolerance(), s.hasGradTol() && r.gradient, s.hasStepTol() && r.HasPreconditioner(), s.RelFTol > 0 && r.HasObjective():
		return nil
	case s.hasGradTol():
		return errors.New("the tolerance is on the gradient, and the problem has none; set Settings.StepTol")
	case s.hasStepTol():
		return errors.New("the tolerance is on q(x) − x, and the problem has no preconditioner; set Settings.GradTol")
	}
	return errors.New("the tolerance is on f, and the problem has none; set Settings.StepTol")
}

func notFinite(v float64) bool { return !kernel.Finite(v) }
