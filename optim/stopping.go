package optim

import (
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A goal is the tolerances of one run, as bounds on norms.
type goal struct {
	gradTol, stepTol float64
	// fallback is the distance that is good enough once the run has stalled.
	fallback float64
}

func newGoal(r *Run, start *Point) goal {
	s := &r.settings
	g := goal{fallback: -1}
	switch {
	case r.ended || s.Unmonitored:
	case s.hasGradTol() || s.StepTol > 0:
		if r.gradient {
			g.gradTol = max(s.GradTol, s.RelGradTol*start.gradNorm, s.GradTolPerVar*float64(r.dim))
		}
		if r.HasPreconditioner() {
			g.stepTol = s.StepTol
		}
	case r.gradient:
		g.gradTol, g.fallback = defaultBounds(start.gradNorm)
	default:
		g.stepTol, g.fallback = defaultBounds(start.StepNorm())
	}
	return g
}

func defaultBounds(first float64) (aim, enough float64) {
	if !(first > 0) {
		first = 1
	}
	return defaultTolerance * min(1, first), defaultTolerance * max(1, first)
}

func (g goal) metByGradient(p *Point) bool { return p.evaluated && p.gradNorm <= g.gradTol }

func (g goal) met(p *Point) bool {
	return g.metByGradient(p) || g.stepTol > 0 && p.swept && p.stepNorm <= g.stepTol
}

// needsSweep reports whether the test on q(x) − x is worth a sweep at p. Most
// methods use that sweep next; one that sweeps elsewhere leaves an estimate.
func (g goal) needsSweep(p *Point) bool {
	return g.stepTol > 0 && p.arrival <= g.stepTol && !g.metByGradient(p)
}

// distance tells how far p is from convergence, by the best measure at hand.
func distance(p *Point) float64 {
	switch {
	case p.grad != nil:
		return p.gradNorm
	case p.swept:
		return p.stepNorm
	}
	return p.arrival
}

// progress watches for the end of improvement.
type progress struct {
	lowestF, lowestDistance float64
	lastF, lastDistance     float64
	idle, unchanged         int
}

// stalled reports whether the iterates have stopped moving, or have long been
// moving within rounding with no new low in f or in the distance.
func (g *progress) stalled(r *Run, p *Point, iteration int) bool {
	f, dist := 0.0, distance(p)
	if r.HasObjective() {
		f = p.f
	}
	if iteration == 0 {
		*g = progress{lowestF: f, lowestDistance: dist, lastF: f, lastDistance: dist}
		return false
	}
	if g.unchanged++; f != g.lastF || dist != g.lastDistance {
		g.unchanged = 0
	}
	g.lastF, g.lastDistance = f, dist

	switch {
	case f < g.lowestF-1e-15*math.Abs(f):
		// Distances from before a true fall of f are no standard for later ones.
		if dist < g.lowestDistance || g.lowestF-f > r.noise(p) {
			g.lowestDistance = dist
		}
		g.lowestF, g.idle = f, 0
	case dist < (1-1e-6)*g.lowestDistance:
		g.lowestDistance, g.idle = dist, 0
	case r.HasObjective() && f-g.lowestF <= max(r.noise(p), 1e-15*r.largestF),
		!r.HasObjective() && dist <= 1e-12*kernel.Norm(p.x):
		g.idle++
	}
	return g.unchanged >= 4 || g.idle >= max(40, iteration/4)
}
