package lbfgs

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A path is the projection of x − t·g on the bounds: a line that bends each time
// a variable reaches one.
type path struct {
	model        *compact
	lower, upper []float64

	dir   []float64 // of the present piece
	bends []bend    // a heap, with the first at the top
	// Wᵀ·dir, K⁻¹ times that, and K⁻¹·Wᵀ·(the way so far); a row of W, and K⁻¹ times that.
	p, kp, along, w, kw []float64
}

type bend struct {
	at       float64
	variable int
}

func newPath(m *compact, lower, upper []float64) *path {
	v := kernel.New(5, 2*m.size)
	return &path{
		model: m, lower: lower, upper: upper, dir: make([]float64, len(lower)), bends: make([]bend, 0, len(lower)),
		p: v.Row(0), kp: v.Row(1), along: v.Row(2), w: v.Row(3), kw: v.Row(4),
	}
}

// firstMinimum stores the first minimum of the model along the path, the Cauchy
// point, in corner, and marks the variables that are free there. It returns
// K⁻¹·Wᵀ·(corner − x).
func (c *path) firstMinimum(corner, free, x, g []float64) (along []float64) {
	m, rows := c.model, 2*c.model.count
	p, kp, along, w, kw := c.p[:rows], c.kp[:rows], c.along[:rows], c.w[:rows], c.kw[:rows]
	c.begin(free, x, g)
	copy(corner, x)
	clear(along)
	kInv := m.held(m.kInv)
	m.w.Dots(p, c.dir)
	kInv.Dots(kp, p)

	// The model's derivatives in t, on the present piece.
	slope := -floats.Dot(c.dir, c.dir)
	curvature := -m.theta*slope - floats.Dot(p, kp)
	leastCurvature, t := 0x1p-52*curvature, 0.0 // below that, the updates have left only rounding
	for len(c.bends) > 0 && t-slope/curvature >= c.bends[0].at {
		next := c.pop()
		i, length := next.variable, next.at-t
		if corner[i], free[i], c.dir[i], t = c.upper[i], 0, 0, next.at; g[i] > 0 {
			corner[i] = c.lower[i]
		}
		for j := range w {
			w[j] = m.w.Data[j*m.w.Stride+i]
		}
		kInv.Dots(kw, w)
		floats.AddScaled(along, length, kp)
		slope += length*curvature + g[i]*(g[i]+m.theta*(corner[i]-x[i])-floats.Dot(w, along))
		curvature = max(curvature-g[i]*(m.theta*g[i]+2*floats.Dot(w, kp)+g[i]*floats.Dot(w, kw)), leastCurvature)
		floats.AddScaled(kp, g[i], kw)
	}
	if rest := -slope / curvature; rest > 0 && floats.Norm(c.dir, math.Inf(1)) > 0 {
		floats.AddScaled(along, rest, kp)
		t += rest
	}
	floats.AddScaled(corner, t, c.dir)
	return along
}

// begin finds the first piece and all bends.
func (c *path) begin(free, x, g []float64) {
	c.bends = c.bends[:0]
	for i, slope := range g {
		at := math.Inf(1)
		if slope > 0 {
			at = (x[i] - c.lower[i]) / slope
		} else if slope < 0 {
			at = (x[i] - c.upper[i]) / slope
		}
		if free[i], c.dir[i] = 1, -slope; at <= 0 || c.lower[i] == c.upper[i] {
			free[i], c.dir[i] = 0, 0
		} else if kernel.Finite(at) {
			c.bends = append(c.bends, bend{at, i})
		}
	}
	for i := len(c.bends)/2 - 1; i >= 0; i-- {
		c.sink(i)
	}
}

// pop takes the first bend. container/heap would allocate for it.
func (c *path) pop() bend {
	first, last := c.bends[0], len(c.bends)-1
	c.bends[0], c.bends = c.bends[last], c.bends[:last]
	c.sink(0)
	return first
}

func (c *path) sink(i int) {
	for child := 2*i + 1; child < len(c.bends); i, child = child, 2*child+1 {
		if child+1 < len(c.bends) && c.bends[child+1].at < c.bends[child].at {
			child++
		}
		if c.bends[i].at <= c.bends[child].at {
			return
		}
		c.bends[i], c.bends[child] = c.bends[child], c.bends[i]
	}
}
