package tucker

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
)

// A mode is one subspace: any basis X of it, and U from the polar decomposition
// X = U·P. Y is the unfolding of the tensor contracted with the other modes' U.
// The comments have them as columns; in memory they are transposed.
type mode struct {
	basis, u    kernel.Mat
	independent bool // X has a polar decomposition
	orthonormal bool // X is U

	core         kernel.Mat // Uᵀ·Y
	gram         kernel.Mat // of Y, on its smaller side
	v, right     kernel.Mat // singular vectors of Y
	square       kernel.Mat // rank × rank
	polar, align *linalg.Polar
	eigen        *linalg.Eigen
	solver       *linalg.Solver
}

// newMode takes the number of columns of Y.
func newMode(basis, u kernel.Mat, columns int) *mode {
	rank, size, side := u.Rows, u.Cols, min(u.Cols, columns)
	return &mode{
		basis: basis, u: u,
		core: kernel.New(rank, columns), gram: kernel.NewAligned(side, side),
		v: kernel.New(rank, size), right: kernel.New(rank, side), square: kernel.New(rank, rank),
		polar: linalg.NewPolar(rank, size), align: linalg.NewPolar(rank, rank),
		eigen: linalg.NewEigen(side), solver: linalg.NewSolver(rank),
	}
}

func (m *mode) setBasis(x []float64) {
	copy(m.basis.Data, x)
	copy(m.u.Data, x)
	m.independent, m.orthonormal = m.polar.Factor(m.u), false
}

// forget makes the next point differ from this one, whose update was cut short.
func (m *mode) forget() { m.basis.Data[0] = math.NaN() }

// update replaces U by the leading left singular vectors V of Y, turned to lie
// closest to it: V·polar(VᵀU). That keeps differences of iterates meaningful.
func (m *mode) update(y kernel.Mat) bool {
	if m.u.Rows < m.u.Cols { // else U spans everything
		if !m.singularVectors(y) {
			return false
		}
		kernel.MulT(m.square, m.u, m.v)
		if m.align.Factor(m.square) {
			kernel.Mul(m.u, m.square, m.v)
		} else {
			m.u.CopyFrom(m.v)
		}
	}
	m.basis.CopyFrom(m.u)
	m.orthonormal = true
	return true
}

func (m *mode) singularVectors(y kernel.Mat) bool {
	wide := y.Rows >= y.Cols
	if wide {
		kernel.TMul(m.gram, y, y)
	} else {
		kernel.MulT(m.gram, y, y)
	}
	if m.eigen.Values(m.gram) == nil {
		return false
	}
	if wide {
		m.eigen.Vectors(m.v, m.gram)
		return true
	}
	m.eigen.Vectors(m.right, m.gram)
	kernel.Mul(m.v, m.right, y)
	linalg.Orthonormalise(m.v, m.square.Data)
	return true
}

// unfoldCore computes Uᵀ·Y and returns its squared norm.
func (m *mode) unfoldCore(y kernel.Mat) float64 {
	kernel.MulT(m.core, m.u, y)
	return floats.Dot(m.core.Data, m.core.Data)
}

// gradient stores −(I − UUᵀ)·YYᵀU·P⁻¹ in dst, after unfoldCore.
func (m *mode) gradient(dst, y kernel.Mat) {
	floats.Scale(-1, m.core.Data)
	kernel.Mul(m.v, m.core, y)
	kernel.MulT(m.square, m.core, m.core)
	kernel.MulAdd(m.v, m.square, m.u)
	dst.CopyFrom(m.v)
	if !m.orthonormal {
		kernel.MulT(m.square, m.u, m.basis)
		m.solver.Solve(dst, m.square, m.v, &m.square)
	}
}
