package contract

import (
	"iter"
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Cells yields a model's cells in order, a block at a time, with the offset of
// each block.
type Cells = iter.Seq2[int, []float64]

// CellBlock is the size of a block of Cells, unless one fibre is longer.
const CellBlock = 1 << 15

// Fibres yields count fibres along the last mode, of which product forms those
// from lo on.
func Fibres(count int, last kernel.Mat, product func(dst kernel.Mat, lo int)) Cells {
	return func(yield func(int, []float64) bool) {
		block := kernel.New(min(count, max(1, CellBlock/last.Cols)), last.Cols)
		for lo := 0; lo < count; lo += block.Rows {
			dst := kernel.View(min(block.Rows, count-lo), last.Cols, block.Data)
			if product(dst, lo); !yield(lo*last.Cols, dst.Data) {
				return
			}
		}
	}
}

// Misfit returns the sum of squared differences between a model and the
// observed cells, each times any weight, with none of the cancellation that the contractions have.
func Misfit(d Data, model Cells) float64 {
	total := 0.0
	for offset, block := range model {
		sum := 0.0
		for i, v := range d.Cells[offset:][:len(block)] {
			square := (v - block[i]) * (v - block[i])
			if d.Weights != nil {
				square *= d.Weights[offset+i]
			}
			if !math.IsNaN(v) {
				sum += square
			}
		}
		total += sum
	}
	return total
}
