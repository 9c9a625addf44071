package shifted

import (
	"math"

	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// Scalings, as in Sinkhorn's iteration, are positive and are defined only up to a factor,
// so their fixed points lie on a ray. The residual shrinks with x along it, and a linear
// model leads towards 0, or beyond it. In logarithms the ray is a straight line along which
// nothing changes, and no variable can change its sign, so scalings are mixed in those.

// sameShare is how far two values may differ, relative to their size, and be equal but for rounding.
const sameShare = 1e-10

// A scalingTest finds out whether q's variables are scalings.
type scalingTest struct {
	run   *optim.Run
	space *vector.Space
	y     []float64 // scratch
}

// holds takes one sweep where q might be such a map, and four where it is. It uses probe for them.
func (t scalingTest) holds(p, probe *optim.Point) bool {
	return t.mightHold(p.X(), p.Q()) && t.isHomogeneous(p, probe) && t.restores(p, probe) && t.isNonlinear(p, probe)
}

// mightHold reports whether x and q(x) are positive, and q raises some variables and lowers
// others. A q that conserves their sum fixes the factor, which logarithms would let go.
func (t scalingTest) mightHold(x, q []float64) bool {
	const notPositive, raised, lowered, sum, change = 0, 1, 2, 3, 4
	var sums [5]float64
	for i, v := range x {
		switch {
		case !(min(v, q[i]) > 0):
			sums[notPositive]++
		case q[i] > v:
			sums[raised]++
		case q[i] < v:
			sums[lowered]++
		}
		sums[sum], sums[change] = sums[sum]+v, sums[change]+q[i]-v
	}
	t.space.Sum(sums[:])
	return sums[notPositive] == 0 && min(sums[raised], sums[lowered]) > 0 && math.Abs(sums[change]) > sameShare*sums[sum]
}

// isHomogeneous reports whether halving x halves or doubles each entry of q(x).
func (t scalingTest) isHomogeneous(p, probe *optim.Point) bool {
	probe.SetAlong(p, -0.5, p.X())
	if t.raisesF(p, probe) {
		return false
	}
	q, halved := p.Q(), probe.Q()
	return !t.space.Any(func(i int) bool { return !same(2*halved[i], q[i]) && !same(halved[i], 2*q[i]) })
}

// restores reports whether q brings back the variable that it lowers most, if that is made
// tiny. A multiplicative update does not: its weights may end at 0, which has no logarithm.
// That point would raise an f, which then has to keep the weights in check.
func (t scalingTest) restores(p, probe *optim.Point) bool {
	const tiny = 1e-30
	if t.run.HasObjective() {
		return true
	}
	x, q, least := p.X(), p.Q(), 1.0
	for i, v := range x {
		least = min(least, q[i]/v)
	}
	least = t.space.Min(least)
	for i, v := range x {
		t.y[i] = v
		if q[i]/v == least {
			t.y[i] *= tiny
		}
	}
	probe.Set(t.y)
	image := probe.Q()
	return !t.space.Any(func(i int) bool { return !(image[i] > math.Sqrt(tiny)*q[i]) })
}

// isNonlinear looks at q halfway along its step. A linear map, such as a Markov chain,
// is best mixed as it is.
func (t scalingTest) isNonlinear(p, probe *optim.Point) bool {
	probe.SetAlong(p, -0.5, p.PrecondGrad())
	if t.raisesF(p, probe) {
		return false
	}
	t.space.Copy(t.y, probe.Q())
	probe.SetSweep(p)
	if t.raisesF(p, probe) {
		return false
	}
	once, twice := p.Q(), probe.Q()
	return t.space.Any(func(i int) bool { return !same(2*t.y[i], once[i]+twice[i]) })
}

// raisesF keeps q from points where f is higher.
func (t scalingTest) raisesF(p, probe *optim.Point) bool {
	return t.run.HasObjective() && t.run.Rise(p, probe) > 0
}

func same(a, b float64) bool { return math.Abs(a-b) <= sameShare*math.Abs(b) }

func logarithms(dst, x []float64) []float64 {
	for i, v := range x {
		dst[i] = math.Log(v)
	}
	return dst
}

func exponentiate(x []float64) {
	for i, v := range x {
		x[i] = math.Exp(v)
	}
}
