// Package window is the least-squares extrapolation that NGMRES and Anderson
// acceleration share.
package window

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
)

// maxSize bounds a window, far above any useful one.
const maxSize = 10_000

// dependent is the share of a new difference that must lie outside the older ones.
const dependent = 1e-10

// A Window holds recent pairs of a value v and its residual r, as successive
// differences ΔV and ΔR = Q·R. Each operation is O(n·size) and allocates nothing.
type Window struct {
	basis                    // Q
	r            kernel.Mat  // transposed: a row for each difference
	values       vector.Rows // a ring
	first, count int         // of the differences

	value, residual []float64 // the newest pair
	empty           bool
	along           []float64 // Qᵀ·residual
	alongIsStale    bool

	gamma                      []float64
	record, combine            *vector.Pass
	newValue, newResidual, dst []float64 // their operands
}

// New returns an empty window that holds up to size differences.
func New(space *vector.Space, size int) (*Window, error) {
	n := space.Len()
	if size < 1 || size > maxSize {
		return nil, fmt.Errorf("the window is %d; it must be from 1 to %d", size, maxSize)
	}
	size = min(size, space.Total()) // more would depend on each other
	if err := memory.Check(2 * float64(size+1) * float64(n)); err != nil {
		return nil, fmt.Errorf("a window of %d for %d variables %w", size, n, err)
	}
	newest, small := kernel.NewAligned(2, n), kernel.New(2, size)
	w := &Window{
		r: kernel.New(size, size), values: vector.NewRows(size, n), value: newest.Row(0), residual: newest.Row(1),
		empty: true, along: small.Row(0), gamma: small.Row(1),
	}
	w.basis.init(space, size, w.residual)
	w.record, w.combine = space.NewPass(size, w.recordBlock), space.NewPass(0, w.combineBlock)
	return w, nil
}

// Len returns the number of differences.
func (w *Window) Len() int { return w.count }

// Clear empties the window.
func (w *Window) Clear() {
	w.Forget()
	w.empty = true
}

// Forget keeps only the newest pair.
func (w *Window) Forget() {
	w.first, w.count = 0, 0
	w.discard()
}

// Push adds a pair. The oldest ones leave if the window is full, or as long as
// the new difference depends on them.
func (w *Window) Push(value, residual []float64) {
	if w.empty {
		w.setNewest(value, residual)
		return
	}
	if w.count == w.q.Len() {
		w.dropOldest()
	}
	w.newValue, w.newResidual = value, residual
	parts := w.r.Row(w.count)
	clear(parts)
	copy(parts, w.record.Run()[:w.count+1])
	size := w.extend(parts[:w.count+1], w.along)
	if !(size > 1e-300 && kernel.Finite(size)) {
		w.Forget()
		return
	}
	for w.count++; w.count > 1 && math.Abs(w.r.Row(w.count - 1)[w.count-1]) <= dependent*size; {
		w.dropOldest()
	}
	w.alongIsStale = false
}

func (w *Window) setNewest(value, residual []float64) {
	copy(w.value, value)
	copy(w.residual, residual)
	w.empty, w.alongIsStale = false, true
}

// recordBlock stores the new differences, and sums the products of the residuals'
// with Q and with itself.
func (w *Window) recordBlock(lo, hi, _ int, sums []float64) {
	q, values := w.upToDate(lo, hi), w.values.Block(lo, hi)
	column := floats.SubTo(q.Row(w.count), w.newResidual[lo:hi], w.residual[lo:hi])
	floats.SubTo(values.Row(w.slot(w.count)), w.newValue[lo:hi], w.value[lo:hi])
	copy(w.residual[lo:hi], w.newResidual[lo:hi])
	copy(w.value[lo:hi], w.newValue[lo:hi])
	q.DotsAdd(sums[:w.count+1], column)
}

// Pop undoes the last Push, given the pair before it. Those that left stay out.
func (w *Window) Pop(value, residual []float64) {
	w.count = max(w.count-1, 0)
	w.setNewest(value, residual)
}

func (w *Window) slot(i int) int { return (w.first + i) % w.values.Len() }

// dropOldest removes the first column of R, and rotates what remains back to
// triangular form.
func (w *Window) dropOldest() {
	if len(w.rotations) > 0 {
		w.catchUp(w.along[:0])
	}
	w.first, w.count = w.slot(1), w.count-1
	copy(w.r.Data, w.r.Data[w.r.Stride:][:w.count*w.r.Stride])
	for i := range w.count {
		a, b := w.r.Row(i)[i], w.r.Row(i)[i+1]
		turn := rotation{1, 0}
		if length := math.Hypot(a, b); length > 0 {
			turn = rotation{a / length, b / length}
		}
		for j := i; j < w.count; j++ {
			turn.apply(w.r.Row(j)[i:])
		}
		turn.apply(w.along[i:])
		w.rotations = append(w.rotations, turn)
	}
}

// Direction stores −ΔV·γ in dst, where γ minimises ‖r − ΔR·γ‖ for the newest
// pair: the step from its value to where the residual should be least.
func (w *Window) Direction(dst []float64) {
	if w.alongIsStale && w.count > 0 {
		w.catchUp(w.along[:w.count])
	}
	gamma := floats.ScaleTo(w.gamma[:w.count], -1, w.along[:w.count])
	linalg.BackSubstitute(gamma, w.r)
	w.dst, w.alongIsStale = dst, false
	w.combine.Run()
}

func (w *Window) combineBlock(lo, hi, _ int, _ []float64) {
	values, unwrapped := w.values.Block(lo, hi), min(w.count, w.values.Len()-w.first)
	oldest := values.RowRange(w.first, values.Rows)
	oldest.Combine(w.dst[lo:hi], w.gamma[:unwrapped])
	values.CombineAdd(w.dst[lo:hi], w.gamma[unwrapped:w.count])
}
