package optim

import (
	"cmp"
	"math"
)

// A wrong gradient can make a run creep, stall, or converge where f is not least.
// The driver looks for that when a run ends and now and then before, and spends
// evaluations on it only if there is cause.

// The shares of the gradient's slope by which f's own may differ.
const (
	oddStep       = 0.25 // over a whole step, before that is cause for a look
	wrongAtRest   = 0.01 // where the run is over anyway, so a small fault is worth naming
	wrongOnTheWay = 0.75 // where the run would go on, so only a gross fault ends it
	wrongAtTheEnd = 1    // where the slope is near 0, and the run would have converged
)

const (
	// firstLook is the first iteration that looks for creeping. The next ones
	// double it, so that the looks cost next to nothing.
	firstLook = 32
	// probeLength is the share of ‖x‖ for a central difference, near ∛epsilon.
	probeLength = 1e-6
	// farther is the ratio of a second difference's length to the first's. A fault
	// of the gradient is the same in both, to within probesAgree; noise is not.
	farther     = 8
	probesAgree = 0.1
	// noiseMargin allows for a bound on f's noise that is too low.
	noiseMargin = 10
)

// slopesAlongLastStep reports whether f still has a slope along the last step.
func (d *driver) slopesAlongLastStep() bool {
	return d.lastStepIsOdd() && d.contradicts(d.cur, d.scratch, wrongAtTheEnd, d.noise(d.cur))
}

// fallsTooLittle reports whether a look is due, and f shows little of the slope
// that its gradient promises.
func (d *driver) fallsTooLittle() bool {
	due := d.iterations >= firstLook && d.iterations&(d.iterations-1) == 0
	return due && d.lastStepIsOdd() && d.contradicts(d.cur, d.cur.grad, wrongOnTheWay, d.noise(d.cur))
}

// gradientIsWrong reports whether f contradicts its gradient where a run gives up.
func (d *driver) gradientIsWrong(p *Point) bool {
	return d.contradicts(p, p.grad, wrongAtRest, p.leastNoise())
}

// checksGradient reports whether the gradient should be the derivative of f.
func (d *driver) checksGradient() bool { return d.gradient && (!d.constrained() || d.onlyBounded()) }

// lastStepIsOdd reports whether the change of f in the last step is far from
// what the gradients at its ends predict. It leaves that step in d.scratch.
func (d *driver) lastStepIsOdd() bool {
	if !d.checksGradient() || d.iterations == 0 {
		return false
	}
	rise, predicted := d.cur.f-d.previous.f, d.riseBySlopes(d.previous, d.cur)
	return math.Abs(rise-predicted) > oddStep*math.Abs(predicted)+d.cur.leastNoise()
}

// contradicts reports whether central differences of two lengths agree with each
// other, and not with the gradient at p, on the slope along dir. A share of that
// slope is tolerated, and so is noise in f. It takes up to four evaluations.
func (d *driver) contradicts(p *Point, dir []float64, share, noise float64) bool {
	if !d.checksGradient() || !d.canSpend(0, 4) {
		return false
	}
	h := probeLength * cmp.Or(p.size, 1)
	if d.onlyBounded() {
		dir = d.clearOfBounds(p, dir, farther*h)
	}
	length, trial := d.space.Norm(dir), d.next
	slope := d.space.Dot(p.grad, dir) / length
	excess := func(h float64) (excess, doubt float64) {
		trial.SetAlong(p, h/length, dir)
		up := trial.F()
		trial.SetAlong(p, -h/length, dir)
		down := trial.F()
		if up == p.f && down == p.f {
			return 0, 0 // f is too coarse to tell
		}
		// The second difference is large at a kink, and bounds the truncation error.
		return (up-down)/(2*h) - slope, (noiseMargin*noise + cancelledNoise*d.largestF + math.Abs(up+down-2*p.f)) / (2 * h)
	}
	near, doubt := excess(h)
	if !(math.Abs(near) > share*math.Abs(slope)+doubt) {
		return false
	}
	far, _ := excess(farther * h)
	return math.Abs(far-near) < probesAgree*math.Abs(near)
}

// clearOfBounds returns dir, in d.scratch, without the variables that are near a bound.
func (d *driver) clearOfBounds(p *Point, dir []float64, near float64) []float64 {
	for i, x := range p.x {
		if d.scratch[i] = dir[i]; min(x-d.constraint.lower[i], d.constraint.upper[i]-x) <= near {
			d.scratch[i] = 0
		}
	}
	return d.scratch
}
