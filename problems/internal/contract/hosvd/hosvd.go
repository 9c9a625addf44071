// Package hosvd finds the leading singular vectors of a tensor's unfoldings, which
// both CP and Tucker can start from.
package hosvd

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
)

// SingularVectors returns the leading count left singular vectors of the
// unfolding of d, which has no missing cells, along a mode of at least that size.
func SingularVectors(d contract.Data, mode, count int, threads *team.Team) (kernel.Mat, error) {
	return leading(unfold(d, mode, nil, threads), d.Shape[mode], fixedCount(count))
}

// Sequential returns the factors of the sequentially truncated higher-order SVD of
// d, which has no missing cells. With nil ranks, it takes in each mode as few
// vectors as keep the relative error within relError.
func Sequential(d contract.Data, ranks []int, relError float64, threads *team.Team) ([]kernel.Mat, error) {
	var factors []kernel.Mat
	total, kept := d.SquaredNorm, d.SquaredNorm
	for mode, size := range d.Shape {
		// Each mode may lose an equal share of what the earlier ones left to lose.
		allowed := (relError*relError*total - (total - kept)) / float64(len(d.Shape)-mode)
		choose := func(values []float64) int {
			sum := 0.0
			for i, v := range values {
				if sum += v; kept-sum <= max(allowed, 1e-14*total) || i+1 == size {
					kept = sum
					return i + 1
				}
			}
			return 2*len(values) + 8
		}
		if ranks != nil {
			choose = fixedCount(ranks[mode])
		}
		u, err := leading(unfold(d, mode, factors, threads), size, choose)
		if err != nil {
			return nil, err
		}
		factors = append(factors, u)
		if d.Sparse == nil && mode < len(d.Shape)-1 {
			d.Cells = ttm.Product(d.Cells, u, dims.Product(d.Shape[mode+1:]), threads)
		}
	}
	return factors, nil
}

// unfold takes dense cells as they are, and contracts sparse ones on the way.
func unfold(d contract.Data, mode int, contracted []kernel.Mat, threads *team.Team) unfolding {
	if d.Sparse != nil {
		return newSparseUnfolding(d.Sparse, mode, contracted)
	}
	return denseUnfolding{d.Cells, d.Shape[mode], dims.Product(d.Shape[mode+1:]), threads}
}

// A chooser says how many vectors it wants, given the leading eigenvalues of
// Y·Yᵀ. It may want more than it was given.
type chooser func(values []float64) int

func fixedCount(count int) chooser { return func([]float64) int { return count } }

// largestGram is the mode size up to which singular vectors are exact.
const largestGram = 768

var errEigen = errors.New("the singular vectors of the start could not be computed")

func leading(y unfolding, size int, choose chooser) (kernel.Mat, error) {
	const spare = 8
	for count := choose(nil); size > largestGram && count+spare < size; {
		if err := memory.Check(6 * float64(size) * float64(count+spare)); err != nil {
			return kernel.Mat{}, fmt.Errorf("finding %d singular vectors of length %d %w", count, size, err)
		}
		vectors, values := iterateSubspace(y, size, count+spare, count)
		if values == nil {
			return kernel.Mat{}, errEigen
		}
		wanted := choose(values[:count])
		if wanted <= count {
			return kernel.View(wanted, size, vectors.Data), nil
		}
		count = wanted
	}
	gram, eigen := kernel.New(size, size), linalg.NewEigen(size)
	y.addGram(gram)
	values := eigen.Values(gram)
	if values == nil {
		return kernel.Mat{}, errEigen
	}
	vectors := kernel.New(choose(values), size)
	eigen.Vectors(vectors, gram)
	return vectors, nil
}

// iterateSubspace estimates width eigenpairs of Y·Yᵀ, until the first count
// values have settled well enough for a start.
func iterateSubspace(y unfolding, size, width, count int) (vectors kernel.Mat, values []float64) {
	z, image := kernel.New(width, size), kernel.New(width, size)
	small, rotation, eigen := kernel.New(width, width), kernel.New(width, width), linalg.NewEigen(width)
	linalg.Scatter(z.Data, 0)
	captured := 0.0
	for i := 0; ; i++ {
		linalg.Orthonormalise(z, small.Row(0))
		clear(image.Data)
		y.addProduct(image, z)
		kernel.MulT(small, image, z)
		if values = eigen.Values(small); values == nil {
			return z, nil
		}
		eigen.Vectors(rotation, small)
		before := captured
		if captured = floats.Sum(values[:count]); i == 9 || captured-before <= 1e-5*captured {
			kernel.Mul(image, rotation, z)
			return image, values
		}
		kernel.Mul(z, rotation, image)
	}
}
