// Package linalg has the small factorisations that run inside a sweep. Unlike
// their gonum counterparts they use the vector kernels, allocate nothing once
// made, and carry on where a matrix is singular. Vectors are rows throughout.
package linalg

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// columnBlock is how many right-hand sides stay in cache together.
const columnBlock = 384

// A Solver solves systems with a positive semidefinite matrix of one size.
type Solver struct {
	// factor holds −L below its diagonal and −Lᵀ above, for A = L·D·Lᵀ.
	factor  kernel.Mat
	pivots  []float64 // D; 0 for a dependent unknown
	scratch []float64
}

// NewSolver returns a Solver for n unknowns.
func NewSolver(n int) *Solver {
	return &Solver{kernel.New(n, n), make([]float64, n), make([]float64, max(n, columnBlock))}
}

// Solve overwrites x with a solution of a·x = b. An unknown that depends on
// earlier ones keeps the value that it has in x, which leaves the result exact
// for a least-squares problem and close to the last one.
func (s *Solver) Solve(x, a, b kernel.Mat) {
	singular := s.factorise(a)
	n := a.Rows
	for j := 0; j < x.Cols; j += columnBlock {
		end := min(j+columnBlock, x.Cols)
		x, b := x.ColRange(j, end), b.ColRange(j, end)
		for r, pivot := range s.pivots {
			if pivot == 0 {
				continue
			}
			copy(x.Row(r), b.Row(r))
			for k := 0; singular && k < n; k++ {
				if s.pivots[k] == 0 {
					floats.AddScaled(x.Row(r), -a.Row(r)[k], x.Row(k))
				}
			}
			if r > 0 {
				kernel.MulAdd(x.RowRange(r, r+1), kernel.Vector(s.factor.Row(r)[:r]), x.RowRange(0, r))
			}
		}
		for r := n - 1; r >= 0; r-- {
			if s.pivots[r] == 0 {
				continue
			}
			floats.Scale(1/s.pivots[r], x.Row(r))
			if r < n-1 {
				kernel.MulAdd(x.RowRange(r, r+1), kernel.Vector(s.factor.Row(r)[r+1:]), x.RowRange(r+1, n))
			}
		}
	}
}

func (s *Solver) factorise(a kernel.Mat) (singular bool) {
	const dependent = 1e-13 // of the diagonal entry: what rounding leaves of a zero pivot
	for r := range a.Rows {
		row, scaled := s.factor.Row(r), s.scratch // scaled is row r of L·D
		pivot := a.Row(r)[r]
		for k := range r {
			scaled[k], row[k] = 0, 0
			if s.pivots[k] != 0 {
				sum := a.Row(r)[k]
				for i, l := range s.factor.Row(k)[:k] {
					sum += l * scaled[i]
				}
				scaled[k], row[k] = sum, -sum/s.pivots[k]
				pivot += row[k] * sum
			}
		}
		if pivot <= dependent*a.Row(r)[r] || pivot < 1e-305 {
			pivot, singular = 0, true
			clear(row[:r])
		}
		s.pivots[r] = pivot
		for k := range r {
			s.factor.Row(k)[r] = row[k]
		}
	}
	return singular
}

// SolveNonnegative moves x towards the minimiser of ½xᵀax − bᵀx with x ≥ 0, by
// rounds of exact steps in one unknown each (HALS). Their number is fixed so
// that the result varies continuously with the input.
func (s *Solver) SolveNonnegative(x, a, b kernel.Mat) {
	const rounds = 8
	for j := 0; j < x.Cols; j += columnBlock {
		end := min(j+columnBlock, x.Cols)
		x, b, ax := x.ColRange(j, end), b.ColRange(j, end), s.scratch[:end-j]
		for range rounds {
			for r := range a.Rows {
				diagonal := a.Row(r)[r]
				if diagonal < 1e-305 {
					continue
				}
				kernel.Mul(kernel.Vector(ax), a.RowRange(r, r+1), x)
				row, target, inverse := x.Row(r), b.Row(r), 1/diagonal
				for i := range row {
					row[i] = max(row[i]+(target[i]-ax[i])*inverse, 0)
				}
			}
		}
	}
}
