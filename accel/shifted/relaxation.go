package shifted

import (
	"cmp"
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// A sweep of EM or ALS has a natural length: it removes the error in the fastest modes.
// The c in x − c·F(x) is an accident. So the method works on x − β·r, and finds β from how
// the residual responds to a step, which is by about its own size if the length is right.
//
// A plain step that overshoots is taken again, shorter. From there β grows back as long
// as the response is weak, since the window takes over the modes that overshot. Above 1,
// β is set by the fastest mode seen. A map that has such a mode at its own length keeps
// β = 1: lengthening that one's steps would drive EM into its boundaries.

const (
	// A plain step whose response is above overshot is taken again, to have plainResponse.
	overshot, plainResponse = 3, 0.5
	// Above unstable, plain steps would build up an error, and the next ones are shorter.
	unstable = 1.5
	// A map whose fastest mode loses less than natural of its error in a sweep is lengthened to lose lengthened.
	natural, lengthened = 0.45, 0.75

	// blindCut shortens a step whose response tells nothing, and fCut one that raises f.
	blindCut, fCut = 0.1, 0.4
	// These bound the factor from one response, which may be far from linear, or 0.
	leastCut, mostGrowth = 1e-3, 1e6
	// mostRegrowth bounds it after a proposal, whose response also holds the model's error.
	mostRegrowth = 4
	// manyModes is the columns that must be there first. A problem with fewer modes gains
	// nothing, and may pass a double root unseen.
	manyModes = 5
	// leastChange is the factor that is worth a pass over the window.
	leastChange = 1.3
	// firstProbe is the share of ‖x‖ by which an equation's first step moves.
	firstProbe = 1e-3
)

// A relaxation chooses β.
type relaxation struct {
	// equation lets β have any size and sign.
	equation bool
	// hasF leaves it to f to say that a later step is too long. Near a minimum, responses may be noise.
	hasF bool
	// fastest is the largest ‖Δr‖/‖Δx‖ of q itself.
	fastest float64
	// The first step is being tried shorter; a response has told its right length.
	doubted, cleared bool
	// The last plain step was blocked, and has been turned round.
	reversed bool
}

// first returns the β for the first step. An equation's is the same for any multiple of F.
func (x *relaxation) first(space *vector.Space, start *optim.Point) float64 {
	if !x.equation {
		return 1
	}
	length := firstProbe * cmp.Or(space.Norm(start.X()), 1)
	return math.Copysign(length/start.StepNorm(), space.SumOf(start.PrecondGrad()))
}

// redo returns the factor by which to change a plain step before it is taken again, or 1 if it will do.
//
// Where r is bounded or bent, the response understates an overshoot. With no f to tell, a first step with a
// response above 1 is tried shorter, and then restored if the response there is in proportion.
func (x *relaxation) redo(a *answer, first bool) float64 {
	doubted := x.doubted
	x.doubted = false
	switch {
	case x.equation && a.blocked() && !x.reversed:
		x.reversed = true
		return -1
	case !kernel.Finite(a.response):
		return blindCut
	case a.response > overshot && (first || !x.hasF && (x.equation || a.along > 1)): // and not away from what repels
		cut := plainResponse / a.response
		x.cleared = cut > leastCut
		return x.sign(a) * max(cut, leastCut)
	case doubted && a.response <= blindCut*overshot && a.along <= blindCut*unstable:
		x.cleared = true
		return 1 / blindCut
	case first && a.response > 1 && !x.cleared && !x.hasF:
		x.doubted = true
		return blindCut
	}
	return 1
}

// shortened takes note that nothing above a β will do.
func (x *relaxation) shortened(beta float64) { x.fastest = max(x.fastest, lengthened/beta) }

// after returns the β for the next step, from a window of so many columns.
func (x *relaxation) after(a *answer, beta float64, plain bool, columns int) float64 {
	x.reversed = false
	if a.blocked() {
		return beta
	}
	x.fastest = max(x.fastest, a.stiffness/math.Abs(beta))
	factor, sign := 1.0, 1.0
	if plain {
		factor, sign = plainResponse/a.response, x.sign(a)
	} else if x.equation || columns >= manyModes {
		factor = min(1/a.response, mostRegrowth)
	}
	switch {
	case plain && a.response > unstable && a.along > 0 && !x.hasF:
		factor = 1 / a.response
		x.shortened(factor * beta)
	case x.equation || beta < 1 && factor*beta < 1:
		factor = max(factor, 1)
	case x.fastest >= natural:
		return 1
	default:
		factor = lengthened / (x.fastest * beta)
	}
	if 1/leastChange < factor && factor < leastChange {
		factor = 1
	}
	return sign * min(factor, mostGrowth) * beta
}

// sign is −1 where a plain step of an equation has gone the wrong way.
func (x *relaxation) sign(a *answer) float64 {
	if x.equation && a.along < 0 {
		return -1
	}
	return 1
}
