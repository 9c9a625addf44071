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
)

// maxSize bounds a window, far above any useful one.
const maxSize = 10_000

// dependent is the share of a new difference that must lie outside the older ones.
const dependent = 1e-10

// A Window holds recent pairs of a value v and its residual r, as successive
// differences ΔV and ΔR = Q·R. Each operation is O(n·size) and allocates nothing.
type Window struct {
	q, r, values kernel.Mat // a row for each difference; r is transposed, values is a ring
	first, count int        // of the differences

	value, residual []float64 // the newest pair
	empty           bool

	gamma, scratch []float64
}

// New returns an empty window for vectors of length n that holds up to size differences.
func New(n, size int) (*Window, error) {
	if size < 1 || size > maxSize {
		return nil, fmt.Errorf("the window is %d; it must be from 1 to %d", size, maxSize)
	}
	size = min(size, n) // more would depend on each other
	if err := memory.Check(2 * float64(size+1) * float64(n)); err != nil {
		return nil, fmt.Errorf("a window of %d for %d variables %w", size, n, err)
	}
	return &Window{
		q: kernel.NewAligned(size, n), r: kernel.New(size, size), values: kernel.NewAligned(size, n),
		value: make([]float64, n), residual: make([]float64, n), empty: true,
		gamma: make([]float64, size), scratch: make([]float64, size),
	}, nil
}

// Len returns the number of differences.
func (w *Window) Len() int { return w.count }

// Clear empties the window.
func (w *Window) Clear() { w.first, w.count, w.empty = 0, 0, true }

// Forget keeps only the newest pair.
func (w *Window) Forget() { w.first, w.count = 0, 0 }

// Push adds a pair. The oldest ones leave if the window is full, or as long as
// the new difference depends on them.
func (w *Window) Push(value, residual []float64) {
	if !w.empty {
		w.addDifference(value, residual)
	}
	copy(w.value, value)
	copy(w.residual, residual)
	w.empty = false
}

func (w *Window) addDifference(value, residual []float64) {
	if w.count == w.q.Rows {
		w.dropOldest()
	}
	for {
		column, parts := floats.SubTo(w.q.Row(w.count), residual, w.residual), w.r.Row(w.count)
		clear(parts)
		size := kernel.Norm(column)
		if !(size > 1e-300 && kernel.Finite(size)) {
			w.Forget()
			return
		}
		rest := linalg.Deflate(column, w.q.RowRange(0, w.count), parts[:w.count], w.scratch)
		if rest > dependent*size {
			floats.Scale(1/rest, column)
			parts[w.count] = rest
			floats.SubTo(w.values.Row(w.slot(w.count)), value, w.value)
			w.count++
			return
		}
		w.dropOldest()
	}
}

// Pop undoes the last Push, given the pair before it. Those that left stay out.
func (w *Window) Pop(value, residual []float64) {
	w.count = max(w.count-1, 0)
	copy(w.value, value)
	copy(w.residual, residual)
}

func (w *Window) slot(i int) int { return (w.first + i) % w.values.Rows }

// dropOldest removes the first column of R, and rotates what remains back to
// triangular form.
func (w *Window) dropOldest() {
	w.first, w.count = w.slot(1), w.count-1
	copy(w.r.Data, w.r.Data[w.r.Stride:][:w.count*w.r.Stride])
	for i := range w.count {
		a, b := w.r.Row(i)[i], w.r.Row(i)[i+1]
		length := math.Hypot(a, b)
		c, s := a/length, b/length
		for j := i; j < w.count; j++ {
			column := w.r.Row(j)
			column[i], column[i+1] = c*column[i]+s*column[i+1], c*column[i+1]-s*column[i]
		}
		kernel.Rotate(w.q.RowRange(i, i+2), c, s)
	}
}

// Direction stores −ΔV·γ in dst, where γ minimises ‖r − ΔR·γ‖ for the newest
// pair: the step from its value to where the residual should be least.
func (w *Window) Direction(dst []float64) {
	gamma := w.gamma[:w.count]
	w.q.Dots(gamma, w.residual)
	linalg.BackSubstitute(gamma, w.r)
	floats.Scale(-1, gamma)
	unwrapped := min(w.count, w.values.Rows-w.first)
	oldest := w.values.RowRange(w.first, w.values.Rows)
	oldest.Combine(dst, gamma[:unwrapped])
	w.values.CombineAdd(dst, gamma[unwrapped:])
}
