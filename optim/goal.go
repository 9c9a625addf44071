package optim

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// defaultTolerance is near the root of epsilon, as far as most problems can go.
const defaultTolerance = 1e-8

// A measure tells how far a point is from a solution.
type measure int

const (
	gradientNorm measure = iota
	largestSlope
	changeOfF
	// The rest need q(x), and can be fooled by the rounding of x.
	stepNorm
	largestStep
	relativeStep
)

func (m measure) String() string {
	return [...]string{
		"the gradient", "the gradient's largest entry", "the relative change of f",
		"the step", "the step's largest entry", "the step relative to x",
	}[m]
}

func (m measure) onStep() bool { return m >= stepNorm }

// A tolerance bounds one measure.
type tolerance struct {
	measure
	bound float64
}

func (t *tolerance) String() string {
	return fmt.Sprintf("%v is within the tolerance of %.3g", t.measure, t.bound)
}

// reach is the largest 2-norm that a vector can have at p and meet the tolerance.
func (t *tolerance) reach(p *Point) float64 {
	switch t.measure {
	case largestSlope, largestStep:
		return t.bound * math.Sqrt(float64(p.run.space.Total()))
	case relativeStep:
		return t.bound * p.size
	}
	return t.bound
}

// holds reports whether the measure is known at p, and within the bound.
func (t *tolerance) holds(p *Point) bool {
	_, gradient, step := p.known()
	switch t.measure {
	case gradientNorm:
		return gradient <= t.bound
	case largestSlope:
		return gradient <= t.reach(p) && t.boundsAll(p, p.run.freeGradient(p))
	case changeOfF:
		return p.change <= t.bound
	case largestStep:
		return step <= t.reach(p) && t.boundsAll(p, p.PrecondGrad())
	}
	return step <= t.reach(p)
}

func (t *tolerance) boundsAll(p *Point, entries []float64) bool {
	return !p.run.space.Either(floats.Norm(entries, math.Inf(1)) > t.bound)
}

// A goal is the tolerances of one run.
type goal struct {
	aims []tolerance
	// fallback is good enough once the run has stalled.
	fallback []tolerance

	// clearStep is the length of q's step at the last iterate where that stood
	// clear of the rounding of x, or 0.
	clearStep float64
	// doubled is the iterate where ‖x‖ last doubled, and halfSize the one before.
	doubled, halfSize milestone
}

type milestone struct{ size, step float64 }

const (
	// clearGrains is how many grains a step must have to be known to three digits.
	clearGrains = 1000
	// lostGrains is how many grains a step can have, and yet be made of rounding.
	lostGrains = 10
)

// set takes the tolerances of a run from its settings and its start.
func (g *goal) set(r *Run, start *Point) {
	s := &r.settings
	*g = goal{aims: g.aims[:0], fallback: g.fallback[:0], doubled: milestone{-1, math.Inf(1)}}
	aim := func(m measure, bound float64, applies bool) {
		if applies && bound > 0 {
			g.aims = append(g.aims, tolerance{m, bound})
		}
	}
	switch {
	case r.Ended() || s.Unmonitored:
	case s.hasTolerance():
		// A gradient of 0 is a solution by any measure.
		aim(gradientNorm, max(s.GradTol, s.RelGradTol*start.gradNorm, s.GradTolPerVar*float64(r.space.Total()), math.SmallestNonzeroFloat64), r.gradient)
		aim(largestSlope, s.GradTolInf, r.gradient)
		aim(changeOfF, s.RelFTol, r.HasObjective())
		aim(stepNorm, s.StepTol, r.HasPreconditioner())
		aim(largestStep, s.StepTolInf, r.HasPreconditioner())
		aim(relativeStep, s.RelStepTol, r.HasPreconditioner())
	case r.gradient:
		g.aimByDefault(gradientNorm, start.gradNorm)
	default:
		g.aimByDefault(stepNorm, start.StepNorm())
	}
}

// aimByDefault asks for the default tolerance both absolutely and relative to
// the first value, and falls back on either.
func (g *goal) aimByDefault(m measure, first float64) {
	if !(first > 0) {
		first = 1
	}
	g.aims = append(g.aims, tolerance{m, defaultTolerance * min(1, first)})
	g.fallback = append(g.fallback, tolerance{m, defaultTolerance * max(1, first)})
}

// metBy returns a tolerance that p meets by what is known there, or nil.
func (g *goal) metBy(p *Point) *tolerance { return g.firstMet(g.aims, p) }

func (g *goal) firstMet(tolerances []tolerance, p *Point) *tolerance {
	for i := range tolerances {
		if t := &tolerances[i]; t.holds(p) && g.meansSomething(t, p) {
			return t
		}
	}
	return nil
}

// meansSomething reports whether a step has met t by shrinking, and not by the growth of x.
func (g *goal) meansSomething(t *tolerance, p *Point) bool {
	if t.measure == relativeStep {
		return max(p.stepNorm, p.stepGrain()) <= g.halfSize.step/2
	}
	// A bound below the grain of x is met by any step that is lost in it.
	return !t.onStep() || p.stepGrain() <= t.reach(p) || !g.outgrown(p)
}

// see takes note of an iterate's step.
func (g *goal) see(p *Point) {
	step := p.lastStep()
	if step > clearGrains*p.stepGrain() {
		g.clearStep = step
	}
	if p.size > 2*g.doubled.size {
		g.halfSize, g.doubled = g.doubled, milestone{p.size, step}
	}
}

// outgrown reports whether p is so large that the last clear step would be lost there.
func (g *goal) outgrown(p *Point) bool { return g.clearStep <= lostGrains*p.stepGrain() }

// needsSweep reports whether a test on q(x) − x is worth a sweep at p. Most
// methods use that sweep next; one that sweeps elsewhere leaves an estimate.
func (g *goal) needsSweep(p *Point) bool {
	for i := range g.aims {
		if t := &g.aims[i]; t.onStep() && p.arrival <= t.reach(p) {
			return p.swept || !p.evaluated || g.metBy(p) == nil
		}
	}
	return false
}

// onStep reports whether any tolerance is on q's step.
func (g *goal) onStep() bool { return slices.ContainsFunc(g.aims, tolerance.onStep) }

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
		return max(p.lastStep(), p.stepGrain())
	}
	return p.lastStep()
}
