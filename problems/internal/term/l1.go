package term

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// l1 adds α·(‖T‖/√I)·sᵣ·‖aᵣ‖₁ for each column, in a mode of size I.
type l1 struct {
	sized
	alpha      float64 // with ‖T‖/√I
	thresholds []float64
	step       func(r int, x, b, ax, inverse []float64)
}

// NewL1 returns the penalty that sets small entries to 0.
func NewL1(m Mode) Constraint {
	c := &l1{alpha: m.Strength * m.DataNorm / math.Sqrt(float64(m.size())), thresholds: make([]float64, m.rank())}
	c.sized = sized{m, 1, func(column []float64) float64 { return c.alpha * floats.Norm(column, 1) }}
	c.step = c.stepSoftly
	return c
}

func (c *l1) Traits() Traits {
	return Traits{Nonnegative: c.mode.Nonnegative, KeepsSign: c.mode.Nonnegative}
}

func (c *l1) Update(e *Equations) error {
	for r := range c.thresholds {
		c.thresholds[r] = c.alpha * c.strength(e.X, r)
	}
	return e.Descend(rounds, c.step)
}

func (c *l1) stepSoftly(r int, x, b, ax, inverse []float64) {
	threshold := c.thresholds[r]
	for i, v := range x {
		x[i] = c.shrink(v+(b[i]-ax[i])*inverse[i], threshold*inverse[i])
		if inverse[i] == 0 && threshold > 0 { // no data speaks for the entry
			x[i] = 0
		}
	}
}

// shrink moves v towards 0, and no further.
func (c *l1) shrink(v, by float64) float64 {
	switch {
	case v > by:
		return v - by
	case v < -by && !c.mode.Nonnegative:
		return v + by
	}
	return 0
}

// ProjectGradient gives the shortest subgradient.
func (c *l1) ProjectGradient(grad kernel.Mat, e *Equations) {
	for r := range grad.Rows {
		g, threshold := grad.Row(r), c.alpha*c.strength(e.X, r)
		for i, v := range e.Factor.Row(r) {
			if v == 0 {
				g[i] = -c.shrink(-g[i], threshold)
			} else {
				g[i] += math.Copysign(threshold, v)
			}
		}
	}
}
