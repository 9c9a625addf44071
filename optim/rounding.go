package optim

import "math"

// What rounding hides. The bounds on f are guesses, for an objective that does
// not state its [Traits.Noise], until a larger noise is measured.
const (
	// epsilon is the spacing of float64 values, relative to their size.
	epsilon = 0x1p-52

	// likelyNoise is the share of |f| that a sum of some hundred terms loses.
	likelyNoise = 1e-14
	// generousNoise holds where there is a gradient. Slopes then take over from f,
	// so too large a guess does no harm.
	generousNoise = 1e-10
	// cancelledNoise is a share of the largest |f| met: an f near 0 may be the
	// difference of terms of that size. It keeps f and q from being blamed for that.
	cancelledNoise = 1e-13
)

// Rise returns f(to) − f(from). Where that is lost in the rounding noise of f,
// it is estimated from the slopes at both ends, or is 0 if there is no
// gradient. It is +Inf if to is outside the domain.
func (r *Run) Rise(from, to *Point) float64 {
	if !to.valid() {
		return math.Inf(1)
	}
	rise := to.F() - from.F()
	if r.standsOut(rise, from) {
		return rise
	}
	if !r.gradient {
		return 0
	}
	return r.riseBySlopes(from, to)
}

// riseBySlopes is the trapezoid rule. It leaves the step in r.scratch.
func (r *Run) riseBySlopes(from, to *Point) float64 {
	r.space.Sub(r.scratch, to.x, from.x)
	return (r.space.Dot(from.grad, r.scratch) + r.space.Dot(to.grad, r.scratch)) / 2
}

// standsOut reports whether a change of f is beyond its noise. It counts such rises, as
// many of them are a sign that the noise is larger than is thought.
func (r *Run) standsOut(change float64, from *Point) bool {
	if math.Abs(change) <= r.noise(from) {
		return false
	}
	if change > 0 {
		r.imprecision.rises.signs++
	}
	return true
}

// noise bounds the rounding error of f at p.
func (r *Run) noise(p *Point) float64 {
	switch {
	case r.traits.Noise != nil:
		return p.noise
	case r.gradient:
		return max(generousNoise*math.Abs(p.f), p.leastNoise())
	}
	return p.leastNoise()
}

// leastNoise is the least rounding error that f is likely to have at p.
func (p *Point) leastNoise() float64 {
	return max(likelyNoise*math.Abs(p.f), p.noise, p.run.imprecision.measured(p.f))
}

// grain is the length of a step from p that can vanish in the rounding of x.
func (p *Point) grain() float64 { return epsilon * p.size }

// stepGrain is the length of q's step that can vanish so. An equation's is not added to x.
func (p *Point) stepGrain() float64 {
	if p.run.kit.AnyRoot {
		return 0
	}
	return p.grain()
}

// roundingOfStep is the length that the rounding within a sweep can reach.
func (p *Point) roundingOfStep() float64 { return noisyStep / epsilon * p.stepGrain() }
