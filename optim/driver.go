package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// maxHalvings takes a step of any length below the rounding of its start.
const maxHalvings = 60

// A driver is the state of the loop.
type driver struct {
	*Run
	accelerator Accelerator
	known       bool // to the kit, which can then restart it
	step        Step
	cur, next   *Point
	previous    *Point // one of the others, until the next step
	best        *Point // stale while curIsBest
	curIsBest   bool
	nextIsSet   bool // by the driver, in the accelerator's place
	abandoned   bool // so nothing that the user holds may be touched
	iterations  int
	progress    progress
	trace       []Iteration
}

// run is the loop.
func (d *driver) run() {
	for d.measureStart(); d.review(); d.accept() {
		if !d.nextIsSet {
			d.step(d.next, d.cur)
		}
	}
	if e := d.ending; d.settings.Unmonitored && e.status == IterationLimit {
		d.ending = goesOn // for the one evaluation at the end
		d.cur.evaluate()
		d.end(e)
	}
	d.space.Sum(nil) // which brings any last wish to stop
	if !d.abandoned {
		d.returnHistory()
	}
}

// measureStart ends the run if the start is outside the domain.
func (d *driver) measureStart() {
	p := d.cur
	if d.HasObjective() {
		if notFinite(p.F()) {
			d.end(outsideTheDomain(d.withCause(fmt.Errorf("f is %v at the start, which must lie in its domain", p.f))))
		} else if i := slices.IndexFunc(p.grad, notFinite); d.space.Either(i >= 0) {
			d.end(outsideTheDomain(gradientNotFinite(p.grad, i)))
		}
		d.largestF = math.Abs(p.f)
	}
	d.goal.set(d.Run, p)
	if d.goal.needsSweep(p) && notFinite(p.StepNorm()) {
		d.end(outsideTheDomain(d.withCause(errors.New("the preconditioner's value at the start is not finite"))))
	}
}

func gradientNotFinite(grad []float64, i int) error {
	if i < 0 {
		return errors.New("another process's part of the gradient is not finite at the start")
	}
	return fmt.Errorf("entry %d of the gradient is %v at the start", i, grad[i])
}

// review shows the current iterate to those who watch, and reports whether the run goes on.
func (d *driver) review() bool {
	if d.Ended() {
		return false
	}
	if !d.settings.Unmonitored {
		d.goal.see(d.cur)
		d.progress.see(d)
		d.imprecision.see(d.cur, d.iterations)
		d.allowForCreep()
	}
	met := d.goal.metBy(d.cur)
	switch err := d.show(); {
	case err != nil && !errors.Is(err, ErrStop):
		d.fail(fmt.Errorf("observer: %w", err))
	case met != nil: // convergence comes before a wish to stop
	case err != nil:
		d.stop(stoppedByObserver())
	default:
		d.checkClock()
	}
	if d.traits.Reducer != nil {
		d.agree(d.traits.Reducer, d.cur.x)
	}
	if !d.Ended() {
		d.judge(met)
	}
	return !d.Ended()
}

// show adds the current iterate to the trace, and passes it to the observer.
func (d *driver) show() error {
	s := &d.settings
	if !s.Trace && s.Observer == nil {
		return nil
	}
	it := Iteration{Index: d.iterations, Sweeps: d.sweeps, Evaluations: d.evaluations, Elapsed: time.Since(d.began)}
	it.F, it.GradNorm, it.StepNorm = d.cur.known()
	if s.Trace {
		d.trace = append(d.trace, it)
	}
	if s.Observer == nil {
		return nil
	}
	return s.Observer(it, d.units.outward(d.cur.x))
}

// accept makes next the current iterate, unless the run ends first.
func (d *driver) accept() {
	for i := 0; !d.inDomain(d.next) && !d.Ended(); i++ {
		if i == maxHalvings || !d.next.finite() {
			d.end(d.leftTheDomain())
			break
		}
		d.space.Sub(d.scratch, d.next.x, d.cur.x)
		d.next.SetAlong(d.cur, 0.5, d.scratch)
	}
	if d.Ended() {
		return
	}
	d.next.change = d.changeOfF()
	improves := d.settings.Unmonitored || d.better(d.next, d.answer())
	d.cur, d.next, d.previous = d.next, d.cur, d.cur
	if d.curIsBest && !improves {
		d.best, d.next = d.next, d.best
	}
	d.curIsBest, d.nextIsSet = improves, false
	d.iterations++
	if d.cur.evaluated {
		d.largestF = max(d.largestF, math.Abs(d.cur.f))
	}
}

// changeOfF returns the relative change from cur to next, if a tolerance needs it.
// A step that was refused whole says nothing, and has NaN.
func (d *driver) changeOfF() float64 {
	from, to := d.cur, d.next
	if d.settings.RelFTol == 0 || !from.evaluated || !to.evaluated || d.space.Same(from.x, to.x) {
		return math.NaN()
	}
	return math.Abs(to.f-from.f) / max(math.Abs(from.f), math.Abs(to.f), math.SmallestNonzeroFloat64)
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
		return !notFinite(p.StepNorm())
	}
	return p.finite()
}

// tellingFall is the share of f's noise by which a lower f still makes a better
// point: the noise is a bound, and mostly far too large.
const tellingFall = 1e-3

// better compares by f and, within its noise, by nearness to convergence.
func (d *driver) better(p, than *Point) bool {
	if d.HasObjective() && math.Abs(p.f-than.f) > tellingFall*d.noise(than) {
		if p.f < than.f || p.f-than.f > d.noise(than) {
			return p.f < than.f
		}
	}
	return !(d.goal.distance(p) > d.goal.distance(than))
}

func (d *driver) answer() *Point {
	if d.curIsBest || d.Ended() && (d.ending.atLast || d.settings.History != nil && d.ending.interrupts()) {
		return d.cur
	}
	return d.best
}

func (d *driver) result() (Result, error) {
	p := d.answer()
	result := Result{
		X: p.x, Status: d.ending.status, Reason: d.explain(), Trace: d.trace,
		Iterations: d.iterations, Sweeps: d.sweeps, Evaluations: d.evaluations, Elapsed: time.Since(d.began),
	}
	if d.units != nil {
		result.X = d.units.outwardTo(make([]float64, d.dim), p.x)
	}
	result.F, result.GradNorm, result.StepNorm = p.known()
	if d.ending.status == Failed {
		return result, fmt.Errorf("optim: %w", d.ending.err)
	}
	return result, d.ending.err
}
