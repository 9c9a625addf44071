package term

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
)

// orthogonal keeps AᵀA = unit²·I. Then ⟨A·L, A⟩ is constant for any L, so with one Γ for all rows, the best A is the polar factor of M.
type orthogonal struct {
	unit           float64
	polar          *linalg.Polar
	product, bound kernel.Mat
	radii          []float64
}

// NewOrthogonal returns the constraint that the columns are orthonormal. The mode is no shorter than the rank.
func NewOrthogonal(m Mode) Constraint {
	rank, size := m.rank(), m.size()
	return &orthogonal{cmp.Or(m.FactorNorm/math.Sqrt(float64(rank)), 1), linalg.NewPolar(rank, size), kernel.New(rank, size), kernel.New(rank, rank), make([]float64, rank)}
}

func (c *orthogonal) Traits() Traits {
	return Traits{KeepsScale: true, Unit: c.unit, CouplesRows: true}
}

// Update majorises where rows differ in their Γ: it gives all a bound L on those, and A·L − ∇f as their M.
func (c *orthogonal) Update(e *Equations) error {
	if e.PerRow == nil {
		e.Factor.CopyFrom(e.Right)
		c.Project(e.Factor)
		return nil
	}
	for round := range rounds {
		if err := e.Multiply(c.product); err != nil {
			return err
		}
		if round == 0 {
			c.boundRows(e)
		}
		floats.SubTo(c.product.Data, e.Right.Data, c.product.Data)
		kernel.MulAdd(c.product, c.bound, e.Factor)
		e.Factor.CopyFrom(c.product)
		c.Project(e.Factor)
	}
	return nil
}

// boundRows takes the mean of the rows' Γ, and adds Gershgorin's bound on how far any is from that.
func (c *orthogonal) boundRows(e *Equations) {
	rank, size := c.product.Rows, c.product.Cols
	for pair := range c.bound.Data {
		sum := 0.0
		for i := range size {
			sum += e.Curvature(i, pair/rank, pair%rank)
		}
		c.bound.Data[pair] = sum / float64(size)
	}
	for r := range rank {
		mean, widest := c.bound.Row(r), 0.0
		for i := range size {
			radius := e.Curvature(i, r, r) - mean[r]
			for s := range rank {
				if other := c.bound.Row(s)[s]; s != r && other > 0 && mean[r] > 0 {
					radius += math.Abs(e.Curvature(i, r, s)-mean[s]) * math.Sqrt(mean[r]/other)
				}
			}
			widest = max(widest, radius)
		}
		c.radii[r] = widest
	}
	for r, radius := range c.radii {
		c.bound.Row(r)[r] += radius
	}
}

func (c *orthogonal) Project(factor kernel.Mat) {
	c.polar.Complete(factor)
	floats.Scale(c.unit, factor.Data)
}

// ProjectGradient leaves the part along the constraint: ∇f − A·sym(Aᵀ·∇f)/unit².
func (c *orthogonal) ProjectGradient(grad kernel.Mat, e *Equations) {
	kernel.MulT(c.bound, grad, e.Factor)
	for r := range grad.Rows {
		for s := range r + 1 {
			across := -(c.bound.Row(r)[s] + c.bound.Row(s)[r]) / (2 * c.unit * c.unit)
			c.bound.Row(r)[s], c.bound.Row(s)[r] = across, across
		}
	}
	kernel.MulAdd(grad, c.bound, e.Factor)
}
