// Package kruskal has the arithmetic of a sum of rank-one components, which CP and
// PARAFAC2 share. A factor has a row for each component.
package kruskal

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Negligible is the weight, as a share of the data's norm, of a component that does nothing.
const Negligible = 1e-9

// InnerProducts returns the inner product of each component of a with each of b.
func InnerProducts(a, b []kernel.Mat) kernel.Mat {
	products, gram := kernel.New(a[0].Rows, b[0].Rows), kernel.New(a[0].Rows, b[0].Rows)
	kernel.MulT(products, a[0], b[0])
	for n := 1; n < len(a); n++ {
		kernel.MulT(gram, a[n], b[n])
		floats.Mul(products.Data, gram.Data)
	}
	return products
}

// Normalise scales x to length 1 and returns its old length. A zero x becomes constant.
func Normalise(x []float64) float64 {
	norm := kernel.Norm(x)
	for i := range x {
		x[i] /= norm
		if norm == 0 {
			x[i] = 1 / math.Sqrt(float64(len(x)))
		}
	}
	return norm
}

// ExtractWeights normalises every column and returns the components' weights.
func ExtractWeights(factors []kernel.Mat) []float64 {
	weights := slices.Repeat([]float64{1}, factors[0].Rows)
	for _, f := range factors {
		for r := range weights {
			weights[r] *= Normalise(f.Row(r))
		}
	}
	return weights
}

// Root returns the nth root of v ≥ 0. Unlike math.Pow it has the same bits on
// every processor, which the processes of one run depend on.
func Root(v float64, n int) float64 {
	switch {
	case n <= 1 || v == 0 || !kernel.Finite(v):
		return v
	case n%2 == 0:
		return Root(math.Sqrt(v), n/2)
	case n%3 == 0:
		return Root(math.Cbrt(v), n/3)
	}
	_, exponent := math.Frexp(v)
	shift := exponent / n
	v = math.Ldexp(v, -shift*n)
	for y := 2.0; ; { // Newton's method falls steadily from above
		quotient := v
		for range n - 1 {
			quotient /= y
		}
		next := y + (quotient-y)/float64(n)
		if !(next < y) {
			return math.Ldexp(y, shift)
		}
		y = next
	}
}

// A Pair is two components, with the smaller one's norm as a share of the model's.
type Pair struct {
	First, Second int
	Size, Cosine  float64
}

// Cancels reports whether the two are larger than the model, and opposed.
func (p Pair) Cancels() bool { return p.Size > 1 && p.Cosine < -0.8 || p.Size > 3 && p.Cosine < -0.4 }

// MostOpposed returns the squared norm of a model with normalised factors, and the
// pair that takes most from it.
func MostOpposed(weights []float64, factors []kernel.Mat) (squared float64, worst Pair) {
	cosines, lowest := InnerProducts(factors, factors), 0.0
	for r, u := range weights {
		for s, v := range weights {
			term := u * v * cosines.Row(r)[s]
			squared += term
			if term < lowest {
				worst, lowest = Pair{min(r, s), max(r, s), min(u, v), cosines.Row(r)[s]}, term
			}
		}
	}
	worst.Size /= math.Sqrt(squared)
	return squared, worst
}

// String describes the cancelling, for a warning.
func (p Pair) String() string {
	return fmt.Sprintf("components %d and %d cancel each other and may diverge (a degenerate model): "+
		"each is at least %.1f times as large as the whole model, and their cosine is %.4f", p.First, p.Second, p.Size, p.Cosine)
}

// Balance gives each component equal norms in all factors, unless it is zero.
func Balance(factors []kernel.Mat) {
	for r := range factors[0].Rows {
		weight := 1.0
		for n := range factors {
			weight *= kernel.Norm(factors[n].Row(r))
		}
		if !(weight > 0 && kernel.Finite(weight)) {
			continue
		}
		for n := range factors {
			floats.Scale(Root(weight, len(factors))/kernel.Norm(factors[n].Row(r)), factors[n].Row(r))
		}
	}
}
