package guard

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

const (
	// margin is the share of its distance from a wall that a coordinate keeps in one
	// step. At the wall itself, a multiplicative update could never move it again.
	margin = 0.1
	// cut is the share to which a step may cut a coordinate that q raises.
	cut = 0.9
	// maxProbes bounds the sweeps spent on asking whether 0 is a wall.
	maxProbes = 2
)

// What q has been seen to do with a coordinate.
const (
	positive uint8 = 1 << iota // it has always been above 0
	belowOne                   // and always below 1
)

// A Fence keeps proposals inside a domain that it knows only from q's values.
// Weights, variances and probabilities stay above 0, and some below 1. Once a
// proposal has left the domain, the fence is raised: a coordinate that q has
// always kept on one side of such a wall is clipped to that side.
//
// It is not raised sooner, because moving single coordinates breaks any sum that
// q conserves. If q is seen to conserve the plain sum, as a Markov chain does,
// the whole step is shortened instead.
//
// Declared bounds are walls from the start.
type Fence struct {
	run          *optim.Run
	sides        []uint8
	lower, upper []float64 // declared, or nil
	raised       bool
	probes       int
	probe        *optim.Point

	conserved, restored bool    // what q does to a change of Σx, once that is known
	shift               float64 // the change of Σy by the last clipping

	// Held, if set, gives a block of the last change of q(x). Where that is 0, q
	// holds the coordinate at a bound or a kink, and a proposal leaves it there.
	Held func(lo, hi int) []float64

	watch, oppose, clip, cross *vector.Pass
	x, y, image                []float64 // their operands
}

// NewFence returns the fence of one run.
func NewFence(r *optim.Run) *Fence {
	f := &Fence{run: r, sides: make([]uint8, r.Dim())}
	f.lower, f.upper = r.Bounds()
	for i := range f.sides {
		f.sides[i] = positive | belowOne
	}
	pass := func(sums int, body vector.Body) *vector.Pass { return vector.NewPass(r.Dim(), r.Threads(), sums, body) }
	f.watch, f.oppose, f.clip, f.cross = pass(0, f.watchBlock), pass(1, f.opposeBlock), pass(1, f.clipBlock), pass(1, f.crossBlock)
	return f
}

// Watch takes note of a value of q.
func (f *Fence) Watch(image []float64) {
	f.image = image
	f.watch.Run()
}

func (f *Fence) watchBlock(lo, hi, _ int, _ []float64) {
	sides := f.sides[lo:hi]
	for i, v := range f.image[lo:hi] {
		sides[i] &= negative(0-v) * (positive | negative(v-1)*belowOne)
	}
}

// negative returns 1 if v is, and else 0. A branch would cost ten times as much
// where signs are random.
func negative(v float64) uint8 { return uint8(math.Float64bits(v) >> 63) }

// Raise puts the fence up, and reports whether it was down.
func (f *Fence) Raise() bool {
	wasDown := !f.raised
	f.raised = true
	return wasDown
}

// Raised reports whether there are walls.
func (f *Fence) Raised() bool { return f.raised || f.lower != nil }

// Leaves reports whether q moves some coordinate of p away from 0 by a far larger
// share than it moves p as a whole.
func (f *Fence) Leaves(p *optim.Point) bool {
	const far = 10
	x, q := p.X(), p.Q()
	share := far * p.StepNorm() / kernel.Norm(x)
	for i, side := range f.sides {
		if side != 0 && q[i]-x[i] > share*x[i] {
			return true
		}
	}
	return false
}

// Opposes reports whether y cuts a positive coordinate of x that q raises. That
// is the way to a variance or weight of 0, which q would leave only very slowly.
func (f *Fence) Opposes(y, x, image []float64) bool {
	f.x, f.y, f.image = x, y, image
	return f.oppose.Run()[0] > 0
}

func (f *Fence) opposeBlock(lo, hi, _ int, sums []float64) {
	x, y, image, opposed := f.x[lo:hi], f.y[lo:hi], f.image[lo:hi], uint8(0)
	for i, side := range f.sides[lo:hi] {
		opposed |= side & negative(y[i]-cut*x[i]) & negative(x[i]-image[i])
	}
	sums[0] += float64(opposed)
}

