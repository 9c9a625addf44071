package guard

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

const (
	// margin is the share of its distance from a wall that a coordinate keeps in one
	// step. At the wall itself, a multiplicative update could never move it again.
	margin = 0.1
	// cut is the share to which a step may cut a coordinate that q raises.
	cut = 0.9
)

// What q has been seen to do with a coordinate.
const (
	positive uint8 = 1 << iota // it has always been above 0
	belowOne                   // and always below 1
)

// A Fence keeps proposals inside a domain that it knows only from q's values.
// Weights, variances and probabilities stay above 0, and some below 1. Once a
// proposal has left the domain, or has crossed a 0 that proves to be a wall, the
// fence is raised: a coordinate that q has always kept on one side of such a wall
// is clipped to that side.
//
// It is not raised sooner, because moving single coordinates breaks any sum that
// q conserves. If q is seen to conserve the plain sum, as a Markov chain does,
// the whole step is shortened instead.
//
// Declared bounds are walls from the start.
type Fence struct {
	run          *optim.Run
	space        *vector.Space
	sides        []uint8
	lower, upper []float64 // declared, or nil
	raised       bool
	probes       int
	probe        *optim.Point
	zeroed       []float64 // its x

	whole    bool // steps are shortened, and not clipped
	restored bool // q undoes a change of Σx

	// Held, if set, gives a block of the last change of q(x). Where that is 0, q
	// holds the coordinate at a bound or a kink, and a proposal leaves it there.
	Held func(lo, hi int) []float64

	watch, place *vector.Pass
	x, y, image  []float64 // their operands
}

// NewFence returns the fence of one run.
func NewFence(r *optim.Run) *Fence {
	f := &Fence{run: r, space: backstage.Of(r).Space, sides: make([]uint8, r.Dim())}
	f.lower, f.upper = r.Bounds()
	f.restart()
	backstage.Of(r).OnRestart(f.restart)
	f.watch, f.place = f.space.NewPass(0, f.watchBlock), f.space.NewPass(placeSums, f.placeBlock)
	return f
}

func (f *Fence) restart() {
	f.raised, f.whole, f.restored, f.probes = false, false, false, 0
	for i := range f.sides {
		f.sides[i] = positive | belowOne
	}
}

// Save stores what has been learnt of the walls.
func (f *Fence) Save(s *history.State) {
	s.Sides, s.Walled, s.Whole = append(s.Sides[:0], f.sides...), f.raised, f.whole
}

// Inherit starts from what another run has learnt of them.
func (f *Fence) Inherit(s *history.State) {
	for i, side := range s.Sides {
		f.sides[i] &= side
	}
	f.raised, f.whole = s.Walled, s.Whole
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
	if f.run.Ended() { // and that is why a point had no value
		return false
	}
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
	share := far * p.StepNorm() / f.space.Norm(x)
	return f.space.Any(func(i int) bool { return f.sides[i] != 0 && q[i]-x[i] > share*x[i] })
}

// Place moves p to y, which extrapolates from image, a value of q. It clips y.
func (f *Fence) Place(p *optim.Point, y, image []float64) { f.PlaceFrom(p, y, image, nil) }

// PlaceFrom is Place, given the x that q took to image, so that [Fence.Opposed] can be asked.
func (f *Fence) PlaceFrom(p *optim.Point, y, image, x []float64) {
	f.x, f.y, f.image = x, y, image
	f.place.Start()
	if f.whole {
		f.shorten()
	}
	p.Set(y)
}

// The sums of the pass that places a point.
const (
	opposed = iota // variables
	shift          // of Σy, by clipping
	crossed        // variables that were always positive, and are not in y
	placeSums
)

// Opposed reports whether the last y cut a positive coordinate of x that q raises. That
// is the way to a variance or weight of 0, which q would leave only very slowly.
func (f *Fence) Opposed() bool { return f.place.Sums()[opposed] > 0 }

func (f *Fence) placeBlock(lo, hi, _ int, sums []float64) {
	y, sides := f.y[lo:hi], f.sides[lo:hi]
	var opposes, crosses uint8
	if f.x != nil {
		x, image := f.x[lo:hi], f.image[lo:hi]
		for i, side := range sides {
			opposes |= side & negative(y[i]-cut*x[i]) & negative(x[i]-image[i])
			crosses |= side & negative(y[i])
		}
	} else {
		for i, side := range sides {
			crosses |= side & negative(y[i])
		}
	}
	sums[opposed], sums[crossed] = sums[opposed]+float64(opposes), sums[crossed]+float64(crosses)
	if !f.whole {
		sums[shift] += f.clip(lo, hi)
	}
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

// clip returns by how much it has changed the sum of a block of y.
func (f *Fence) clip(lo, hi int) (shift float64) {
	y := f.y[lo:hi]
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
	return shift
}

func (f *Fence) shorten() {
	if !f.Raised() {
		return
	}
	share := 1.0
	for i := range f.y {
		if step := f.y[i] - f.image[i]; step != 0 {
			share = min(share, (f.inside(i)-f.image[i])/step)
		}
	}
	share = f.space.Min(max(share, 0)) // over all processes
	if share < 1 {
		floats.AddScaledTo(f.y, f.image, share, floats.SubTo(f.y, f.y, f.image))
	}
}
