package term

import (
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
)

// rounds is how often an update goes over the components. Further rounds cost more than the sweeps that they save.
const rounds = 2

// A columnFit improves x, which is column r in the order of its axis, for the objective
// ½ Σ weightsᵢ·(xᵢ − targetᵢ)² and its own constraint. The weights are above 0.
type columnFit func(r int, x, target, weights []float64)

// columns makes a constraint of a columnFit that finds the best x.
type columns struct {
	fit                columnFit
	order              []int
	x, target, weights []float64
	step               func(r int, x, b, ax, inverse []float64)
}

func newColumns(order []int, fit columnFit) *columns {
	room := kernel.New(3, len(order))
	c := &columns{fit: fit, order: order, x: room.Row(0), target: room.Row(1), weights: room.Row(2)}
	c.step = c.stepColumn
	return c
}

func (c *columns) Update(e *Equations) error { return e.Descend(rounds, c.step) }

func (c *columns) stepColumn(r int, x, b, ax, inverse []float64) {
	for k, i := range c.order {
		c.x[k], c.target[k], c.weights[k] = x[i], x[i]+(b[i]-ax[i])*inverse[i], 0
		if inverse[i] > 0 {
			c.weights[k] = 1 / inverse[i]
		}
	}
	if c.weighAll() {
		c.fitInto(x, r)
	}
}

// weighAll gives a slight weight to the rows that have none, as where no cell is observed. It reports false if no row has any.
func (c *columns) weighAll() bool {
	const slight = 1e-12
	if !slices.ContainsFunc(c.weights, func(w float64) bool { return w <= 0 }) {
		return true
	}
	most := slices.Max(c.weights)
	for k, w := range c.weights {
		if w <= 0 {
			c.weights[k] = slight * most
		}
	}
	return slight*most > 0
}

func (c *columns) fitInto(column []float64, r int) {
	c.fit(r, c.x, c.target, c.weights)
	for k, i := range c.order {
		column[i] = c.x[k]
	}
}

func (c *columns) Project(factor kernel.Mat) {
	for r := range factor.Rows {
		column := factor.Row(r)
		for k, i := range c.order {
			c.target[k], c.weights[k] = column[i], 1
		}
		c.fitInto(column, r)
	}
}

// ProjectGradient gives the step that an update would take, times its curvature.
func (c *columns) ProjectGradient(grad kernel.Mat, e *Equations) {
	for r := range grad.Rows {
		column, g := e.Factor.Row(r), grad.Row(r)
		for k, i := range c.order {
			c.weights[k] = e.Curvature(i, r, r)
		}
		if !c.weighAll() {
			continue
		}
		for k, i := range c.order {
			c.target[k] = column[i] - g[i]/c.weights[k]
		}
		c.fit(r, c.x, c.target, c.weights)
		for k, i := range c.order {
			g[i] = c.weights[k] * (column[i] - c.x[k])
		}
	}
}