// Place moves p to y, which extrapolates from image, a value of q. It clips y.
func (f *Fence) Place(p *optim.Point, y, image []float64) {
	f.y, f.image = y, image
	if f.conserved {
		f.shorten()
	} else if f.Held != nil || f.Raised() {
		f.shift = f.clip.Run()[0]
	}
	p.Set(y)
}

// inside returns the nearest value to y[i] that keeps its margin from the walls.
func (f *Fence) inside(i int) float64 {
	v, from := f.y[i], f.image[i]
	if v < from {
		if f.raised && f.sides[i] != 0 {
			v = max(v, margin*from)
		}
		if f.lower != nil {
			v = max(v, from-(1-margin)*(from-f.lower[i]))
		}
		return v
	}
	if f.raised && f.sides[i]&belowOne != 0 {
		v = min(v, 1-margin*(1-from))
	}
	if f.upper != nil {
		v = min(v, from+(1-margin)*(f.upper[i]-from))
	}
	return v
}

func (f *Fence) clipBlock(lo, hi, _ int, sums []float64) {
	y, shift := f.y[lo:hi], 0.0
	if f.Held != nil {
		for i, change := range f.Held(lo, hi) {
			if change == 0 {
				shift, y[i] = shift+f.image[lo+i]-y[i], f.image[lo+i]
			}
		}
	}
	for i := 0; f.Raised() && i < len(y); i++ {
		v := f.inside(lo + i)
		shift, y[i] = shift+v-y[i], v
	}
	sums[0] += shift
}

// crossBlock looks for a positive coordinate below 0.
func (f *Fence) crossBlock(lo, hi, _ int, sums []float64) {
	y, crossed := f.y[lo:hi], uint8(0)
	for i, side := range f.sides[lo:hi] {
		crossed |= side & negative(y[i])
	}
	sums[0] += float64(crossed)
}

func (f *Fence) shorten() {
	share := 1.0
	for i := 0; f.Raised() && i < len(f.y); i++ {
		if step := f.y[i] - f.image[i]; step != 0 {
			share = min(share, (f.inside(i)-f.image[i])/step)
		}
	}
	if share < 1 {
		floats.AddScaledTo(f.y, f.image, share, floats.SubTo(f.y, f.y, f.image))
	}
}

// Learn looks at q's value at the point that was last placed, a step from cur.
// It reports whether the fence has changed, so that the point will not do.
func (f *Fence) Learn(p, cur *optim.Point) bool {
	switch {
	case !kernel.Finite(p.StepNorm()):
		return f.Raise()
	case f.conserved:
		return false
	case f.shift != 0 && !f.restored && f.keepsSum(p):
		return true
	}
	return cur != nil && !f.raised && !f.run.HasObjective() && f.zeroIsAWall(p, cur) && f.Raise()
}

// keepsSum reports whether q leaves Σx as the clipping has changed it. The first
// change that stands clear of rounding settles the question.
func (f *Fence) keepsSum(p *optim.Point) bool {
	const noise, clear = 1e-14, 1e-11 // shares of Σ|x|
	size := floats.Norm(p.X(), 1)
	f.restored = math.Abs(floats.Sum(p.PrecondGrad())) > noise*size
	f.conserved = !f.restored && math.Abs(f.shift) > clear*size
	return f.conserved
}

// zeroIsAWall finds out about a q that has no guard of its own, and multiplies
// a weight below 0 as it does one above. If a coordinate shrinks at a like rate
// on both sides, a sweep tells whether q keeps it at 0.
func (f *Fence) zeroIsAWall(p, cur *optim.Point) bool {
	const alike = 1.6 // the ratio of the two rates
	if f.probes == maxProbes || f.cross.Run()[0] == 0 {
		return false
	}
	y, qy, x, qx := p.X(), p.Q(), cur.X(), cur.Q()
	for i, side := range f.sides {
		if y[i]*float64(side) >= 0 {
			continue
		}
		if above, below := 1-qx[i]/x[i], 1-qy[i]/y[i]; above > 0 && below < alike*above && above < alike*below {
			f.probes++
			return f.keepsZero(i)
		}
	}
	return false
}

func (f *Fence) keepsZero(i int) bool {
	if f.probe == nil {
		f.probe = f.run.NewPoint()
	}
	was := f.y[i]
	f.y[i] = 0
	f.probe.Set(f.y)
	f.y[i] = was
	return !(math.Abs(f.probe.Q()[i]) > 1e-15*-was)
}
