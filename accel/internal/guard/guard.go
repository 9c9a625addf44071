// Package guard has the safeguards of the methods that extrapolate with no line
// search. A [Guard] judges a proposed point, a [Fence] keeps it inside the
// domain, and a [Lookout] brings a run back that has diverged.
package guard

import (
	"math"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

const (
	// growth is the factor by which the residual may grow in one step, as it must on
	// the way out of a saddle, or round a bend in a valley.
	growth = 4
	// turned is the share of its pull that q may have against a step at its end.
	// Where the residual has one length everywhere, nothing else shows an overshoot.
	turned = 0.9
	// halvings is how often a sweep that raises f is shortened before giving up.
	halvings = 40
)

// A Guard decides whether a proposed point may follow the current one.
type Guard struct {
	*Fence
	*Lookout
	run   *optim.Run
	pulls *vector.Pass

	// Fair judges a step by the residuals at its ends. A method that measures those in
	// its own way puts its function here.
	Fair func(to, from *optim.Point) bool

	from, to *optim.Point // of the step that pulls looks at
}

// New returns the guard of one run.
func New(r *optim.Run) *Guard {
	g := &Guard{Fence: NewFence(r), Lookout: NewLookout(r), run: r}
	g.pulls = backstage.Of(r).Space.NewPass(2, g.addPulls)
	g.Fair = g.fair
	return g
}

// Judge reports whether next, which has just been placed, may follow cur. If it learns of
// a wall, it places next again.
//
// With byF next is judged by f before q sees it. Without, or where f cannot tell,
// it is judged by its residual.
func (g *Guard) Judge(next, cur *optim.Point, byF bool) bool {
	for {
		var fair, learnt bool
		if byF {
			fair, learnt = g.judgeByF(next, cur)
		} else {
			fair, learnt = g.Fair(next, cur), g.Learn(next, cur)
		}
		if !learnt {
			return fair
		}
		if g.whole {
			return false // the proposal is spoilt
		}
		g.Place(next, g.y, g.image)
	}
}

func (g *Guard) judgeByF(next, cur *optim.Point) (fair, learnt bool) {
	if g.run.HasPreconditioner() && g.leavesTheOrthant() { // f may well be lower there
		return false, g.Raise()
	}
	switch rise := g.run.Rise(cur, next); {
	case math.IsInf(rise, 1):
		return false, g.Raise()
	case rise > 0 || !g.run.HasPreconditioner():
		return rise < 0, false
	case rise < 0:
		return kernel.Finite(next.StepNorm()), g.Learn(next, cur)
	}
	return g.Fair(next, cur), g.Learn(next, cur)
}

func (g *Guard) fair(to, from *optim.Point) bool {
	grown := to.StepNorm() / from.StepNorm()
	if grown < turned || !(grown <= growth) { // so the pulls do not matter
		return grown < turned
	}
	atStart, atEnd := g.measurePulls(to, from)
	return g.Passes(grown, atStart, atEnd)
}

// Passes judges a step by the factor by which the residual has grown, and by the
// residual's products with the step at both ends.
func (g *Guard) Passes(grown, atStart, atEnd float64) bool {
	return grown < turned || grown <= growth && (g.AnyRoot() || !turnsBack(atStart, atEnd))
}

// Overshoots reports whether q pulls back against a step at its end about as
// hard as it pulled either way at its start.
func (g *Guard) Overshoots(to, from *optim.Point) bool {
	return !kernel.Finite(to.StepNorm()+from.StepNorm()) || turnsBack(g.measurePulls(to, from))
}

func turnsBack(atStart, atEnd float64) bool { return atEnd > turned*math.Abs(atStart) }

func (g *Guard) measurePulls(to, from *optim.Point) (atStart, atEnd float64) {
	g.from, g.to = from, to
	pulls := g.pulls.Run()
	return pulls[0], pulls[1]
}

// addPulls sums the residuals at both ends times the step, in units that cannot overflow.
func (g *Guard) addPulls(lo, hi, _ int, sums []float64) {
	x, qx, y, qy := g.from.X()[lo:hi], g.from.Q()[lo:hi], g.to.X()[lo:hi], g.to.Q()[lo:hi]
	unit, atStart, atEnd := 1/g.from.StepNorm(), 0.0, 0.0
	for i := range x {
		step := (y[i] - x[i]) * unit
		atStart += (x[i] - qx[i]) * step
		atEnd += (y[i] - qy[i]) * step
	}
	sums[0], sums[1] = sums[0]+atStart, sums[1]+atEnd
}

// Shorten sets next to the longest of ½, ¼, … of the sweep from cur that does
// not raise f, and reports whether there is one. If not, next is cur.
func Shorten(r *optim.Run, next, cur *optim.Point) bool {
	p := cur.PrecondGrad()
	if !r.HasGradient() || backstage.Of(r).Space.Dot(p, cur.Grad()) > 0 {
		for i, step := 0, 0.5; i < halvings; i, step = i+1, step/2 {
			if next.SetAlong(cur, -step, p); r.Rise(cur, next) <= 0 {
				return true
			}
		}
	}
	next.CopyFrom(cur)
	return false
}
