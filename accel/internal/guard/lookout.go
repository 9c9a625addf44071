package guard

import (
	"cmp"
	"math"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// The growths of the residual, from its least value, that show a divergence.
const (
	// runaway is enough alone: a run cannot have been so near a saddle, and not have converged.
	runaway = 1e15
	// climb is enough if q then gives no finite value or overshoots, or if the residual had fallen by as
	// much, and is now above where it fell from, and far above its first value.
	climb, farAbove = 100, 10
)

// A wait for q to lead away, or a search for any fixed point, is in vain if the
// residual changes by less than creep in this many sweeps.
const patience, creep = 50, 0.05

// A Lookout watches a run with q alone for divergence. The methods follow q away
// from fixed points that repel, since those are saddles. But past a double root,
// or round a fixed point that only repels, q leads nowhere. The run then goes back
// to its least residual, and from there any fixed point will do, for as long as it
// gets nearer to one.
type Lookout struct {
	best            []float64 // nil if there is an f to keep the run in check
	least, fellFrom float64   // the residual there, and the largest one before
	first, largest  float64
	soughtFrom      float64 // the least residual when any fixed point was last sought

	equation bool // any root will always do
	anyRoot  bool
	waited   int // sweeps since the residual was at the mark
	mark     float64
}

// NewLookout returns the lookout of one run.
func NewLookout(r *optim.Run) *Lookout {
	l := &Lookout{least: math.Inf(1), soughtFrom: math.Inf(1), equation: backstage.Of(r).AnyRoot}
	if !r.HasObjective() {
		l.best = make([]float64, r.Dim())
	}
	if kit := backstage.Of(r); kit.Repeats {
		fresh := *l
		kit.OnRestart(func() { *l = fresh })
	}
	return l
}

// Least returns the residual at the point that the run would go back to.
func (l *Lookout) Least() float64 { return l.least }

// AnyRoot reports whether a fixed point that repels will do.
func (l *Lookout) AnyRoot() bool { return l.anyRoot || l.equation }

// BringsBack looks at a step from cur to next. If the run has diverged, it moves
// next back and reports true. It does so only once for each least residual. wild says that
// q's own step from cur would not do, and was shortened.
func (l *Lookout) BringsBack(next, cur *optim.Point, wild bool) bool {
	if l.best == nil {
		return false
	}
	before, after := cur.StepNorm(), next.StepNorm()
	l.first, l.largest = cmp.Or(l.first, before), max(l.largest, before)
	if before < l.least && !(after < before) { // so a run that only improves copies nothing
		copy(l.best, cur.X())
		l.least, l.fellFrom = before, l.largest
	}
	if l.anyRoot {
		l.wait(after, after < (1-creep)*l.mark)
	}
	if l.least > l.soughtFrom/2 || !l.diverged(before, after, wild) {
		return false
	}
	next.Set(l.best)
	l.anyRoot, l.soughtFrom, l.waited, l.mark = true, l.least, 0, l.least
	return true
}

// Waits takes note of a plain step that is meant to lead away from a fixed point.
// Just past a double root, that takes for ever.
func (l *Lookout) Waits(cur *optim.Point) {
	if size := cur.StepNorm(); l.best != nil && size <= l.soughtFrom/2 {
		if l.wait(size, math.Abs(size-l.mark) > creep*l.mark); l.anyRoot {
			l.soughtFrom = min(size, l.least)
		}
	}
}

// wait changes the policy if it has long been in vain.
func (l *Lookout) wait(size float64, gained bool) {
	if l.waited++; gained || l.waited >= patience {
		l.anyRoot, l.waited, l.mark = l.anyRoot == gained, 0, size
	}
}

func (l *Lookout) diverged(before, after float64, wild bool) bool {
	if wild && before > farAbove*l.first || !kernel.Finite(after) { // leaving a saddle, a step may be wild too
		return before > climb*l.least
	}
	return after > runaway*l.least || l.fellFrom > climb*l.least && after > max(l.fellFrom, farAbove*l.first)
}
