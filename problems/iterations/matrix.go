package iterations

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/linalg"
)

func zeros(r, c int) *mat.Dense { return mat.NewDense(r, c, nil) }

// drawMatrix fills a matrix from next, row by row.
func drawMatrix(r, c int, next func() float64) *mat.Dense {
	return mat.NewDense(r, c, draw(r*c, next))
}

func product(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Mul(a, b)
	return &c
}

// entries returns a's own storage, row after row.
func entries(a *mat.Dense) []float64 { return a.RawMatrix().Data }

// rows yields a's own rows.
func rows(a *mat.Dense) iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		raw := a.RawMatrix()
		for i := 0; i < raw.Rows && yield(i, raw.Data[i*raw.Stride:][:raw.Cols]); i++ {
		}
	}
}

// mulVec stores a·x in dst.
func mulVec(dst []float64, a *mat.Dense, x []float64) {
	for i, row := range rows(a) {
		dst[i] = floats.Dot(row, x)
	}
}

// mulTransVec stores aᵀ·x in dst.
func mulTransVec(dst []float64, a *mat.Dense, x []float64) {
	clear(dst)
	for i, row := range rows(a) {
		floats.AddScaled(dst, x[i], row)
	}
}

// transMul stores aᵀ·b in dst. It does not allocate, as dst.Mul(a.T(), b) would.
func transMul(dst, a, b *mat.Dense) {
	blas64.Gemm(blas.Trans, blas.NoTrans, 1, a.RawMatrix(), b.RawMatrix(), 0, dst.RawMatrix())
}

// unpack makes a the symmetric matrix with the given lower triangle.
func unpack(a *mat.Dense, triangle []float64) {
	for i, row := range rows(a) {
		for j := range row {
			row[j] = triangle[linalg.Pair(i, j)]
		}
	}
}

// invert replaces a symmetric matrix by its inverse, and returns the logarithm of its
// determinant. It fails unless a is positive definite.
func invert(a *mat.Dense) (logDet float64, ok bool) {
	var impl lapack.Implementation
	n, data := a.RawMatrix().Rows, entries(a)
	if !impl.Dpotrf(blas.Lower, n, data, n) {
		return 0, false
	}
	for i := range n {
		logDet += 2 * math.Log(a.At(i, i))
	}
	ok = impl.Dpotri(blas.Lower, n, data, n)
	for i := range n {
		for j := range i {
			a.Set(j, i, a.At(i, j))
		}
	}
	return logDet, ok
}

// spectralRadius estimates that of a symmetric map, from below, by power iteration
// from v. It overwrites v.
func spectralRadius(apply func(dst, v []float64), v []float64) (radius float64) {
	const steps = 300 // a few digits, which is all that a step size needs
	image := make([]float64, len(v))
	for range steps {
		apply(image, v)
		radius = floats.Norm(image, 2)
		floats.ScaleTo(v, 1/radius, image)
	}
	return radius
}
