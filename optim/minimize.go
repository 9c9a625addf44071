package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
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
		ctx: ctx, problem: p, traits: traitsOf(p.Objective), settings: s,
		dim: len(x0), gradient: gradient, began: time.Now(), scratch: make([]float64, len(x0)),
	}
	step, err := r.start(x0, a)
	if err != nil {
		return Result{X: slices.Clone(x0), F: math.NaN(), GradNorm: math.NaN(), StepNorm: math.NaN()}, err
	}
	d := &driver{Run: r, cur: r.NewPoint(), next: r.NewPoint(), best: r.NewPoint(), curIsBest: true}
	d.cur.Set(x0)
	d.measureStart()
	for !r.ended {
		if d.review(); !r.ended {
			step(d.next, d.cur)
			d.accept()
		}
	}
	return d.result(), r.err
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
	if err == nil && !r.HasPreconditioner() {
		err = r.CheckLineSearch()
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

// A driver is the state of the loop.
type driver struct {
	*Run
	cur, next  *Point
	previous   *Point // one of the others, until the next step
	best       *Point // stale while curIsBest
	curIsBest  bool
	iterations int
	goal       goal
	progress   progress
	trace      []Iteration
}

func (d *driver) measureStart() {
	if d.HasObjective() {
		d.evaluateStart()
	}
	d.goal = newGoal(d.Run, d.cur)
	if !d.ended && d.goal.stepTol > 0 && !d.goal.metByGradient(d.cur) && notFinite(d.cur.StepNorm()) {
		d.end(Failed, errors.New("the preconditioner's value at the start is not finite"))
	}
}

func (d *driver) evaluateStart() {
	// A mark too small to disturb a sum shows whether the gradient gets stored.
	const mark = math.SmallestNonzeroFloat64
	p := d.cur
	for i := range p.grad {
		p.grad[i] = mark
	}
	p.evaluateInto()
	bad := slices.IndexFunc(p.grad, notFinite)
	switch {
	case notFinite(p.f):
		d.end(Failed, fmt.Errorf("f is %v at the start, which must lie in its domain", p.f))
	case bad >= 0:
		d.end(Failed, fmt.Errorf("entry %d of the gradient is %v at the start", bad, p.grad[bad]))
	case d.gradient && !slices.ContainsFunc(p.grad, func(g float64) bool { return g != mark }):
		d.end(Failed, errors.New("the objective stored nothing in grad; if it has no gradient, make it an optim.ValueFunc"))
	}
	d.largestF = math.Abs(p.f)
}

// accept makes next the current iterate, unless the run ends first.
func (d *driver) accept() {
	const retreats = 60
	for i := 0; !d.inDomain(d.next) && !d.ended; i++ {
		if i == retreats || !d.next.finite() {
			d.end(Failed, fmt.Errorf("iteration %d gave no point where the problem is finite; check the preconditioner's result", d.iterations+1))
			break
		}
		d.next.SetAlong(d.cur, 0.5, floats.SubTo(d.scratch, d.next.x, d.cur.x))
	}
	if d.ended {
		return
	}
	improves := d.settings.Unmonitored || d.better(d.next, d.answer())
	d.cur, d.next, d.previous = d.next, d.cur, d.cur
	if d.curIsBest && !improves {
		d.best, d.next = d.next, d.best
	}
	d.curIsBest = improves
	d.iterations++
	if d.cur.evaluated {
		d.largestF = max(d.largestF, math.Abs(d.cur.f))
	}
}

// inDomain takes the measures that the run needs at p, and reports whether they
// are finite.
func (d *driver) inDomain(p *Point) bool {
	switch {
	case d.settings.Unmonitored:
		return p.finite()
	case d.HasObjective() && !p.valid():
		return false
	case d.goal.needsSweep(p):
		return kernel.Finite(p.StepNorm())
	}
	return d.HasObjective() || p.finite()
}

// better compares by f and, within its noise, by nearness to convergence.
func (d *driver) better(p, than *Point) bool {
	if d.HasObjective() && math.Abs(p.f-than.f) > 1e-3*d.noise(than) {
		if p.f < than.f || !d.withinNoise(p.f-than.f, than, p) {
			return p.f < than.f
		}
	}
	return !(distance(p) > distance(than))
}

// review shows the current iterate to those who watch, and ends the run if it should.
func (d *driver) review() {
	s := &d.settings
	var err error
	if s.Trace || s.Observer != nil {
		it := Iteration{Index: d.iterations, Sweeps: d.sweeps, Evaluations: d.evaluations, Elapsed: time.Since(d.began)}
		it.F, it.GradNorm, it.StepNorm = d.cur.known()
		if s.Trace {
			d.trace = append(d.trace, it)
		}
		if s.Observer != nil {
			err = s.Observer(it, d.cur.x)
		}
	}
	converged := !s.Unmonitored && d.goal.met(d.cur)
	switch {
	case err != nil && !errors.Is(err, ErrStop):
		d.end(Failed, fmt.Errorf("observer: %w", err))
	case converged:
		d.curIsBest = true
	case err != nil:
		d.end(Stopped, nil)
	default:
		d.checkClock()
	}
	if d.traits.Reducer != nil {
		d.agree(d.cur.x)
	}
	switch {
	case d.ended:
	case converged && !d.convergedFalsely():
		d.end(Converged, nil)
	case converged || d.misled():
		d.end(BadGradient, nil)
	case !s.Unmonitored && d.progress.stalled(d.Run, d.cur, d.iterations):
		d.giveUp(Stalled)
	case d.iterations < cmp.Or(s.MaxIterations, defaultMaxIterations):
	case s.MaxIterations == 0 && !s.Unmonitored:
		d.giveUp(IterationLimit)
	default:
		d.curIsBest = true // who asks for k iterations gets iterate k
		d.end(IterationLimit, nil)
	}
}

// giveUp ends the run with status, unless a closer look finds another reason.
func (d *driver) giveUp(status Status) {
	switch p := d.answer(); {
	case status == Stalled && distance(p) <= d.goal.fallback:
		status = Converged
	case d.contradicts(p, p.grad, 0.01, p.rounding()):
		status = BadGradient
	}
	d.end(status, nil)
}

func (d *driver) answer() *Point {
	if d.curIsBest {
		return d.cur
	}
	return d.best
}

func (d *driver) result() Result {
	p := d.answer()
	if d.settings.Unmonitored && d.status == IterationLimit {
		d.ended = false
		p.evaluate()
		d.end(IterationLimit, nil)
	}
	result := Result{
		X: p.x, Status: d.status, Trace: d.trace,
		Iterations: d.iterations, Sweeps: d.sweeps, Evaluations: d.evaluations, Elapsed: time.Since(d.began),
	}
	result.F, result.GradNorm, result.StepNorm = p.known()
	return result
}
