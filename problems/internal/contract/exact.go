package contract

import (
	"math"

	"github.com/nlprec/nlprec/tensor"
)

// A sparse tensor's misfit cannot be summed cell by cell, and as
// ‖T‖² − 2⟨T, M⟩ + ‖M‖² it cancels when the fit is close. So it is computed
// that way with twice the digits.

// Wide is the number Hi + lo, with twice the digits of a float64.
type Wide struct{ Hi, lo float64 }

// Plus returns a + b.
func (a Wide) Plus(b Wide) Wide {
	sum := a.Hi + b.Hi
	fromB := sum - a.Hi
	lo := (a.Hi - (sum - fromB)) + (b.Hi - fromB) + a.lo + b.lo
	hi := sum + lo
	return Wide{hi, lo - (hi - sum)}
}

// Times returns a·b.
func (a Wide) Times(b Wide) Wide {
	hi := float64(a.Hi * b.Hi) // the conversion forbids fusing
	return Wide{hi, math.FMA(a.Hi, b.Hi, -hi) + a.Hi*b.lo + a.lo*b.Hi}
}

// WideDot returns x·y.
func WideDot(x, y []float64) (dot Wide) {
	for i, v := range x {
		dot = dot.Plus(Wide{Hi: v}.Times(Wide{Hi: y[i]}))
	}
	return dot
}

// SparseMisfit returns ‖t − model‖², given the model's squared norm and its cells.
func SparseMisfit(t *tensor.Sparse, squaredModel Wide, model func(index []int) Wide) float64 {
	sum := squaredModel
	for index, v := range t.All() {
		sum = sum.Plus(Wide{Hi: v}.Times(Wide{Hi: v}.Plus(model(index).Times(Wide{Hi: -2}))))
	}
	return max(sum.Hi, 0)
}
