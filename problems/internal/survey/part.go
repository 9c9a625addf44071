package survey

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// without returns d with some more cells missing. Their indices come one after another.
func without(d contract.Data, indices []int) (contract.Data, error) {
	if len(indices) == 0 {
		return d, nil
	}
	order := len(d.Shape)
	d.Missing += len(indices) / order
	if d.Sparse == nil {
		d.Cells = slices.Clone(d.Cells)
		for index := range slices.Chunk(indices, order) {
			d.Cells[cellKey(index, d.Shape)] = math.NaN()
		}
		return d, nil
	}
	if !d.Listed {
		d.Hidden = slices.Concat(d.Hidden, indices)
	}
	gone := cellSet(indices, d.Shape)
	var kept []int
	var values []float64
	for index, v := range d.All() {
		if !gone[cellKey(index, d.Shape)] {
			kept, values = append(kept, index...), append(values, v)
		}
	}
	var err error
	d.Sparse, err = tensor.NewSparse(d.Shape, kept, values)
	return d, err
}

// cellKey is a cell's offset in a dense tensor. It is unique up to 2⁶⁴ cells, and all but unique beyond.
func cellKey(index, shape []int) (key uint64) {
	for n, i := range index {
		key = key*uint64(shape[n]) + uint64(i)
	}
	return key
}

func cellSet(indices, shape []int) map[uint64]bool {
	set := map[uint64]bool{}
	for index := range slices.Chunk(indices, len(shape)) {
		set[cellKey(index, shape)] = true
	}
	return set
}

// meanCell is over the observed cells, with the zeros of a sparse tensor.
func meanCell(d contract.Data) float64 {
	sum := 0.0
	for _, v := range d.All() {
		if !math.IsNaN(v) {
			sum += v
		}
	}
	return sum / d.ObservedCells()
}

func countNonzero(d contract.Data) (count float64) {
	for _, v := range d.All() {
		if math.Abs(v) > 0 {
			count++
		}
	}
	return count
}
