package lbfgs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

const (
	// A minimum on a bend is bracketed to this share of its t, in at most so many pieces.
	closeEnough, mostPieces = 1e-3, 40
	// leastCurvature is the share of θ·d·d below which only rounding is left of the model's.
	leastCurvature = 0x1p-52
)

// A path is the projection of x − t·g on the bounds: a line that bends each time
// a variable reaches one. It is searched by sums over the variables, with no sorting of
// the bends, so those may lie in several processes.
type path struct {
	model        *compact
	lower, upper []float64
	x, g         []float64

	bends    []float64 // the t at which each variable stops
	dir, way []float64 // of the present piece, and from x to where that was entered
	// Wᵀ·dir, K⁻¹ times that, Wᵀ·way, and K⁻¹ times that.
	p, kp, w, along []float64
}

func newPath(m *compact, lower, upper []float64) *path {
	long, short := kernel.NewAligned(3, len(lower)), kernel.New(4, 2*m.size)
	return &path{
		model: m, lower: lower, upper: upper, bends: long.Row(0), dir: long.Row(1), way: long.Row(2),
		p: short.Row(0), kp: short.Row(1), w: short.Row(2), along: short.Row(3),
	}
}

// minimum stores a minimum of the model along the path, the Cauchy point, in corner, and
// marks the variables that are free there. It returns K⁻¹·Wᵀ·(corner − x).
//
// It goes from each piece to where that piece's parabola is least, until that lies on the
// piece itself. A bracket takes over where that fails.
func (c *path) minimum(corner, free, x, g []float64) (along []float64) {
	c.begin(x, g)
	rows := 2 * c.model.count
	t, below, above := 0.0, 0.0, math.Inf(1)
	for piece := 1; ; piece++ {
		slope, curvature := c.enter(t)
		if slope < 0 {
			below = t
		} else {
			above = t
		}
		least := t - slope/curvature
		if below <= least && least <= above && !c.bendsBetween(t, least) {
			floats.AddScaled(c.along[:rows], least-t, c.kp[:rows])
			t = least
			break
		}
		if !(above-below > closeEnough*below) && t == above || piece == mostPieces || math.IsNaN(slope) {
			break
		}
		switch {
		case !(above-below > closeEnough*below):
			t = above
		case below < least && least < above:
			t = least
		default:
			t = (below + above) / 2
		}
	}
	for i, bend := range c.bends {
		corner[i], free[i] = x[i]-t*g[i], 1
		if bend <= t {
			corner[i], free[i] = c.end(i), 0
		}
	}
	return c.along[:rows]
}

// begin finds the bends.
func (c *path) begin(x, g []float64) {
	c.x, c.g = x, g
	for i, slope := range g {
		switch {
		case c.lower[i] == c.upper[i]:
			c.bends[i] = 0
		case slope == 0:
			c.bends[i] = math.Inf(1)
		default:
			c.bends[i] = (x[i] - c.end(i)) / slope
		}
	}
}

// end returns the bound that a variable heads for.
func (c *path) end(i int) float64 {
	if c.g[i] > 0 {
		return c.lower[i]
	}
	return c.upper[i]
}

func (c *path) bendsBetween(s, t float64) bool {
	lo, hi := min(s, t), max(s, t)
	return c.model.space.Either(slices.ContainsFunc(c.bends, func(bend float64) bool { return lo < bend && bend <= hi }))
}

// enter moves to the piece that goes on from t, and returns the model's derivatives in t there.
func (c *path) enter(t float64) (slope, curvature float64) {
	m, rows := c.model, 2*c.model.count
	for i, bend := range c.bends {
		c.dir[i], c.way[i] = -c.g[i], -t*c.g[i]
		if bend <= t {
			c.dir[i], c.way[i] = 0, c.end(i)-c.x[i]
		}
	}
	p, kp, w, along, kInv := c.p[:rows], c.kp[:rows], c.w[:rows], c.along[:rows], m.held(m.kInv)
	m.space.Dots(p, m.w, c.dir)
	kInv.Dots(kp, p)
	clear(along)
	if t > 0 {
		m.space.Dots(w, m.w, c.way)
		kInv.Dots(along, w)
	}
	square := m.space.Dot(c.dir, c.dir)
	return (m.theta*t-1)*square - floats.Dot(p, along), max(m.theta*square-floats.Dot(p, kp), leastCurvature*m.theta*square)
}
