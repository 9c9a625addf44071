package contract

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/tensor"
)

// BySlice holds a sparse tensor's entries grouped by their index in one mode.
type BySlice struct {
	Starts []int // slice i has entries Starts[i] to Starts[i+1]-1
	Values []float64
	// Others has each entry's indices in the other modes, as rows of a table
	// that stacks all factors.
	Others []uint32
	Ways   int
	Tasks  []int // task k has slices Tasks[k] to Tasks[k+1]-1
}

// StackOffsets returns where each mode starts in a table that stacks all factors.
func StackOffsets(shape []int) []int {
	offsets := make([]int, len(shape)+1)
	for mode, size := range shape {
		offsets[mode+1] = offsets[mode] + size
	}
	return offsets
}

// CheckGrouping returns an error unless there is memory to group t in each mode, and
// for a table that stacks all factors in rows of the given length.
func CheckGrouping(t *tensor.Sparse, row int) error {
	shape, slices := t.Shape(), 0.0
	for _, size := range shape {
		slices += float64(size)
	}
	modes := float64(len(shape))
	if err := memory.Check(slices*float64(row+2) + modes*float64(t.Len())*(modes+1)/2); err != nil {
		return fmt.Errorf("a sparse tensor of shape %v with %d entries %w", shape, t.Len(), err)
	}
	return nil
}

// GroupAll sorts the entries of t by each mode.
func GroupAll(t *tensor.Sparse, threads *team.Team) []BySlice {
	modes := make([]BySlice, len(t.Shape()))
	threads.Run(len(modes), Cost(t.Len(), 100), func(mode, _ int) { modes[mode] = groupBySlice(t, mode) })
	return modes
}

func groupBySlice(t *tensor.Sparse, mode int) BySlice {
	shape := t.Shape()
	offsets, size := StackOffsets(shape), shape[mode]
	s := BySlice{Starts: make([]int, size+1), Values: make([]float64, t.Len()), Ways: len(shape) - 1}
	s.Others = make([]uint32, s.Ways*t.Len())
	for index := range t.All() {
		s.Starts[index[mode]+1]++
	}
	for i := range size {
		s.Starts[i+1] += s.Starts[i]
	}
	next := append([]int(nil), s.Starts...)
	for index, v := range t.All() {
		e := next[index[mode]]
		next[index[mode]]++
		s.Values[e] = v
		others := s.Others[e*s.Ways:][:0]
		for m, i := range index {
			if m != mode {
				others = append(others, uint32(offsets[m]+i))
			}
		}
	}
	s.Tasks = Balance(s.Starts)
	return s
}

// Slice returns the entries of slice i.
func (s *BySlice) Slice(i int) (values []float64, others []uint32) {
	lo, hi := s.Starts[i], s.Starts[i+1]
	return s.Values[lo:hi], s.Others[lo*s.Ways : hi*s.Ways]
}

// Kronecker returns a ⊗ b in the storage of b, which has the capacity.
func Kronecker(a, b []float64) []float64 {
	n := len(b)
	product := b[:len(a)*n]
	if n == 1 {
		return floats.ScaleTo(product, b[0], a)
	}
	for i := len(a) - 1; i >= 0; i-- {
		floats.ScaleTo(product[i*n:][:n], a[i], b)
	}
	return product
}
