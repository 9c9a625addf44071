package guard

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// How a fence finds out where the walls are, and how to keep to them.

// maxProbes bounds the sweeps spent on asking whether 0 is a wall.
const maxProbes = 2

// Learn looks at q's value at the point that was last placed, a step from cur.
// It reports whether the fence has changed, so that the point will not do.
func (f *Fence) Learn(p, cur *optim.Point) bool {
	switch {
	case !kernel.Finite(p.StepNorm()):
		return f.Raise()
	case f.whole:
		return false
	case f.place.Sums()[shift] != 0 && !f.restored && f.keepsSum(p):
		return true
	}
	return cur != nil && !f.raised && !f.run.HasObjective() && f.zeroIsAWall(p, cur) && f.Raise()
}

// keepsSum reports whether q leaves Σx as the clipping has changed it. The first
// change that stands clear of rounding settles the question.
func (f *Fence) keepsSum(p *optim.Point) bool {
	const noise, clear = 1e-14, 1e-11 // shares of Σ|x|
	size := f.space.Add(floats.Norm(p.X(), 1))
	f.restored = math.Abs(f.space.SumOf(p.PrecondGrad())) > noise*size
	f.whole = !f.restored && math.Abs(f.place.Sums()[shift]) > clear*size
	return f.whole
}

// zeroIsAWall finds out about a q that has no guard of its own, and goes on below 0 as
// it does above. A sweep with the suspects at 0 tells whether q can take them across.
func (f *Fence) zeroIsAWall(p, cur *optim.Point) bool {
	const alike, rounding = 1.6, 1e-15 // the ratio of a weight's rates on the two sides; a share of its size
	if f.probes == maxProbes || f.place.Sums()[crossed] == 0 {
		return false
	}
	y, qy, x, qx := p.X(), p.Q(), cur.X(), cur.Q()
	// Where some variables take both signs, only one that is multiplied is worth the sweep.
	mixed := f.mixed()
	suspect := func(i int) bool {
		if f.sides[i] == 0 || y[i] >= 0 || qy[i] >= 0 {
			return false
		}
		above, below := 1-qx[i]/x[i], 1-qy[i]/y[i]
		return !mixed || above > 0 && below < alike*above && above < alike*below
	}
	if !f.space.Any(suspect) {
		return false
	}
	if f.probe == nil {
		f.probe, f.zeroed = f.run.NewPoint(), make([]float64, len(y))
	}
	for i, v := range y {
		f.zeroed[i] = v
		if suspect(i) {
			f.zeroed[i] = 0
		}
	}
	f.probes++
	f.probe.Set(f.zeroed)
	image := f.probe.Q()
	if !f.space.Any(func(i int) bool { return suspect(i) && math.Abs(image[i]) > -rounding*y[i] }) {
		return true
	}
	// A q that lifts them off 0 may be linear, and conserve sums that clipping would break.
	f.whole = !mixed && !f.space.Any(func(i int) bool { return image[i] < 0 })
	return f.whole
}

// mixed reports whether q has given any variable a value that is not positive.
func (f *Fence) mixed() bool { return f.space.Any(func(i int) bool { return f.sides[i] == 0 }) }

// KeepPositive holds back a lengthened plain step to p, where it has crossed what may be a
// wall at 0. image is the end of q's own step, and y is scratch.
func (f *Fence) KeepPositive(p *optim.Point, y, image []float64) {
	x := p.X()
	crosses := func(i int) bool { return f.sides[i] != 0 && x[i] < 0 }
	if !f.space.Any(crosses) || !f.raised && f.mixed() {
		return
	}
	share := 1.0 // of the whole step, which keeps any sum that q conserves
	for i, v := range x {
		if crosses(i) {
			share = min(share, (1-margin)*image[i]/(image[i]-v))
		}
	}
	f.space.Sub(y, x, image)
	f.space.AddScaled(y, image, f.space.Min(share), y)
	p.Set(y)
}

// leavesTheOrthant reports whether the point that was last placed has a negative variable,
// though q has kept them all positive.
func (f *Fence) leavesTheOrthant() bool {
	return !f.raised && f.place.Sums()[crossed] > 0 && !f.mixed()
}
