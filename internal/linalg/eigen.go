package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/nlprec/nlprec/internal/kernel"
)

// An Eigen finds the leading eigenvectors of positive semidefinite matrices of
// one size: it reduces to tridiagonal form, and uses inverse iteration for only
// the vectors that are wanted.
type Eigen struct {
	// Halted is as in a Solver. Values then returns nil.
	Halted func() bool

	diagonal, beside, tau []float64 // the tridiagonal matrix, and the reflectors' weights
	values                []float64
	lower, middle, upper  []float64
	left, right           kernel.Mat
	scale                 float64
}

// NewEigen returns an Eigen for n×n matrices.
func NewEigen(n int) *Eigen {
	v := kernel.New(7, n)
	return &Eigen{
		diagonal: v.Row(0), beside: v.Row(1), tau: v.Row(2), values: v.Row(3),
		lower: v.Row(4), middle: v.Row(5), upper: v.Row(6),
		left: kernel.NewAligned(2, n), right: kernel.NewAligned(2, n),
	}
}

// Values returns the eigenvalues of a, largest first, or nil if a is not
// finite. It overwrites a with what Vectors needs.
func (e *Eigen) Values(a kernel.Mat) []float64 {
	n := a.Rows
	e.scale = 1e-300
	for r := range n {
		e.scale = max(e.scale, a.Row(r)[r])
	}
	if !kernel.Finite(e.scale) {
		return nil
	}
	for r := range n {
		floats.Scale(1/e.scale, a.Row(r))
	}
	e.reduce(a)
	if halted(e.Halted, n) {
		return nil
	}
	copy(e.values, e.diagonal)
	copy(e.lower, e.beside)
	if !(lapack.Implementation{}).Dsterf(n, e.values, e.lower) {
		return nil
	}
	slices.Reverse(e.values)
	floats.Scale(e.scale, e.values)
	return e.values
}

// reduce applies Householder reflections I − τvvᵀ from both sides, and leaves
// each v in the row that it cleared.
func (e *Eigen) reduce(a kernel.Mat) {
	n := a.Rows
	for j := 0; j < n && !halted(e.Halted, n); j++ {
		e.diagonal[j], e.beside[j], e.tau[j] = a.Row(j)[j], 0, 0
		v := a.Row(j)[j+1:]
		norm := math.Sqrt(floats.Dot(v, v))
		if norm < 1e-20 {
			continue
		}
		beta := -math.Copysign(norm, v[0])
		tau := (beta - v[0]) / beta
		floats.Scale(1/(v[0]-beta), v)
		e.beside[j], e.tau[j], v[0] = beta, tau, 1

		rest := a.RowRange(j+1, n).ColRange(j+1, n)
		left, right := e.left.ColRange(0, len(v)), e.right.ColRange(0, len(v))
		w := left.Row(1)
		rest.Combine(w, v)
		floats.Scale(-tau, w)
		floats.AddScaled(w, -tau/2*floats.Dot(w, v), v)
		copy(left.Row(0), v)
		copy(right.Row(0), w)
		copy(right.Row(1), v)
		kernel.TMulAdd(rest, left, right) // vwᵀ + wvᵀ
	}
}

// Vectors fills the rows of dst with the leading eigenvectors, given the a that
// Values left.
func (e *Eigen) Vectors(dst, a kernel.Mat) {
	n := a.Rows
	for k := 0; k < dst.Rows && !halted(e.Halted, k); k++ {
		e.iterate(dst.Row(k), e.values[k]/e.scale, dst.RowRange(0, k))
	}
	along := e.lower[:dst.Rows]
	for j := n - 2; j >= 0 && !halted(e.Halted, n); j-- {
		v, z := kernel.Vector(a.Row(j)[j+1:]), dst.ColRange(j+1, n)
		z.Dots(along, v.Data)
		floats.Scale(-e.tau[j], along)
		kernel.TMulAdd(z, kernel.Vector(along), v)
	}
}

// iterate finds the tridiagonal matrix's eigenvector z for a value. Keeping it
// orthogonal to those found separates the vectors of a cluster.
func (e *Eigen) iterate(z []float64, value float64, found kernel.Mat) {
	n := len(z)
	offset := 2e-15 * max(value, 1) // keeps the system regular
	Scatter(z, found.Rows)
	for good, tries := 0, 0; good < 3 && tries < 20; tries++ {
		copy(e.lower, e.beside)
		copy(e.upper, e.beside)
		for i, d := range e.diagonal {
			e.middle[i] = d - (value + offset)
		}
		solved := lapack.Implementation{}.Dgtsv(n, 1, e.lower[:n-1], e.middle, e.upper[:n-1], z, 1)
		before := kernel.Norm(z)
		if norm := Deflate(z, found, nil, e.lower); solved && norm > 1e-6*before && kernel.Finite(norm) {
			floats.Scale(1/norm, z)
			good++
			continue
		}
		Scatter(z, found.Rows+n*(tries+1))
		good, offset = 0, 3*offset
	}
}
