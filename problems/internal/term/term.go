// Package term has what a model asks of its factors, beyond fitting the data: a
// [Constraint] on each mode, and penalties that add to f. A factor has a row for
// each component.
package term

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Mode is what a constraint is told when it is made.
type Mode struct {
	Layout      contract.Layout
	Index       int
	Axis        []int // its indices, from first to last
	Nonnegative bool
	Strength    float64 // of a penalty
	// DataNorm is ‖T‖, and FactorNorm that of a free factor in a balanced model of that size.
	// The latter is 0 if a factor of fixed scale is to be held as it is.
	DataNorm, FactorNorm float64
}

func (m *Mode) rank() int { return m.Layout.Ranks[m.Index] }
func (m *Mode) size() int { return m.Layout.Shape[m.Index] }

// A Constraint decides how one mode's factor is fitted. If it adds to f, it is also a [Penalty].
type Constraint interface {
	// Update lowers f by changing e.Factor alone, and leaves it within the constraint.
	Update(e *Equations) error
	// Project moves a factor to the nearest one that meets the constraint.
	Project(factor kernel.Mat)
	// ProjectGradient turns Aₙ·Γₙ − Mₙ into what is 0 exactly where e.Factor is stationary.
	ProjectGradient(grad kernel.Mat, e *Equations)
	Traits() Traits
}

// Traits tell a model what it may do with a factor.
type Traits struct {
	Nonnegative bool // a start must have no negative entry
	KeepsSign   bool // a column may not be negated
	KeepsScale  bool // a column may not be rescaled; some free mode must allow that
	// Unit, unless 0, is what x has the factor multiplied by. That makes it as large as the others, whatever the data's units.
	Unit float64
	// Differentiable is set if any factor is allowed and f has a gradient everywhere, as line searches need.
	Differentiable bool
	// CouplesRows gives each step of [Equations.Descend] a whole column. Otherwise a step
	// gets stretches of one, on several threads at once. [Equations.Curvature] needs it too.
	CouplesRows bool
}

// A Penalty adds to f. It may depend on all factors, which are in x.
type Penalty interface {
	Value(x []float64) float64
	// AddCurvature adds its part of the diagonal of Γₙ.
	AddCurvature(diagonal []float64, n int, x []float64)
	// Remainder is Value, less the ½ Σ diagonalᵣ·‖aᵣ‖² that its curvature in mode n stands for.
	Remainder(n int, x []float64) float64
}

// Unconstrained lets a factor be anything.
type Unconstrained struct{}

func (Unconstrained) Update(e *Equations) error              { return e.Solve() }
func (Unconstrained) Project(kernel.Mat)                     {}
func (Unconstrained) ProjectGradient(kernel.Mat, *Equations) {}
func (Unconstrained) Traits() Traits                         { return Traits{Differentiable: true} }
