package loss

import (
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
)

// SliceMisfits returns the sum of Misfit over the observed cells of each slice of a mode.
// It leaves out a cell at which that is infinite, as a fit does.
func (k Kind) SliceMisfits(d contract.Data, factors []kernel.Mat, mode int) []float64 {
	misfits := make([]float64, d.Shape[mode])
	add := func(slice int, misfit float64) {
		if kernel.Finite(misfit) {
			misfits[slice] += misfit
		}
	}
	switch {
	case d.Sparse == nil:
		run := dims.Product(d.Shape[mode+1:])
		for offset, block := range mttkrp.Cells(factors) {
			for i, m := range block {
				add((offset+i)/run%len(misfits), k.Misfit(d.Cells[offset+i], m))
			}
		}
	case d.Listed:
		for index, x := range d.All() {
			add(index[mode], k.Misfit(x, mttkrp.Cell(factors, index)))
		}
	default: // a slice of zeros, mended at its entries
		k.ZeroMisfits(misfits, factors[mode], slices.Delete(slices.Clone(factors), mode, mode+1))
		for index, x := range d.All() {
			m := mttkrp.Cell(factors, index)
			add(index[mode], k.Misfit(x, m)-k.Misfit(0, m))
		}
	}
	for i, v := range misfits {
		misfits[i] = max(v, 0)
	}
	return misfits
}
