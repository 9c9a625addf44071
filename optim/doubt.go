package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A wrong gradient can make a run creep, stall, or converge where f is not least.
// The driver looks for that when a run ends and now and then before, and spends
// evaluations on it only if there is cause.

// checksGradient reports whether the gradient should be the derivative of f.
func (d *driver) checksGradient() bool {
	return d.gradient && d.traits.Project == nil && !d.settings.Unmonitored
}

// lastStepIsOdd reports whether the change of f in the last step is far from
// what the gradients at its ends predict. It leaves that step in d.scratch.
func (d *driver) lastStepIsOdd() bool {
	if !d.checksGradient() || d.iterations == 0 {
		return false
	}
	rise, predicted := d.cur.f-d.previous.f, d.riseBySlopes(d.previous, d.cur)
	return math.Abs(rise-predicted) > 0.25*math.Abs(predicted)+d.cur.rounding()
}

// rounding is the least noise that f is likely to have.
func (p *Point) rounding() float64 { return max(1e-14*math.Abs(p.f), p.noise) }

// convergedFalsely reports whether f still has a slope along the last step.
func (d *driver) convergedFalsely() bool {
	return d.lastStepIsOdd() && d.contradicts(d.cur, d.scratch, 1, d.noise(d.cur))
}

// misled reports, in iterations 32, 64, 128 and so on, whether f shows less than
// a quarter of the slope that its gradient promises.
func (d *driver) misled() bool {
	due := d.iterations >= 32 && d.iterations&(d.iterations-1) == 0
	return due && d.lastStepIsOdd() && d.contradicts(d.cur, d.cur.grad, 0.75, d.noise(d.cur))
}

// contradicts reports whether central differences of two lengths agree with each
// other, and not with the gradient at p, on the slope along dir. A share of that
// slope is tolerated, and so is noise in f. It takes up to four evaluations.
func (d *driver) contradicts(p *Point, dir []float64, share, noise float64) bool {
	if limit := d.settings.MaxEvaluations; !d.checksGradient() || limit > 0 && d.evaluations+4 > limit {
		return false
	}
	length, trial := kernel.Norm(dir), d.next
	slope := floats.Dot(p.grad, dir) / length
	excess := func(h float64) (excess, doubt float64) {
		trial.SetAlong(p, h/length, dir)
		up := trial.F()
		trial.SetAlong(p, -h/length, dir)
		down := trial.F()
		if up == p.f && down == p.f {
			return 0, 0 // f is too coarse to tell
		}
		// The second difference is large at a kink, and bounds the truncation error.
		return (up-down)/(2*h) - slope, (10*noise + 1e-13*d.largestF + math.Abs(up+down-2*p.f)) / (2 * h)
	}
	h := 1e-6 * cmp.Or(kernel.Norm(p.x), 1)
	near, doubt := excess(h)
	if !(math.Abs(near) > share*math.Abs(slope)+doubt) {
		return false
	}
	far, _ := excess(8 * h)
	return math.Abs(far-near) < 0.1*math.Abs(near)
}
