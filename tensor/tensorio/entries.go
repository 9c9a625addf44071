package tensorio

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
)

// A missing value makes a list of entries dense, unasked. That is refused where
// the tensor has over freeCells cells, and over cellsPerEntry for each entry.
const (
	freeCells     = 1 << 24
	cellsPerEntry = 10_000
)

// entries are the cells that a file lists. A NaN is a missing value.
type entries struct {
	indices []int32 // one for each mode, entry after entry
	values  []float64
}

func (e *entries) add(index []int32, value float64) {
	if len(e.values) == cap(e.values) { // doubling copies less than append's growth
		e.values = slices.Grow(e.values, len(e.values)+1)
		e.indices = slices.Grow(e.indices, len(index)*(cap(e.values)-len(e.values)))
	}
	e.indices = append(e.indices, index...)
	e.values = append(e.values, value)
}

// assemble makes the tensor of entries whose indices count from 0 and lie
// within shape. It is sparse unless cells are missing.
func (f *File) assemble(e *entries, shape []int, opts Options) (tensor.Tensor, error) {
	if opts.AbsentMissing {
		return f.assembleDense(e, shape, math.NaN())
	}
	if !slices.ContainsFunc(e.values, math.IsNaN) {
		t, err := tensor.NewSparse(shape, e.sorted(shape), e.values)
		if err != nil {
			return nil, err
		}
		f.warnOfRepeats(len(e.values) - t.Len())
		return t, nil
	}
	if dims.Volume(shape) > max(freeCells, cellsPerEntry*float64(len(e.values))) {
		return nil, fmt.Errorf("some values are missing (NA), which takes a dense tensor, and %s is too large for %d entries; remove those entries",
			dims.Format(shape), len(e.values))
	}
	return f.assembleDense(e, shape, 0)
}

func (f *File) assembleDense(e *entries, shape []int, absent float64) (tensor.Tensor, error) {
	t, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	data := t.Data()
	for i := range data {
		data[i] = absent
	}
	listed, repeats := make([]bool, len(data)), 0
	for k, v := range e.values {
		index, offset := e.indices[k*len(shape):][:len(shape)], 0
		for mode, i := range index {
			offset = offset*shape[mode] + int(i)
		}
		if listed[offset] {
			repeats++
		}
		if !listed[offset] || math.IsNaN(data[offset]) {
			data[offset] = v
		} else if !math.IsNaN(v) {
			data[offset] += v
		}
		if listed[offset] = true; math.IsInf(data[offset], 0) {
			return nil, fmt.Errorf("the values at index %v (counted from 0) have an infinite sum", index)
		}
	}
	f.warnOfRepeats(repeats)
	return t, nil
}

func (f *File) warnOfRepeats(count int) {
	if count > 0 {
		f.warnf("%s at an index that is listed before: duplicates are summed", counted(count, "entry is", "entries are"))
	}
}

func counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprint(count, " ", many)
}

// sorted returns the indices for tensor.NewSparse. Where an index fits in one
// word, it first sorts them and the values by radix, which is several times
// faster than the comparisons that NewSparse would need.
func (e *entries) sorted(shape []int) []int {
	indices := make([]int, len(e.indices))
	widths, total := make([]int, len(shape)), 0
	for mode, size := range shape {
		widths[mode] = bits.Len(uint(size - 1))
		total += widths[mode]
	}
	if total > 64 {
		for k, i := range e.indices {
			indices[k] = int(i)
		}
		return indices
	}
	keys := make([]uint64, len(e.values))
	for k := range keys {
		for mode, width := range widths {
			keys[k] = keys[k]<<width | uint64(e.indices[k*len(shape)+mode])
		}
	}
	if !slices.IsSorted(keys) {
		keys, e.values = radixSort(keys, e.values, total)
	}
	for k, key := range keys {
		for mode, width := range slices.Backward(widths) {
			indices[k*len(shape)+mode] = int(key & (1<<width - 1))
			key >>= width
		}
	}
	return indices
}

// radixSort is stable, so that duplicates are summed in the order of the file.
func radixSort(keys []uint64, values []float64, width int) ([]uint64, []float64) {
	const digit = 11
	spareKeys, spareValues := make([]uint64, len(keys)), make([]float64, len(keys))
	for shift := 0; shift < width; shift += digit {
		var next [1 << digit]int
		for _, key := range keys {
			next[key>>shift%(1<<digit)]++
		}
		start := 0
		for d, count := range next {
			next[d], start = start, start+count
		}
		for k, key := range keys {
			to := &next[key>>shift%(1<<digit)]
			spareKeys[*to], spareValues[*to] = key, values[k]
			*to++
		}
		keys, spareKeys, values, spareValues = spareKeys, keys, spareValues, values
	}
	return keys, values
}
