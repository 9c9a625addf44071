package iterations

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
)

// workPerRow is enough workspace for LAPACK's unblocked Dsyev and Dgesvd.
const workPerRow = 5

// An eigensystem decomposes symmetric matrices of one size, with no allocation.
type eigensystem struct {
	values  []float64  // rising
	vectors *mat.Dense // in columns
	work    []float64
}

func newEigensystem(n int) *eigensystem {
	return &eigensystem{make([]float64, n), zeros(n, n), make([]float64, workPerRow*n)}
}

// factorize reads the upper triangle of a, and fails if a is not finite.
func (e *eigensystem) factorize(a *mat.Dense) bool {
	n := len(e.values)
	e.vectors.Copy(a)
	return kernel.Finite(kernel.Norm(entries(a))) &&
		gonum.Implementation{}.Dsyev(lapack.EVCompute, blas.Upper, n, entries(e.vectors), n, e.values, e.work, len(e.work))
}

// compose returns entry (i, j) of the matrix with these vectors and other eigenvalues.
func (e *eigensystem) compose(values []float64, i, j int) (sum float64) {
	left, right := e.vectors.RawRowView(i), e.vectors.RawRowView(j)
	for k, v := range values {
		sum += v * left[k] * right[k]
	}
	return sum
}

// An svd writes square matrices of one size as left·diag(values)·right.
type svd struct {
	values      []float64
	left, right *mat.Dense
	input, work []float64
}

func newSVD(n int) *svd {
	return &svd{make([]float64, n), zeros(n, n), zeros(n, n), make([]float64, n*n), make([]float64, workPerRow*n)}
}

// factorize takes a finite matrix by rows. With the job SVDNone it finds only the values.
func (s *svd) factorize(a []float64, job lapack.SVDJob) bool {
	n := len(s.values)
	copy(s.input, a)
	return gonum.Implementation{}.Dgesvd(job, job, n, n, s.input, n, s.values, entries(s.left), n, entries(s.right), n, s.work, len(s.work))
}
