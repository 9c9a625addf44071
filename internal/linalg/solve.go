// Package linalg has the small factorisations that run inside a sweep. Unlike
// their gonum counterparts they use the vector kernels, allocate nothing once
// made, and carry on where a matrix is singular. Vectors are rows throughout.
package linalg

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// columnBlock is how many right-hand sides stay in cache together.
const columnBlock = 256

// A Solver solves systems with a positive semidefinite matrix of one size.
//
// For A = L·D·Lᵀ it forms L⁻¹ and D⁻¹·L⁻¹, so that a solve is two matrix
// products. That loses accuracy only as the square root of A's condition number,
// and where that matters a step of refinement wins it back.
type Solver struct {
	n                int
	l                []float64
	forward, back    kernel.Mat // L⁻¹ and D⁻¹·L⁻¹
	reciprocals      []float64  // D⁻¹; 0 for a dependent unknown
	scaled           []float64
	middle, residual kernel.Mat
}

// NewSolver returns a Solver for n unknowns.
func NewSolver(n int) *Solver {
	return &Solver{
		n: n, l: make([]float64, n*n), forward: kernel.New(n, n), back: kernel.New(n, n),
		reciprocals: make([]float64, n), scaled: make([]float64, n),
		middle: kernel.New(n, columnBlock), residual: kernel.New(n, columnBlock),
	}
}

// Solve overwrites x with a solution of a·x = b. An unknown that depends on
// earlier ones keeps the value that it has in x, which leaves the result exact
// for a least-squares problem and close to the last one.
func (s *Solver) Solve(x, a, b kernel.Mat) {
	weakest := s.factorise(&a)
	for j := 0; j < x.Cols; j += columnBlock {
		end := min(j+columnBlock, x.Cols)
		x, b, middle := x.ColRange(j, end), b.ColRange(j, end), kernel.View(s.n, end-j, s.middle.Data)
		if weakest > 0 {
			kernel.Mul(middle, s.forward, b)
			kernel.TMul(x, s.back, middle)
		} else {
			for r, reciprocal := range s.reciprocals {
				if reciprocal != 0 {
					clear(x.Row(r))
				}
			}
			s.refine(x, a, b, middle)
		}
		if weakest < 1e-5 {
			s.refine(x, a, b, middle)
		}
	}
}

// refine adds to x the solution for its residual.
func (s *Solver) refine(x, a, b, middle kernel.Mat) {
	residual := kernel.View(s.n, x.Cols, s.residual.Data)
	kernel.Mul(residual, a, x)
	for r := range s.n {
		floats.SubTo(residual.Row(r), b.Row(r), residual.Row(r))
	}
	kernel.Mul(middle, s.forward, residual)
	kernel.TMulAdd(x, s.back, middle)
}

// factorise returns the least ratio of a pivot to its diagonal entry, or 0 if
// an unknown is dependent.
func (s *Solver) factorise(a *kernel.Mat) (weakest float64) {
	const dependent = 1e-13 // what rounding leaves of a zero pivot
	n, weakest := s.n, 1.0
	for r := range n {
		entries, l, scaled := a.Row(r)[:r+1], s.l[r*n:][:r], s.scaled[:r] // scaled is row r of L·D
		inverse, pivot := s.forward.Data[r*n:][:r+1], entries[r]
		clear(inverse)
		for k := range l {
			sum := entries[k]
			for i, v := range s.l[k*n:][:k] {
				sum -= v * scaled[i]
			}
			scaled[k], l[k] = sum, sum*s.reciprocals[k]
			pivot -= l[k] * sum
			for i, v := range s.forward.Data[k*n:][:k+1] {
				inverse[i] -= l[k] * v
			}
		}
		inverse[r] = 1
		if pivot <= dependent*entries[r] || pivot < 1e-305 {
			s.reciprocals[r], weakest = 0, 0
		} else if s.reciprocals[r] = 1 / pivot; pivot < weakest*entries[r] {
			weakest = pivot / entries[r]
		}
		back, reciprocal := s.back.Data[r*n:][:r+1], s.reciprocals[r]
		for i, v := range inverse {
			back[i] = v * reciprocal
		}
	}
	return weakest
}

// SolveNonnegative moves x towards the minimiser of ½xᵀax − bᵀx with x ≥ 0, by
// rounds of exact steps in one unknown each (HALS). Their number is fixed so
// that the result varies continuously with the input.
func (s *Solver) SolveNonnegative(x, a, b kernel.Mat) {
	const rounds = 8
	for j := 0; j < x.Cols; j += columnBlock {
		end := min(j+columnBlock, x.Cols)
		x, b, ax := x.ColRange(j, end), b.ColRange(j, end), s.middle.Data[:end-j]
		for range rounds {
			for r := range a.Rows {
				diagonal := a.Row(r)[r]
				if diagonal < 1e-305 {
					continue
				}
				x.Combine(ax, a.Row(r))
				row, target, inverse := x.Row(r), b.Row(r), 1/diagonal
				for i := range row {
					row[i] = max(row[i]+(target[i]-ax[i])*inverse, 0)
				}
			}
		}
	}
}

// BackSubstitute replaces x by R⁻¹·x, where row j of columns is column j of the
// upper triangular R.
func BackSubstitute(x []float64, columns kernel.Mat) {
	for j := len(x) - 1; j >= 0; j-- {
		column := columns.Row(j)
		x[j] /= column[j]
		floats.AddScaled(x[:j], -x[j], column[:j])
	}
}
