package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/linesearch/morethuente"
)

// halfDecrease asks a step for half the linear decrease. That keeps it short of
// the minimiser, without which momentum is unstable.
const halfDecrease = 0.49

// descend stands in for q: a step of steepest descent, with the last step as
// the first guess.
func (r *Run) descend(dst, from *Point) {
	guess := cmp.Or(r.descentStep, 1/from.GradNorm())
	switch {
	case !kernel.Finite(guess) || !from.valid():
		dst.CopyFrom(from)
	case r.constrained():
		r.descentStep = r.descendProjected(dst, from, guess)
	default:
		line := r.Line(dst, from, floats.ScaleTo(r.spare, -1, from.Grad()))
		r.descentStep = line.Search(morethuente.Options{FirstStep: guess, Decrease: halfDecrease, Curvature: 0.9})
	}
}

// descendProjected halves the step until the projection of x − step·∇f lowers f
// enough, and returns the guess for the next time. That is twice as long if f was
// still nearly linear.
func (r *Run) descendProjected(dst, from *Point, step float64) float64 {
	const nearlyLinear = 0.8
	for range maxHalvings {
		dst.SetAlong(from, -step, from.grad)
		rise := r.Rise(from, dst)
		r.space.Sub(r.scratch, dst.x, from.x)
		switch linear := r.space.Dot(from.grad, r.scratch); {
		case math.Abs(linear) <= lostGrains*from.grain()*r.space.Norm(from.grad): // the projection's rounding hides the gain
			if dst.gradNorm < from.gradNorm {
				return step
			}
		case rise <= nearlyLinear*linear:
			return 2 * step
		case rise <= halfDecrease*linear:
			return step
		}
		step /= 2
	}
	dst.CopyFrom(from)
	return 0
}
