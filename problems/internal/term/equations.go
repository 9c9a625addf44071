package term

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
)

// Equations are the normal equations Aₙ·Γₙ = Mₙ of one factor, with the others held.
// Mₙ is the tensor contracted with those, and Γₙ the elementwise product of their Gram
// matrices, with the penalties' curvature on its diagonal.
type Equations struct {
	Mode                  int
	Factor, Normal, Right kernel.Mat // Aₙ, Γₙ and Mₙ
	X                     []float64  // all factors
	Solver                *linalg.Solver
	// PerRow is set if each row of the factor has a Γ of its own, as where cells are
	// missing. Normal is then that of a slice with all its cells.
	PerRow RowEquations
}

// RowEquations do the work of [Equations] with each row's own Γ.
type RowEquations interface {
	Solve(e *Equations) error
	Descend(e *Equations, rounds int, step linalg.Step) error
	Multiply(e *Equations, dst kernel.Mat) error
	Curvature(i, r, s int) float64
}

// Solve replaces the factor by the solution.
func (e *Equations) Solve() error {
	if e.PerRow != nil {
		return e.PerRow.Solve(e)
	}
	e.Solver.Solve(e.Factor, e.Normal, e.Right, &e.Normal)
	return nil
}

// Descend improves the factor by rounds of steps in one component each.
func (e *Equations) Descend(rounds int, step linalg.Step) error {
	if e.PerRow != nil {
		return e.PerRow.Descend(e, rounds, step)
	}
	e.Solver.Descend(e.Factor, e.Normal, e.Right, &e.Normal, rounds, step)
	return nil
}

// Multiply sets dst to Aₙ·Γₙ.
func (e *Equations) Multiply(dst kernel.Mat) error {
	if e.PerRow != nil {
		return e.PerRow.Multiply(e, dst)
	}
	kernel.Mul(dst, e.Normal, e.Factor)
	return nil
}

// Curvature returns entry (r, s) of row i's Γ, after a call of Multiply.
func (e *Equations) Curvature(i, r, s int) float64 {
	if e.PerRow != nil {
		return e.PerRow.Curvature(i, r, s)
	}
	return e.Normal.Row(r)[s]
}
