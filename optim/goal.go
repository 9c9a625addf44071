package optim

import "fmt"

// defaultTolerance is near the root of epsilon, as far as most problems can go.
const defaultTolerance = 1e-8

// A tolerance bounds one measure of the distance from a solution.
type tolerance struct {
	measure *measure
	bound   float64
}

// A measure tells how far a point is from a solution, or is NaN where that has
// not been computed.
type measure struct {
	name   string
	onStep bool // it needs q(x), and can be fooled by rounding
	of     func(p *Point) float64
}

var (
	gradientNorm = &measure{"the gradient", false, func(p *Point) float64 { _, g, _ := p.known(); return g }}
	stepNorm     = &measure{"the step", true, func(p *Point) float64 { _, _, s := p.known(); return s }}
)

func (t *tolerance) String() string {
	return fmt.Sprintf("%s is within the tolerance of %.3g", t.measure.name, t.bound)
}

// A goal is the tolerances of one run.
type goal struct {
	aims []tolerance
	// fallback is good enough once the run has stalled.
	fallback []tolerance
	// clearStep is the length of q's step at the last iterate where that stood
	// clear of the rounding of x, or 0.
	clearStep float64
}

const (
	// clearGrains is how many grains a step must have to be known to three digits.
	clearGrains = 1000
	// lostGrains is how many grains a step can have, and yet be made of rounding.
	lostGrains = 10
)

func newGoal(r *Run, start *Point) (g goal) {
	s := &r.settings
	switch {
	case r.Ended() || s.Unmonitored:
	case s.hasTolerance():
		if r.gradient { // a gradient of 0 is a solution by any measure
			g.aim(gradientNorm, max(s.GradTol, s.RelGradTol*start.gradNorm, s.GradTolPerVar*float64(r.dim)))
		}
		if r.HasPreconditioner() && s.StepTol > 0 {
			g.aim(stepNorm, s.StepTol)
		}
	case r.gradient:
		g.aimByDefault(gradientNorm, start.gradNorm)
	default:
		g.aimByDefault(stepNorm, start.StepNorm())
	}
	return g
}

func (g *goal) aim(m *measure, bound float64) { g.aims = append(g.aims, tolerance{m, bound}) }

// aimByDefault asks for the default tolerance both absolutely and relative to
// the first value, and falls back on either.
func (g *goal) aimByDefault(m *measure, first float64) {
	if !(first > 0) {
		first = 1
	}
	g.aim(m, defaultTolerance*min(1, first))
	g.fallback = []tolerance{{m, defaultTolerance * max(1, first)}}
}

// metBy returns a tolerance that p meets by what is known there, or nil.
func (g *goal) metBy(p *Point) *tolerance { return g.firstMet(g.aims, p) }

func (g *goal) firstMet(tolerances []tolerance, p *Point) *tolerance {
	for i := range tolerances {
		t := &tolerances[i]
		// A bound below the grain of x is met by any step that is lost in it. That
		// counts only if the step was seen to shrink, and not x to outgrow it.
		if t.measure.of(p) <= t.bound && (!t.measure.onStep || p.grain() <= t.bound || !g.outgrown(p)) {
			return t
		}
	}
	return nil
}

// see takes note of an iterate's step.
func (g *goal) see(p *Point) {
	if step := p.lastStep(); step > clearGrains*p.grain() {
		g.clearStep = step
	}
}

// outgrown reports whether p is so large that the last clear step would be lost there.
func (g *goal) outgrown(p *Point) bool { return g.clearStep <= lostGrains*p.grain() }

// needsSweep reports whether a test on q(x) − x is worth a sweep at p. Most
// methods use that sweep next; one that sweeps elsewhere leaves an estimate.
func (g *goal) needsSweep(p *Point) bool {
	for _, t := range g.aims {
		if t.measure.onStep && p.arrival <= t.bound {
			return p.swept || g.metBy(p) == nil
		}
	}
	return false
}

// onStep reports whether any tolerance is on q's step.
func (g *goal) onStep() bool {
	for _, t := range g.aims {
		if t.measure.onStep {
			return true
		}
	}
	return false
}

// lastStep is the length of q's step from p or, if that is not known, to p.
func (p *Point) lastStep() float64 {
	if p.swept {
		return p.stepNorm
	}
	return p.arrival
}

// distance tells how far p is from a solution, by the best measure at hand.
func (g *goal) distance(p *Point) float64 {
	switch {
	case p.grad != nil:
		return p.gradNorm
	case g.outgrown(p):
		return max(p.lastStep(), p.grain())
	}
	return p.lastStep()
}
