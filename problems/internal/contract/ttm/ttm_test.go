package ttm

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/nprand"
	"github.com/nlprec/nlprec/internal/team"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// weight returns the product of the factors' entries that link a cell with one of the core.
func weight(factors []kernel.Mat, index, inCore []int) float64 {
	product := 1.0
	for mode, i := range index {
		product *= factors[mode].Row(inCore[mode])[i]
	}
	return product
}

func plainCore(t *tensor.Dense, factors []kernel.Mat, ranks []int) (core []float64) {
	for inCore := range Indices(ranks) {
		sum := 0.0
		for index := range Indices(t.Shape()) {
			sum += t.At(index...) * weight(factors, index, inCore)
		}
		core = append(core, sum)
	}
	return core
}

func TestContractionsMatchPlainLoops(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		for _, c := range []struct{ shape, ranks []int }{
			{[]int{7, 9}, []int{2, 3}}, {[]int{5, 1, 20}, []int{3, 1, 4}}, {[]int{4, 3, 5, 6}, []int{2, 3, 1, 4}}, {[]int{3, 2, 4, 2, 3}, []int{2, 2, 3, 1, 2}},
		} {
			data, rng, l := Gaussian(1, c.shape...), nprand.New(2), Must(contract.NewLayout(c.shape, c.ranks))
			for _, form := range []tensor.Tensor{data, Sparse(data)} {
				factors, threads, core := l.Factors(nprand.Draw(l.Len(), rng.Normal)), team.New(0), make([]float64, dims.Product(c.ranks))
				contractor := Must(New(Must(contract.Inspect(form, threads)), l, factors, threads))
				for mode, factor := range factors {
					copy(factor.Data, nprand.Draw(len(factor.Data), rng.Normal))
					contractor.Changed(mode)
					want := plainCore(data, factors, c.ranks)
					if Core(core, make([]float64, len(core)), contractor, factors); !floats.EqualApprox(core, want, 1e-11) {
						t.Errorf("%T of shape %v: the core is wrong after a change in mode %d", form, c.shape, mode)
					}
					y, _ := contractor.Project(mode)
					unfolded := kernel.New(y.Rows, factor.Rows)
					if kernel.MulT(unfolded, y, factor); !Near(kernel.Norm(unfolded.Data), kernel.Norm(want), 1e-12) {
						t.Errorf("%T of shape %v: Y is wrong in mode %d", form, c.shape, mode)
					}
				}
				want := math.Pow(data.Norm()*RelError(data, func(index []int) (cell float64) {
					for k, v := range core {
						cell += v * weight(factors, index, dims.Unravel(make([]int, len(index)), k, c.ranks))
					}
					return cell
				}), 2)
				dense, sparse := contract.Misfit(contract.Data{Cells: data.Data()}, NewExpansion(l).Cells(core, factors)), SparseMisfit(Sparse(data), core, factors)
				if !Near(dense, want, 1e-11) || !Near(sparse, want, 1e-11) {
					t.Errorf("shape %v: misfits %v and %v, want %v", c.shape, dense, sparse, want)
				}
			}
		}
	})
}
