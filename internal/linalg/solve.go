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

// halted asks whether to give up, once a job has come to a size that takes any time.
func halted(ask func() bool, size int) bool { return size >= 64 && ask != nil && ask() }

// A Solver solves systems with a positive semidefinite matrix of one size.
//
// For A = L·D·Lᵀ it forms L⁻¹ and D⁻¹·L⁻¹, so that a solve is two matrix
// products. That loses accuracy only as the square root of A's condition number,
// and where that matters a step of refinement wins it back.
type Solver struct {
	// Halted, if set, is asked now and then in a large solve, whose result is void once it holds.
	Halted func() bool

	n, width               int
	l                      []float64
	forward, back          kernel.Mat // L⁻¹ and D⁻¹·L⁻¹
	reciprocals            []float64  // D⁻¹; 0 for an unknown that plays no part
	scaled                 []float64
	middle, residual, step kernel.Mat
}

// NewSolver returns a Solver for n unknowns.
func NewSolver(n int) *Solver { return NewWideSolver(n, 0) }

// NewWideSolver returns one that does not cut up to width right-hand sides into blocks.
func NewWideSolver(n, width int) *Solver {
	width = max(width, columnBlock)
	return &Solver{
		n: n, width: width, l: make([]float64, n*n), forward: kernel.New(n, n), back: kernel.New(n, n),
		reciprocals: make([]float64, n), scaled: make([]float64, n),
		middle: kernel.New(n, width), residual: kernel.New(n, width), step: kernel.New(n, width),
	}
}

// Solve overwrites x with a solution of a·x = b. The diagonal of scale, which
// may be a, tells the size that each unknown's entries of a would normally have.
// If a is singular on that scale, the solution is the one nearest to x.
func (s *Solver) Solve(x, a, b kernel.Mat, scale *kernel.Mat) {
	weakest := s.factorise(&a, scale, 0)
	shifted := weakest < singular
	if shifted {
		s.factorise(&a, scale, negligible)
	}
	for j := 0; j < x.Cols && !halted(s.Halted, s.n); j += s.width {
		end := min(j+s.width, x.Cols)
		x, b := x.ColRange(j, end), b.ColRange(j, end)
		if shifted {
			s.refine(x, a, b, shifted)
		} else {
			s.divide(x, b)
		}
		if weakest < inaccurate {
			s.refine(x, a, b, shifted)
		}
	}
}

// Sizes of a pivot, relative to its scale.
const (
	inaccurate = 1e-5
	singular   = 1e-9
	negligible = 1e-11
)

// tiny is about the least number whose reciprocal can be worked with.
const tiny = 1e-305

// divide sets x to the factorised matrix's inverse times b.
func (s *Solver) divide(x, b kernel.Mat) {
	middle := kernel.View(s.n, x.Cols, s.middle.Data)
	kernel.Mul(middle, s.forward, b)
	kernel.TMul(x, s.back, middle)
}

// refine adds to x the solution for its residual. With the shifted matrix S,
// S⁻¹·a·S⁻¹ stands in for the pseudoinverse; S⁻¹ alone would amplify rounding
// in the null space.
func (s *Solver) refine(x, a, b kernel.Mat, shifted bool) {
	residual, step := kernel.View(s.n, x.Cols, s.residual.Data), kernel.View(s.n, x.Cols, s.step.Data)
	kernel.Mul(residual, a, x)
	for r := range s.n {
		floats.SubTo(residual.Row(r), b.Row(r), residual.Row(r))
	}
	s.divide(step, residual)
	if shifted {
		kernel.Mul(residual, a, step)
		s.divide(step, residual)
	}
	for r := range s.n {
		floats.Add(x.Row(r), step.Row(r))
	}
}

// factorise works on a plus shift times the diagonal of scale, and returns the
// least relative pivot.
func (s *Solver) factorise(a, scale *kernel.Mat, shift float64) (weakest float64) {
	n, weakest := s.n, 1.0
	for r := 0; r < n && !halted(s.Halted, r); r++ {
		entries, l, scaled := a.Row(r)[:r+1], s.l[r*n:][:r], s.scaled[:r] // scaled is row r of L·D
		size := scale.Data[r*scale.Stride+r]
		inverse, pivot := s.forward.Data[r*n:][:r+1], entries[r]+shift*size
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
		if pivot <= negligible/2*size || pivot < tiny {
			s.reciprocals[r], weakest = 0, 0
		} else {
			s.reciprocals[r] = 1 / pivot
			if pivot < weakest*size {
				weakest = pivot / size
			}
		}
		back, reciprocal := s.back.Data[r*n:][:r+1], s.reciprocals[r]
		for i, v := range inverse {
			back[i] = v * reciprocal
		}
	}
	return weakest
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
