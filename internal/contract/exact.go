package contract

import (
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/tensor"
)

// A sparse tensor's misfit cannot be summed cell by cell, and as
// ‖T‖² − 2⟨T, M⟩ + ‖M‖² it cancels when the fit is close. So it is computed
// that way with twice the digits.

// wide is the number hi + lo.
type wide struct{ hi, lo float64 }

func (a wide) plus(b wide) wide {
	sum := a.hi + b.hi
	fromB := sum - a.hi
	lo := (a.hi - (sum - fromB)) + (b.hi - fromB) + a.lo + b.lo
	hi := sum + lo
	return wide{hi, lo - (hi - sum)}
}

func (a wide) times(b wide) wide {
	hi := float64(a.hi * b.hi) // the conversion forbids fusing
	return wide{hi, math.FMA(a.hi, b.hi, -hi) + a.hi*b.lo + a.lo*b.hi}
}

func wideDot(x, y []float64) (dot wide) {
	for i, v := range x {
		dot = dot.plus(wide{hi: v}.times(wide{hi: y[i]}))
	}
	return dot
}

func sparseMisfit(t *tensor.Sparse, squaredModel wide, model func(index []int) wide) float64 {
	sum := squaredModel
	for index, v := range t.All() {
		sum = sum.plus(wide{hi: v}.times(wide{hi: v}.plus(model(index).times(wide{hi: -2}))))
	}
	return max(sum.hi, 0)
}

// SparseCPMisfit is Misfit for a sparse tensor and a CP model.
func SparseCPMisfit(t *tensor.Sparse, factors []kernel.Mat) float64 {
	rank := factors[0].Rows
	var squared wide
	for r := range rank {
		for s := range rank {
			term := wide{hi: 1}
			for _, f := range factors {
				term = term.times(wideDot(f.Row(r), f.Row(s)))
			}
			squared = squared.plus(term)
		}
	}
	return sparseMisfit(t, squared, func(index []int) (cell wide) {
		for r := range rank {
			term := wide{hi: 1}
			for mode, f := range factors {
				term = term.times(wide{hi: f.Row(r)[index[mode]]})
			}
			cell = cell.plus(term)
		}
		return cell
	})
}

// SparseTuckerMisfit is Misfit for a sparse tensor and a Tucker model.
func SparseTuckerMisfit(t *tensor.Sparse, core []float64, factors []kernel.Mat) float64 {
	original := make([]wide, len(core))
	for i, v := range core {
		original[i].hi = v
	}
	// ‖M‖² is the inner product of the core with its product by all Gram
	// matrices. Each product moves the leading mode to the end.
	product := original
	for _, f := range factors {
		rest := len(core) / f.Rows
		next := make([]wide, len(core))
		for r := range f.Rows {
			for s := range f.Rows {
				gram := wideDot(f.Row(r), f.Row(s))
				for j, v := range product[s*rest:][:rest] {
					next[j*f.Rows+r] = next[j*f.Rows+r].plus(gram.times(v))
				}
			}
		}
		product = next
	}
	var squared wide
	for i, v := range product {
		squared = squared.plus(v.times(original[i]))
	}

	scratch := make([]wide, len(core))
	return sparseMisfit(t, squared, func(index []int) wide {
		cells := original
		for mode, f := range factors {
			rest := len(cells) / f.Rows
			for j := range rest {
				var sum wide
				for r := range f.Rows {
					sum = sum.plus(cells[r*rest+j].times(wide{hi: f.Row(r)[index[mode]]}))
				}
				scratch[j] = sum
			}
			cells = scratch[:rest]
		}
		return cells[0]
	})
}
