// Package hosvd finds the leading singular vectors of a tensor's unfoldings, which
// both CP and Tucker can start from.
package hosvd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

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
	if err := checkMemory(d); err != nil {
		return kernel.Mat{}, err
	}
	return leading(unfold(d, mode, nil, threads), d.Shape[mode], fixedCount(count), threads)
}

// EachMode is SingularVectors for the modes whose count is above 0. The modes of a sparse
// tensor go side by side, since sorting its entries takes one thread. If it is halted,
// those that it has not reached have no rows.
func EachMode(d contract.Data, counts []int, threads *team.Team) ([]kernel.Mat, error) {
	vectors, errs := make([]kernel.Mat, len(counts)), make([]error, len(counts))
	workers := 1
	if d.Sparse != nil && memory.Check(float64(min(threads.Size(), len(counts)))*need(d)) == nil {
		workers = len(counts)
	}
	threads.RunOn(workers, len(counts), func(mode, _ int) {
		if counts[mode] > 0 {
			vectors[mode], errs[mode] = SingularVectors(d, mode, counts[mode], threads.Beside())
		}
	})
	return vectors, cmp.Or(errs...)
}

// need is the values that sorting a sparse tensor and the fewest vectors take.
func need(d contract.Data) float64 {
	if d.Sparse == nil {
		return 0
	}
	return iterationVectors*float64(subspaceWidth(1))*float64(slices.Max(d.Shape)) + 6*float64(d.Sparse.Len()) + d.Cost()
}

func checkMemory(d contract.Data) error {
	if err := memory.Check(need(d)); err != nil {
		return fmt.Errorf("finding the singular vectors of a tensor of shape %v %w", d.Shape, err)
	}
	return nil
}

// Sequential returns the factors of the sequentially truncated higher-order SVD of
// d, which has no missing cells. With nil ranks, it takes in each mode as few
// vectors as keep the relative error within relError. If it is halted, it returns
// those that it has with the error.
func Sequential(d contract.Data, ranks []int, relError float64, threads *team.Team) ([]kernel.Mat, error) {
	if err := checkMemory(d); err != nil {
		return nil, err
	}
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
		u, err := leading(unfold(d, mode, factors, threads), size, choose, threads)
		if err != nil {
			return factors, err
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
	if d.Sparse != nil && len(contracted) == 0 && hasFibreKeys(d.Shape, mode) && d.Sparse.Len() < math.MaxInt32 {
		return newFibreUnfolding(d.Sparse, mode, threads)
	}
	if d.Sparse != nil {
		return newSparseUnfolding(d.Sparse, mode, contracted, threads)
	}
	return denseUnfolding{d.Cells, d.Shape[mode], dims.Product(d.Shape[mode+1:]), threads}
}

// A chooser says how many vectors it wants, given the leading eigenvalues of
// Y·Yᵀ. It may want more than it was given.
type chooser func(values []float64) int

func fixedCount(count int) chooser { return func([]float64) int { return count } }

// largestGram is the mode size up to which singular vectors are exact.
const largestGram = 768

// Subspace iteration carries spare vectors, and holds iterationVectors copies of each.
const spare, iterationVectors = 6, 6

// subspaceWidth fills whole cache lines, at least two.
func subspaceWidth(count int) int { return max(kernel.Padded(count+spare), 16) }

var errEigen = errors.New("the singular vectors of the start could not be computed")

func leading(y unfolding, size int, choose chooser, threads *team.Team) (kernel.Mat, error) {
	failure := func() (kernel.Mat, error) {
		if threads.Halted() {
			return kernel.Mat{}, team.ErrHalted
		}
		return kernel.Mat{}, errEigen
	}
	for count := choose(nil); size > largestGram && subspaceWidth(count) < size; {
		if err := memory.Check(iterationVectors * float64(size) * float64(subspaceWidth(count))); err != nil {
			return kernel.Mat{}, fmt.Errorf("finding %d singular vectors of length %d %w", count, size, err)
		}
		vectors, values := iterateSubspace(y, size, subspaceWidth(count), count, threads)
		if values == nil || threads.Halted() {
			return failure()
		}
		wanted := choose(values[:count])
		if wanted <= count {
			return kernel.View(wanted, size, vectors.Data), nil
		}
		count = wanted
	}
	if err := memory.Check(2 * float64(size) * float64(size)); err != nil {
		return kernel.Mat{}, fmt.Errorf("finding all singular vectors of length %d %w", size, err)
	}
	gram, eigen := kernel.New(size, size), linalg.NewEigen(size)
	eigen.Halted = threads.Halted
	y.addGram(gram)
	values := eigen.Values(gram)
	if values == nil || threads.Halted() {
		return failure()
	}
	vectors := kernel.New(choose(values), size)
	if eigen.Vectors(vectors, gram); threads.Halted() {
		return failure()
	}
	return vectors, nil
}

// iterateSubspace estimates width eigenpairs of Y·Yᵀ, until the first count
// values have settled well enough for a start.
func iterateSubspace(y unfolding, size, width, count int, threads *team.Team) (vectors kernel.Mat, values []float64) {
	z, image := kernel.New(width, size), kernel.New(width, size)
	small, rotation, eigen := kernel.New(width, width), kernel.New(width, width), linalg.NewEigen(width)
	settled := y.guess(z)
	captured := 0.0
	eigen.Halted = threads.Halted
	for i := 0; ; i++ {
		for r := 0; r < width && !threads.Halted(); r++ {
			linalg.OrthonormaliseRow(z, r, small.Row(0))
		}
		clear(image.Data)
		y.addProduct(image, z)
		kernel.MulT(small, image, z)
		if values = eigen.Values(small); values == nil || threads.Halted() {
			return z, nil
		}
		eigen.Vectors(rotation, small)
		before := captured
		if captured = floats.Sum(values[:count]); i == 9 || captured-before <= settled*captured {
			kernel.Mul(image, rotation, z)
			return image, values
		}
		kernel.Mul(z, rotation, image)
	}
}
