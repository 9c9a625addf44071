package tensor

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/memory"
)

// Sparse is a tensor that stores some entries; all other cells are zero. It has
// no missing cells, and does not change once made.
type Sparse struct {
	shape   []int
	indices []int32 // len(shape) for each entry, in lexicographic order
	values  []float64
}

// NewSparse returns a tensor of 2 to 32 modes whose entry e has the value
// values[e] at indices[e*N : (e+1)*N], where N is len(shape). Entries at one
// index are summed. The arguments are copied.
func NewSparse(shape, indices []int, values []float64) (*Sparse, error) {
	if err := checkShape(shape); err != nil {
		return nil, err
	}
	n := len(shape)
	if len(indices) != n*len(values) {
		return nil, fmt.Errorf("tensor: %d values in %d modes need %d indices, not %d", len(values), n, n*len(values), len(indices))
	}
	if err := memory.Check(float64(len(indices))/2 + 2*float64(len(values))); err != nil { // the copies, and their order
		return nil, fmt.Errorf("tensor: a sparse tensor of %d entries %w", len(values), err)
	}
	at := func(e int) []int { return indices[e*n : (e+1)*n] }
	order := make([]int, len(values))
	for e := range order {
		if err := checkIndex(at(e), shape); err != nil {
			return nil, err
		}
		order[e] = e
	}
	slices.SortFunc(order, func(a, b int) int {
		if c := slices.Compare(at(a), at(b)); c != 0 {
			return c
		}
		return a - b
	})

	t := &Sparse{slices.Clone(shape), make([]int32, 0, len(indices)), make([]float64, 0, len(values))}
	for k, e := range order {
		if k == 0 || !slices.Equal(at(e), at(order[k-1])) {
			for _, i := range at(e) {
				t.indices = append(t.indices, int32(i))
			}
			t.values = append(t.values, 0)
		}
		sum := &t.values[len(t.values)-1]
		if *sum += values[e]; math.IsNaN(*sum) || math.IsInf(*sum, 0) {
			return nil, fmt.Errorf("tensor: the value at index %v is %v; a sparse tensor holds finite values only", at(e), *sum)
		}
	}
	return t, nil
}

func (*Sparse) isTensor() {}

// Shape returns a copy of the mode sizes.
func (t *Sparse) Shape() []int { return slices.Clone(t.shape) }

// Norm returns the Frobenius norm.
func (t *Sparse) Norm() float64 { return norm(t.values) }

// Len returns the number of stored entries.
func (t *Sparse) Len() int { return len(t.values) }

// All yields the index and value of each stored entry, with the last index
// running fastest. The index slice is reused from one entry to the next.
func (t *Sparse) All() iter.Seq2[[]int, float64] {
	return func(yield func([]int, float64) bool) {
		index := make([]int, len(t.shape))
		for e, v := range t.values {
			for mode := range index {
				index[mode] = int(t.indices[e*len(index)+mode])
			}
			if !yield(index, v) {
				return
			}
		}
	}
}
