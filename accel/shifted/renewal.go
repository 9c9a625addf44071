package shifted

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/vector"
)

// fresh is the share of an old change of r that must lie outside the newer ones for it to stay.
// The rest of one that has less is mostly the difference between two maps.
const fresh = 0.03

// A renewal makes a window from an earlier run fit for use.
type renewal struct {
	*secants
	multiply, mix *vector.Pass
	mixture       kernel.Mat // a row of weights on the slots for each change that stays
	scratch       kernel.Mat // for each worker, a block of those changes
	inner         []float64
	staying       int
}

func newRenewal(space *vector.Space, m *secants) *renewal {
	slots := m.Q.Len()
	r := &renewal{secants: m, mixture: kernel.New(slots, slots), inner: make([]float64, slots)}
	r.multiply, r.mix = space.NewPass(3*slots*slots, r.multiplyBlock), space.NewPass(0, r.mixBlock)
	r.scratch = kernel.NewAligned(r.mix.Workers()*slots, min(space.Len(), vector.Block))
	return r
}

// tables cuts the sums into the products of all slots: QQᵀ, QRᵀ and RRᵀ.
func (r *renewal) tables(sums []float64) (qq, qr, rr kernel.Mat) {
	slots := r.Q.Len()
	all := kernel.View(3*slots, slots, sums).ColRange(0, r.filled)
	return all.RowRange(0, r.filled), all.RowRange(slots, slots+r.filled), all.RowRange(2*slots, 2*slots+r.filled)
}

func (r *renewal) multiplyBlock(lo, hi, _ int, sums []float64) {
	qq, qr, rr := r.tables(sums)
	qs, rs := r.Q.Block(lo, hi).RowRange(0, r.filled), r.R.Block(lo, hi).RowRange(0, r.filled)
	kernel.MulTAdd(qq, qs, qs)
	kernel.MulTAdd(qr, qs, rs)
	kernel.MulTAdd(rr, rs, rs)
}

// restoreProducts forms the normal equations anew. A column is a sum of changes, so their
// products are summed both ways.
func (r *renewal) restoreProducts() {
	qq, qr, rr := r.tables(r.multiply.Run())
	for i := range r.Count {
		var sum products
		for j := range i + 1 {
			a, b := r.Slot(i), r.Slot(j)
			sum = sum.plus(products{qq.Row(a)[b], qr.Row(a)[b] + qr.Row(b)[a], rr.Row(a)[b]})
			r.gram[linalg.Pair(i, j)] = sum
			if i > 0 {
				r.gram[linalg.Pair(i, j)] = sum.plus(r.gram[linalg.Pair(i-1, j)])
			}
		}
	}
}

// orthogonalise makes the changes of r orthogonal, the newest first, and as long as the present
// residual, and does the same to those of q. They have been made over many orders of magnitude,
// and would otherwise hide each other.
func (r *renewal) orthogonalise() {
	_, _, rr := r.tables(r.multiply.Run())
	inner, square := r.inner[:r.filled], r.size*r.size
	r.staying = 0
	for j := range r.Count {
		slot, weights := r.Slot(j), r.mixture.Row(r.staying)[:r.filled]
		clear(weights)
		weights[slot] = 1
		for k := range r.staying {
			other := r.mixture.Row(k)[:r.filled]
			floats.AddScaled(weights, -floats.Dot(other, rr.Row(slot))/square, other)
		}
		rr.Dots(inner, weights)
		if left := math.Sqrt(floats.Dot(weights, inner)); left > fresh*math.Sqrt(rr.Row(slot)[slot]) {
			floats.Scale(r.size/left, weights)
			r.staying++
		}
	}
	r.mix.Run()
	r.Count, r.Head, r.filled = r.staying, r.staying, r.staying+1
	clear(r.remoteness[1:]) // they have no points of their own to be far away
}

func (r *renewal) mixBlock(lo, hi, worker int, _ []float64) {
	first, weights := worker*r.Q.Len(), r.mixture.RowRange(0, r.staying).ColRange(0, r.filled)
	mixed := r.scratch.RowRange(first, first+r.staying).ColRange(0, hi-lo)
	for _, block := range [...]kernel.Mat{r.Q.Block(lo, hi), r.R.Block(lo, hi)} {
		kernel.Mul(mixed, weights, block.RowRange(0, r.filled))
		for j := range r.staying {
			copy(block.Row(r.staying-1-j), mixed.Row(j))
		}
	}
}
