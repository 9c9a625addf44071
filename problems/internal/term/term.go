// Package term has what a model asks of its factors, beyond fitting the data: a
// [Constraint] on each mode, and penalties that add to f. A factor has a row for
// each component.
package term

import "github.com/nlprec/nlprec/internal/kernel"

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
	// CouplesRows gives each step of [Equations.Descend] a whole column. Otherwise a step
	// gets stretches of one, on several threads at once.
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
func (Unconstrained) Traits() Traits                         { return Traits{} }
