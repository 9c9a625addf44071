package cp

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/tensor"
)

// CoreConsistency returns Bro and Kiers' diagnostic (CORCONDIA), in per cent:
// how near the best Tucker core for m's factors is to the diagonal one that CP
// assumes. It is close to 100 at a rank that suits t, and drops beyond it.
// Missing cells are taken from the model.
func CoreConsistency(t tensor.Tensor, m Model) (float64, error) {
	shape, factors, err := m.unpack()
	if err != nil {
		return 0, err
	}
	if dense, ok := t.(*tensor.Dense); ok && dense != nil && dense.Missing() > 0 {
		if t, err = fit.Fill(dense, m.Full); err != nil {
			return 0, err
		}
	}
	core, err := bestCore(t, shape, factors)
	if err != nil {
		return 0, fmt.Errorf("cp: core consistency: %w", err)
	}
	rank := factors[0].Rows
	for r := range rank {
		core[r*((len(core)-1)/max(rank-1, 1))]--
	}
	return 100 * (1 - floats.Dot(core, core)/float64(rank)), nil
}

// bestCore contracts t with the pseudoinverse of each factor.
func bestCore(t tensor.Tensor, shape []int, factors []kernel.Mat) ([]float64, error) {
	threads := team.New(0)
	data, err := inspectWhole(t, shape, threads)
	if err != nil {
		return nil, err
	}
	if data.Listed { // the completed tensor is the model, plus the residual in the observed cells
		if data.Sparse, err = data.Map(func(index []int, v float64) float64 { return v - mttkrp.Cell(factors, index) }); err != nil {
			return nil, err
		}
	}
	rank := factors[0].Rows
	for n, f := range factors {
		// The value depends on where the weights lie; by custom, in the first mode.
		for r := 0; r < rank && n > 0; r++ {
			floats.Scale(kruskal.Normalise(f.Row(r)), factors[0].Row(r))
		}
	}
	var projectors []kernel.Mat // the factors of the model's own core
	for n, f := range factors {
		original := kernel.View(rank, f.Cols, slices.Clone(f.Data))
		if err := pseudoinvert(f); err != nil {
			return nil, fmt.Errorf("factor %d %w", n, err)
		}
		projectors = append(projectors, kernel.New(rank, rank))
		kernel.MulT(projectors[n], original, f)
	}
	layout, err := contract.NewLayout(shape, slices.Repeat([]int{rank}, len(shape)))
	if err != nil {
		return nil, err
	}
	contractor, err := ttm.New(data, layout, factors, threads)
	if err != nil {
		return nil, err
	}
	core := make([]float64, dims.Product(layout.Ranks))
	ttm.Core(core, make([]float64, len(core)), contractor, factors)
	if data.Listed {
		for offset, block := range mttkrp.Cells(projectors) {
			floats.Add(core[offset:][:len(block)], block)
		}
	}
	return core, nil
}

// inspectWhole checks that t goes with a model of the given shape.
func inspectWhole(t tensor.Tensor, shape []int, threads *team.Team) (contract.Data, error) {
	data, err := contract.Inspect(t, threads)
	if err == nil && !slices.Equal(data.Shape, shape) {
		err = fmt.Errorf("the tensor has shape %v, and the model %v", data.Shape, shape)
	}
	return data, err
}

// pseudoinvert replaces a factor, which is held transposed, by its pseudoinverse.
func pseudoinvert(f kernel.Mat) error {
	const rounding = 1e-13
	var svd mat.SVD
	if !svd.Factorize(fit.Export(f), mat.SVDThin) {
		return errors.New("has no SVD")
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	values := svd.Values(nil)
	v.Apply(func(_, k int, entry float64) float64 {
		if values[k] <= rounding*values[0] {
			return 0
		}
		return entry / values[k]
	}, &v)
	mat.NewDense(f.Rows, f.Cols, f.Data).Mul(&v, u.T())
	return nil
}
