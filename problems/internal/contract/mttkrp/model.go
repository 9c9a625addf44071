package mttkrp

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// Cells returns the cells of the CP model with the given factors.
func Cells(factors []kernel.Mat) contract.Cells {
	n := len(factors) - 1
	leading, last := khatriRao(factors[:n]), factors[n]
	count := leading.cols()
	weights := kernel.New(last.Rows, min(count, max(1, contract.CellBlock/last.Cols)))
	scratch := make([]float64, leading.scratchFor(weights.Cols))
	return contract.Fibres(count, last, func(dst kernel.Mat, lo int) {
		kernel.TMul(dst, leading.columns(weights, lo, lo+dst.Rows, scratch), last)
	})
}

// SparseMisfit is Misfit for a sparse tensor and a CP model.
func SparseMisfit(t *tensor.Sparse, factors []kernel.Mat) float64 {
	rank := factors[0].Rows
	var squared contract.Wide
	for r := range rank {
		for s := range rank {
			term := contract.Wide{Hi: 1}
			for _, f := range factors {
				term = term.Times(contract.WideDot(f.Row(r), f.Row(s)))
			}
			squared = squared.Plus(term)
		}
	}
	return contract.SparseMisfit(t, squared, func(index []int) (cell contract.Wide) {
		for r := range rank {
			term := contract.Wide{Hi: 1}
			for mode, f := range factors {
				term = term.Times(contract.Wide{Hi: f.Row(r)[index[mode]]})
			}
			cell = cell.Plus(term)
		}
		return cell
	})
}

// Cell returns one cell of a model.
func Cell(factors []kernel.Mat, index []int) (sum float64) {
	for r := range factors[0].Rows {
		product := 1.0
		for n, i := range index {
			product *= factors[n].Data[r*factors[n].Stride+i]
		}
		sum += product
	}
	return sum
}

// ListedMisfits returns ‖T − model‖² in each slice of a mode, over the entries alone.
func ListedMisfits(d contract.Data, factors []kernel.Mat, mode int) []float64 {
	misfits := make([]float64, d.Shape[mode])
	for index, v := range d.All() {
		residual := v - Cell(factors, index)
		misfits[index[mode]] += residual * residual
	}
	return misfits
}
