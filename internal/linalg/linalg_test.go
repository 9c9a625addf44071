package linalg

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
)

func dense(m kernel.Mat) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Data) }

func gaussian(rng *rand.Rand, rows, cols int) kernel.Mat {
	m := kernel.New(rows, cols)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
	}
	return m
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func isOrthonormal(v kernel.Mat) bool {
	gram := product(dense(v), dense(v).T())
	for i := range v.Rows {
		gram.Set(i, i, gram.At(i, i)-1)
	}
	return mat.Norm(gram, 2) < 1e-13
}

func TestSolveAtAnyRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 12; n++ {
		for rank := 1; rank <= n; rank++ {
			z := dense(gaussian(rng, n, 3*n))
			for r := rank; r < n; r++ {
				z.SetRow(r-rank, z.RawRowView(n-1))
			}
			a := product(z, z.T())
			b := product(a, dense(gaussian(rng, n, 400)))
			x := gaussian(rng, n, 400)
			square := kernel.View(n, n, a.RawMatrix().Data)
			NewSolver(n).Solve(x, square, kernel.View(n, 400, b.RawMatrix().Data), &square)
			if !mat.EqualApprox(product(a, dense(x)), b, 1e-10) {
				t.Errorf("%d unknowns of rank %d: a·x differs from b", n, rank)
			}
		}
	}
}

func TestSingularSolveStaysNearest(t *testing.T) {
	// x₀ + x₁ = 4, and x₂ is free.
	a, x := kernel.View(3, 3, []float64{1, 1, 0, 1, 1, 0, 0, 0, 0}), kernel.View(3, 1, []float64{2, 0, 7})
	if NewSolver(3).Solve(x, a, kernel.View(3, 1, []float64{4, 4, 0}), &a); !floats.EqualApprox(x.Data, []float64{3, 1, 7}, 1e-4) {
		t.Error(x.Data)
	}
}

func TestPolarMatchesSVD(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for rows := 1; rows < 12; rows++ {
		u := gaussian(rng, rows, rows+rng.IntN(9))
		floats.Scale(math.Pow(10, float64(30*(rows-6))), u.Data)
		var svd mat.SVD
		var left, right mat.Dense
		svd.Factorize(dense(u), mat.SVDThin)
		svd.UTo(&left)
		svd.VTo(&right)
		if !NewPolar(u.Rows, u.Cols).Factor(u) || !isOrthonormal(u) || !mat.EqualApprox(dense(u), product(&left, right.T()), 1e-11) {
			t.Errorf("%d×%d: wrong polar factor", u.Rows, u.Cols)
		}
	}
	if NewPolar(2, 3).Factor(kernel.View(2, 3, []float64{1, 2, 3, 2, 4, 6})) {
		t.Error("dependent rows passed")
	}
}

func TestEigenOnHardSpectra(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	for name, spectrum := range map[string]func(i int) float64{
		"even":      func(i int) float64 { return 100 - float64(i) },
		"graded":    func(i int) float64 { return math.Pow(10, 200-float64(i)) },
		"clustered": func(i int) float64 { return 1 - 1e-15*float64(i) },
		"repeated":  func(i int) float64 { return 1 / float64(1+i/5) },
		"rank one":  func(i int) float64 { return float64(1 - min(i, 1)) },
		"zero":      func(int) float64 { return 0 },
	} {
		for n := 1; n < 70; n += 1 + n/4 {
			for _, rotated := range []bool{false, true} {
				a := kernel.New(n, n)
				for i := range n {
					a.Row(i)[i] = spectrum(i)
				}
				if q := gaussian(rng, n, n); rotated {
					Orthonormalise(q, make([]float64, n))
					dense(a).Copy(product(dense(q).T(), dense(a), dense(q)))
				}
				original, v, e := mat.DenseCopyOf(dense(a)), kernel.New(n, n), NewEigen(n)
				values := e.Values(a)
				e.Vectors(v, a)
				residual := product(dense(v), original)
				residual.Sub(residual, product(mat.NewDiagDense(n, values), dense(v)))
				tolerance := 1e-12 * spectrum(0)
				if !isOrthonormal(v) || !(mat.Norm(residual, 1) <= tolerance) || math.Abs(values[n/2]-spectrum(n/2)) > tolerance {
					t.Errorf("%s, n = %d: residual %g, orthonormal %v", name, n, mat.Norm(residual, 1), isOrthonormal(v))
				}
			}
		}
	}
}
