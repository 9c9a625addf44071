package cp

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/tensor"
)

// Influence helps to find outliers among the slices of a mode, which are usually
// samples. It returns each one's share of the squared residual, and its leverage:
// how far, from 0 to 1, the model is shaped by that slice alone. The shares add up to
// 1 unless the fit is exact, and the leverages to the rank of the mode's factor.
func Influence(t tensor.Tensor, m Model, mode int) (residualShare, leverage []float64, err error) {
	shape, factors, err := m.unpack()
	if err != nil {
		return nil, nil, err
	}
	if mode < 0 || mode >= len(shape) {
		return nil, nil, fmt.Errorf("cp: there is no mode %d: the modes run from 0 to %d", mode, len(shape)-1)
	}
	data, err := inspectWhole(t, shape, team.New(1))
	if err != nil {
		return nil, nil, fmt.Errorf("cp: %w", err)
	}
	residualShare = sliceMisfits(data, factors, mode)
	if sum := floats.Sum(residualShare); sum > 0 {
		floats.Scale(1/sum, residualShare)
	}

	factor := factors[mode]
	for r := range factor.Rows {
		if kruskal.Normalise(factor.Row(r)) == 0 {
			clear(factor.Row(r))
		}
	}
	inverse := kernel.New(factor.Rows, factor.Cols)
	inverse.CopyFrom(factor)
	if err := pseudoinvert(inverse); err != nil {
		return nil, nil, fmt.Errorf("cp: factor %d %w", mode, err)
	}
	floats.Mul(inverse.Data, factor.Data)
	leverage = make([]float64, shape[mode])
	for r := range factor.Rows {
		floats.Add(leverage, inverse.Row(r))
	}
	return residualShare, leverage, nil
}

// sliceMisfits returns ‖T − model‖² in each slice of a mode.
func sliceMisfits(d contract.Data, factors []kernel.Mat, mode int) []float64 {
	if d.Listed {
		return mttkrp.ListedMisfits(d, factors, mode)
	}
	misfits := make([]float64, d.Shape[mode])
	if d.Sparse == nil {
		run := dims.Product(d.Shape[mode+1:])
		for offset, block := range mttkrp.Cells(factors) {
			for k, v := range block {
				if residual := d.Cells[offset+k] - v; !math.IsNaN(residual) {
					misfits[(offset+k)/run%len(misfits)] += residual * residual
				}
			}
		}
		return misfits
	}
	// The slice's whole model, mended at its entries.
	others, factor := slices.Delete(slices.Clone(factors), mode, mode+1), factors[mode]
	product := kernel.New(factor.Rows, factor.Cols)
	kernel.Mul(product, kruskal.InnerProducts(others, others), factor)
	floats.Mul(product.Data, factor.Data)
	for r := range factor.Rows {
		floats.Add(misfits, product.Row(r))
	}
	for index, v := range d.Sparse.All() {
		misfits[index[mode]] += v * (v - 2*mttkrp.Cell(factors, index))
	}
	for i, v := range misfits {
		misfits[i] = max(v, 0)
	}
	return misfits
}
