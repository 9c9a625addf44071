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
	cur, next  *Point
	previous   *Point // one of the others, until the next step
	best       *Point // stale while curIsBest
	curIsBest  bool
	nextIsSet  bool // by the driver, in the accelerator's place
	iterations int
	progress   progress
	trace      []Iteration
}

// newDriver measures the start, and ends the run if that is outside the domain.
func newDriver(r *Run, x0 []float64) *driver {
	d := &driver{Run: r, cur: r.NewPoint(), next: r.NewPoint(), best: r.NewPoint(), curIsBest: true}
	d.progress.anchor = make([]float64, r.dim)
	if !r.HasPreconditioner() {
		r.downhill = make([]float64, r.dim)
	}
	p := d.cur
	if p.Set(x0); d.HasObjective() {
		if notFinite(p.F()) {
			d.fail(fmt.Errorf("f is %v at the start, which must lie in its domain", p.f))
		} else if i := slices.IndexFunc(p.grad, notFinite); i >= 0 {
			d.fail(fmt.Errorf("entry %d of the gradient is %v at the start", i, p.grad[i]))
		}
		d.largestF = math.Abs(p.f)
	}
	if d.goal = newGoal(r, p); d.goal.needsSweep(p) && notFinite(p.StepNorm()) {
		d.fail(errors.New("the preconditioner's value at the start is not finite"))
	}
	return d
}

// review shows the current iterate to those who watch, and reports whether the run goes on.
func (d *driver) review() bool {
	if d.Ended() {
		return false
	}
	if !d.settings.Unmonitored {
		d.goal.see(d.cur)
		d.progress.see(d)
	}
	switch err := d.show(); {
	case err != nil && !errors.Is(err, ErrStop):
		d.fail(fmt.Errorf("observer: %w", err))
	case d.Meets(d.cur): // convergence comes before a wish to stop
	case err != nil:
		d.end(stoppedByObserver())
	default:
		d.checkClock()
	}
	if d.traits.Reducer != nil {
		d.agree(d.cur.x)
	}
	if !d.Ended() {
		d.end(d.verdict())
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
	return s.Observer(it, d.cur.x)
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
		if p.f < than.f || !d.withinNoise(p.f-than.f, than, p) {
			return p.f < than.f
		}
	}
	return !(d.goal.distance(p) > d.goal.distance(than))
}

func (d *driver) answer() *Point {
	if d.curIsBest || d.Ended() && d.ending.atLast {
		return d.cur
	}
	return d.best
}

func (d *driver) result() Result {
	p := d.answer()
	if e := d.ending; d.settings.Unmonitored && e.status == IterationLimit {
		d.ending = nil // for the one evaluation at the end
		p.evaluate()
		d.end(e)
	}
	result := Result{
		X: p.x, Status: d.ending.status, Reason: d.explain(), Trace: d.trace,
		Iterations: d.iterations, Sweeps: d.sweeps, Evaluations: d.evaluations, Elapsed: time.Since(d.began),
	}
	result.F, result.GradNorm, result.StepNorm = p.known()
	return result
}
