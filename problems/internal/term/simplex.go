package term

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// simplex keeps each row of the factor nonnegative, with the sum unit.
type simplex struct {
	unit            float64
	product, normal kernel.Mat
	x, grad         []float64 // of one row
}

// NewSimplex returns the constraint that each row holds the shares of a whole.
func NewSimplex(m Mode) Constraint {
	rank, size := m.rank(), m.size()
	unit := cmp.Or(m.FactorNorm*math.Sqrt(float64(rank)/float64(size)), 1)
	return &simplex{unit, kernel.New(rank, size), kernel.New(rank, rank), make([]float64, rank), make([]float64, rank)}
}

func (c *simplex) Traits() Traits {
	return Traits{Nonnegative: true, KeepsSign: true, KeepsScale: true, Unit: c.unit, CouplesRows: true}
}

func (c *simplex) Update(e *Equations) error {
	if err := e.Multiply(c.product); err != nil {
		return err
	}
	floats.Sub(c.product.Data, e.Right.Data)
	rank := len(c.x)
	for i := range e.Factor.Cols {
		if i == 0 || e.PerRow != nil {
			for pair := range c.normal.Data {
				c.normal.Data[pair] = e.Curvature(i, pair/rank, pair%rank)
			}
		}
		getRow(c.x, e.Factor, i)
		getRow(c.grad, c.product, i)
		for range rounds {
			for r := range rank {
				for s := range r {
					c.exchange(r, s)
				}
			}
		}
		setRow(e.Factor, i, c.x)
	}
	return nil
}

// exchange moves the best amount from entry s to entry r.
func (c *simplex) exchange(r, s int) {
	const alike = 1e-14 // components that differ by less are the same to rounding
	to, from := c.normal.Row(r), c.normal.Row(s)
	curvature := to[r] + from[s] - 2*to[s]
	if !(curvature > alike*(to[r]+from[s])) {
		return
	}
	amount := min(max((c.grad[s]-c.grad[r])/curvature, -c.x[r]), c.x[s])
	c.x[r], c.x[s] = c.x[r]+amount, c.x[s]-amount
	for k := range c.grad {
		c.grad[k] += amount * (to[k] - from[k])
	}
}

func (c *simplex) Project(factor kernel.Mat) {
	for i := range factor.Cols {
		getRow(c.x, factor, i)
		c.projectRow(c.x)
		setRow(factor, i, c.x)
	}
}

// projectRow lowers all entries by the level at which those above it have the right sum (Michelot's method).
func (c *simplex) projectRow(x []float64) {
	floats.AddConst(-slices.Max(x), x) // so that a far point loses no digits of the sum
	level := math.Inf(-1)
	for {
		sum, count := 0.0, 0.0
		for _, v := range x {
			if v > level {
				sum, count = sum+v, count+1
			}
		}
		next := (sum - c.unit) / count
		if !(next > level) {
			break
		}
		level = next
	}
	for r, v := range x {
		x[r] = max(v-level, 0)
	}
}

// ProjectGradient gives a short projected step, over its length.
func (c *simplex) ProjectGradient(grad kernel.Mat, e *Equations) {
	for i := range grad.Cols {
		curvature := 0.0
		for r := range c.x {
			curvature = max(curvature, e.Curvature(i, r, r))
		}
		if curvature == 0 {
			continue
		}
		getRow(c.x, e.Factor, i)
		getRow(c.grad, grad, i)
		c.projectRow(floats.AddScaledTo(c.grad, c.x, -1/curvature, c.grad))
		floats.Sub(c.x, c.grad)
		floats.Scale(curvature, c.x)
		setRow(grad, i, c.x)
	}
}

// getRow copies what users see as row i of a factor.
func getRow(dst []float64, factor kernel.Mat, i int) {
	for r := range dst {
		dst[r] = factor.Data[r*factor.Stride+i]
	}
}

func setRow(factor kernel.Mat, i int, row []float64) {
	for r, v := range row {
		factor.Data[r*factor.Stride+i] = v
	}
}
