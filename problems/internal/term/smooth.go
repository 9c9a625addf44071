package term

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
)

// smooth adds (λ/2)·sᵣ²·‖D·aᵣ‖² for each column, where D takes second differences.
type smooth struct {
	sized
	columns     *columns
	stiffnesses []float64 // λ·sᵣ²

	// The column in hand.
	stiffness       float64
	target, weights []float64
	band            *linalg.Band
	best, slope     []float64
	held            []bool // at 0
}

// NewSmooth returns the penalty on how much the columns bend along the mode's axis.
func NewSmooth(m Mode) Constraint {
	size := m.size()
	c := &smooth{
		stiffnesses: make([]float64, m.rank()), band: linalg.NewBand(size),
		best: make([]float64, size), slope: make([]float64, size), held: make([]bool, size),
	}
	c.sized, c.columns = sized{m, 2, c.roughness}, newColumns(m.Axis, c.fit)
	return c
}

func (c *smooth) Traits() Traits {
	nonnegative := c.mode.Nonnegative
	return Traits{Nonnegative: nonnegative, KeepsSign: nonnegative, Differentiable: !nonnegative, CouplesRows: true}
}

// bend returns the second difference around place k of the axis.
func (c *smooth) bend(column []float64, k int) float64 {
	axis := c.mode.Axis
	return column[axis[k-1]] - 2*column[axis[k]] + column[axis[k+1]]
}

func (c *smooth) roughness(column []float64) (sum float64) {
	for k := 1; k+1 < len(column); k++ {
		sum += c.bend(column, k) * c.bend(column, k)
	}
	return c.mode.Strength / 2 * sum
}

func (c *smooth) Update(e *Equations) error {
	for r := range c.stiffnesses {
		c.stiffnesses[r] = c.mode.Strength * c.strength(e.X, r)
	}
	return c.columns.Update(e)
}

func (c *smooth) ProjectGradient(grad kernel.Mat, e *Equations) {
	axis := c.mode.Axis
	for r := range grad.Rows {
		column, g, stiffness := e.Factor.Row(r), grad.Row(r), c.mode.Strength*c.strength(e.X, r)
		for k := 1; k+1 < len(column); k++ {
			force := stiffness * c.bend(column, k)
			g[axis[k-1]] += force
			g[axis[k]] -= 2 * force
			g[axis[k+1]] += force
		}
	}
	if c.mode.Nonnegative {
		Nonnegative{}.ProjectGradient(grad, e)
	}
}

// fit solves (diag w + stiffness·DᵀD)·x = w∘target. Under nonnegativity it takes one step of an active-set method.
func (c *smooth) fit(r int, x, target, weights []float64) {
	c.stiffness, c.target, c.weights = c.stiffnesses[r], target, weights
	if !c.mode.Nonnegative {
		c.solve()
		copy(x, c.best)
		return
	}
	// Holding all that fall below 0 at once is quick, and nearly always lowers f.
	before := c.release(x)
	for c.solve(); slices.Min(c.best) < 0; c.solve() {
		for i, v := range c.best {
			c.held[i] = c.held[i] || v < 0
		}
	}
	if c.release(c.best) > before {
		c.release(x)
		for c.solve(); slices.Min(c.best) < 0; c.solve() {
			c.advance(x)
		}
	}
	copy(x, c.best)
}

// release holds only the zeros of x that the slope presses down, and returns twice the objective there.
func (c *smooth) release(x []float64) (value float64) {
	for i, v := range x {
		c.slope[i] = c.weights[i] * (v - c.target[i])
		value += c.slope[i] * (v - c.target[i])
	}
	for k := 1; k+1 < len(x); k++ {
		bend := x[k-1] - 2*x[k] + x[k+1]
		floats.AddScaled(c.slope[k-1:k+2], c.stiffness*bend, difference[:])
		value += c.stiffness * bend * bend
	}
	for i, v := range x {
		c.held[i] = v <= 0 && c.slope[i] >= 0
	}
	return value
}

// advance moves x towards the best point until an entry reaches 0, and holds that.
func (c *smooth) advance(x []float64) {
	share, first := 2.0, 0
	for i, v := range c.best {
		if v < 0 && x[i]/(x[i]-v) < share {
			share, first = x[i]/(x[i]-v), i
		}
	}
	for i, v := range c.best {
		x[i] = max(x[i]+share*(v-x[i]), 0)
	}
	x[first], c.held[first] = 0, true
}

var difference = [3]float64{1, -2, 1}

// solve finds the best point with the held entries at 0.
func (c *smooth) solve() {
	rows := c.band.Rows
	for i, w := range c.weights {
		rows[i], c.best[i] = [3]float64{w}, w*c.target[i]
		if c.held[i] {
			c.best[i] = 0
		}
	}
	for k := range len(rows) - 2 {
		for i, u := range difference {
			for j, v := range difference[:i+1] {
				if !c.held[k+i] && !c.held[k+j] {
					rows[k+i][i-j] += c.stiffness * u * v
				}
			}
		}
	}
	c.band.Solve(c.best)
}
