package tensor

import (
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
)

// Dense is a tensor that stores every cell, with the last index running fastest
// as in NumPy. A NaN is a missing cell.
type Dense struct {
	shape []int
	data  []float64
}

// NewDense returns a tensor of 2 to 32 modes. Like gonum's mat.NewDense, it
// uses data as its storage, and allocates zeros if data is nil.
func NewDense(shape []int, data []float64) (*Dense, error) {
	if err := checkShape(shape); err != nil {
		return nil, err
	}
	cells := dims.Volume(shape)
	if data == nil {
		if err := memory.Check(cells); err != nil {
			return nil, fmt.Errorf("tensor: the shape %v is too large for a dense tensor: it %w", shape, err)
		}
		data = memory.Floats(int(cells))
	}
	if float64(len(data)) != cells {
		return nil, fmt.Errorf("tensor: the shape %v has %.0f cells, but there are %d values", shape, cells, len(data))
	}
	return &Dense{slices.Clone(shape), data}, nil
}

func (*Dense) isTensor() {}

// Shape returns a copy of the mode sizes.
func (t *Dense) Shape() []int { return slices.Clone(t.shape) }

// Data returns the tensor's storage, not a copy.
func (t *Dense) Data() []float64 { return t.data }

// Norm returns the Frobenius norm of the cells that are not missing.
func (t *Dense) Norm() float64 { return norm(t.data) }

// At returns one cell. Like indexing a slice, it panics outside the shape.
func (t *Dense) At(index ...int) float64 { return t.data[t.offset(index)] }

// Set stores v in one cell. Like indexing a slice, it panics outside the shape.
func (t *Dense) Set(v float64, index ...int) { t.data[t.offset(index)] = v }

func (t *Dense) offset(index []int) int {
	if err := checkIndex(index, t.shape); err != nil {
		panic(err)
	}
	offset := 0
	for mode, i := range index {
		offset = offset*t.shape[mode] + i
	}
	return offset
}

// Missing returns the number of missing cells.
func (t *Dense) Missing() int {
	count := 0
	for _, v := range t.data {
		if math.IsNaN(v) {
			count++
		}
	}
	return count
}

// Masked returns a copy of t in which each cell is missing where observed, laid
// out like [Dense.Data], is false.
func (t *Dense) Masked(observed []bool) (*Dense, error) {
	if len(observed) != len(t.data) {
		return nil, fmt.Errorf("tensor: the mask has %d cells, and the tensor %d", len(observed), len(t.data))
	}
	masked, err := NewDense(t.shape, nil)
	if err != nil {
		return nil, err
	}
	copy(masked.data, t.data)
	for i, seen := range observed {
		if !seen {
			masked.data[i] = math.NaN()
		}
	}
	return masked, nil
}
