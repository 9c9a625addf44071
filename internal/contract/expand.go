package contract

import (
	"iter"
	"math"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
)

// Cells yields a model's cells in order, a block at a time, with the offset of
// each block.
type Cells = iter.Seq2[int, []float64]

// cellBlock is the size of a block of Cells, unless one fibre is longer.
const cellBlock = 1 << 15

// fibres yields count fibres along the last mode, of which product forms those
// from lo on.
func fibres(count int, last kernel.Mat, product func(dst kernel.Mat, lo int)) Cells {
	return func(yield func(int, []float64) bool) {
		block := kernel.New(min(count, max(1, cellBlock/last.Cols)), last.Cols)
		for lo := 0; lo < count; lo += block.Rows {
			dst := kernel.View(min(block.Rows, count-lo), last.Cols, block.Data)
			if product(dst, lo); !yield(lo*last.Cols, dst.Data) {
				return
			}
		}
	}
}

// CPCells returns the cells of the CP model with the given factors.
func CPCells(factors []kernel.Mat) Cells {
	n := len(factors) - 1
	leading, last := khatriRao(factors[:n]), factors[n]
	count := 1
	for _, f := range leading {
		count *= f.Cols
	}
	weights := kernel.New(last.Rows, min(count, max(1, cellBlock/last.Cols)))
	scratch := make([]float64, leading.scratchFor(weights.Cols))
	return fibres(count, last, func(dst kernel.Mat, lo int) {
		kernel.TMul(dst, leading.columns(weights, lo, lo+dst.Rows, scratch), last)
	})
}

// An Expansion multiplies a Tucker core by all factors but the last.
type Expansion struct {
	Layout
	stages [][]float64
}

// NewExpansion returns an Expansion for models in the given layout.
func NewExpansion(l Layout) *Expansion {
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
func (e *Expansion) Cells(core []float64, factors []kernel.Mat) Cells {
	weights, last := e.Weights(core, factors), factors[len(e.stages)]
	return fibres(weights.Rows, last, func(dst kernel.Mat, lo int) {
		kernel.Mul(dst, weights.RowRange(lo, lo+dst.Rows), last)
	})
}

// Misfit returns the sum of squared differences between a model and the
// observed cells, with none of the cancellation that the contractions have.
func Misfit(cells []float64, model Cells) float64 {
	total := 0.0
	for offset, block := range model {
		sum := 0.0
		for i, v := range cells[offset:][:len(block)] {
			if !math.IsNaN(v) {
				sum += (v - block[i]) * (v - block[i])
			}
		}
		total += sum
	}
	return total
}
