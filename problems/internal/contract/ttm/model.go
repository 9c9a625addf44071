package ttm

import (
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// An Expansion multiplies a Tucker core by all factors but the last.
type Expansion struct {
	contract.Layout
	stages [][]float64
}

// NewExpansion returns an Expansion for models in the given layout.
func NewExpansion(l contract.Layout) *Expansion {
	e := &Expansion{Layout: l}
	for mode := range len(l.Shape) - 1 {
		e.stages = append(e.stages, make([]float64, dims.Product(l.Shape[:mode+1])*dims.Product(l.Ranks[mode+1:])))
	}
	return e
}

// Weights returns a row for each fibre along the last mode, with the weights of
// the last factor's rows in it.
func (e *Expansion) Weights(core []float64, factors []kernel.Mat) kernel.Mat {
	for mode, stage := range e.stages {
		u, after := factors[mode], dims.Product(e.Ranks[mode+1:])
		for b := range dims.Product(e.Shape[:mode]) {
			kernel.TMul(kernel.View(u.Cols, after, stage[b*u.Cols*after:]), u, kernel.View(u.Rows, after, core[b*u.Rows*after:]))
		}
		core = stage
	}
	rank := e.Ranks[len(e.stages)]
	return kernel.View(len(core)/rank, rank, core)
}

// Cells returns the cells of the Tucker model.
func (e *Expansion) Cells(core []float64, factors []kernel.Mat) contract.Cells {
	weights, last := e.Weights(core, factors), factors[len(e.stages)]
	return contract.Fibres(weights.Rows, last, func(dst kernel.Mat, lo int) {
		kernel.Mul(dst, weights.RowRange(lo, lo+dst.Rows), last)
	})
}

// SparseMisfit is Misfit for a sparse tensor and a Tucker model.
func SparseMisfit(t *tensor.Sparse, core []float64, factors []kernel.Mat) float64 {
	original := make([]contract.Wide, len(core))
	for i, v := range core {
		original[i].Hi = v
	}
	// ‖M‖² is the inner product of the core with its product by all Gram
	// matrices. Each product moves the leading mode to the end.
	product := original
	for _, f := range factors {
		rest := len(core) / f.Rows
		next := make([]contract.Wide, len(core))
		for r := range f.Rows {
			for s := range f.Rows {
				gram := contract.WideDot(f.Row(r), f.Row(s))
				for j, v := range product[s*rest:][:rest] {
					next[j*f.Rows+r] = next[j*f.Rows+r].Plus(gram.Times(v))
				}
			}
		}
		product = next
	}
	var squared contract.Wide
	for i, v := range product {
		squared = squared.Plus(v.Times(original[i]))
	}

	scratch := make([]contract.Wide, len(core))
	return contract.SparseMisfit(t, squared, func(index []int) contract.Wide {
		cells := original
		for mode, f := range factors {
			rest := len(cells) / f.Rows
			for j := range rest {
				var sum contract.Wide
				for r := range f.Rows {
					sum = sum.Plus(cells[r*rest+j].Times(contract.Wide{Hi: f.Row(r)[index[mode]]}))
				}
				scratch[j] = sum
			}
			cells = scratch[:rest]
		}
		return cells[0]
	})
}
