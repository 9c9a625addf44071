package vector

import (
	"iter"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
)

// Rows are several vectors, stored block by block: the first block of each, then
// the second of each, and so on. A pass over all of them thus reads memory in order.
type Rows struct {
	count, stride int
	data          []float64
	identity      *int // for vectors may have no entries
}

// NewRows returns count vectors of n zeros.
func NewRows(count, n int) Rows {
	stride := kernel.Padded(min(n, Block))
	return Rows{count, stride, memory.Floats((n + Block - 1) / Block * count * stride), new(int)}
}

// Len returns the number of vectors.
func (r *Rows) Len() int { return r.count }

// Shares reports whether two Rows have the same storage.
func (r *Rows) Shares(other *Rows) bool { return r.identity == other.identity }

// Block returns the entries that a [Body] is called for, with a row for each vector.
func (r *Rows) Block(lo, hi int) kernel.Mat {
	return kernel.Mat{Rows: r.count, Cols: hi - lo, Stride: r.stride, Data: r.data[lo*r.count:]}
}

// Blocks yields the ends of each block of n entries.
func Blocks(n int) iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		for lo := 0; lo < n && yield(lo, min(lo+Block, n)); lo += Block {
		}
	}
}
