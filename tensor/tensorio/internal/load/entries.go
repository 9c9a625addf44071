package load

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
)

// A missing value makes a list of entries dense, unasked. That is refused where
// the tensor has over freeCells cells, and over cellsPerEntry for each entry.
const (
	freeCells     = 1 << 24
	cellsPerEntry = 10_000
)

// Entries are the cells that a file lists. A NaN is a missing value.
type Entries struct {
	Indices []int32 // one for each mode, entry after entry
	Values  []float64
}

// NewEntries makes room for count entries, if memory allows a tensor to be made of them.
func NewEntries(count, modes int) (*Entries, error) {
	if err := checkEntries(count, modes, float64(modes)/2+1); err != nil {
		return nil, err
	}
	return &Entries{make([]int32, 0, count*modes), make([]float64, 0, count)}, nil
}

// checkEntries asks for the memory to sort entries into a sparse tensor, and more words for each.
func checkEntries(count, modes int, more float64) error {
	const sorting = 5 // words: a key, a spare key and value, a place in the order, and the value's copy
	if err := memory.Check(float64(count) * (1.5*float64(modes) + sorting + more)); err != nil {
		return fmt.Errorf("there are too many entries: a list of %d %w", count, err)
	}
	return nil
}

// Add lists one more cell.
func (e *Entries) Add(index []int32, value float64) {
	if len(e.Values) == cap(e.Values) { // doubling copies less than append's growth
		e.Values = slices.Grow(e.Values, len(e.Values)+1)
		e.Indices = slices.Grow(e.Indices, len(index)*(cap(e.Values)-len(e.Values)))
	}
	e.Indices = append(e.Indices, index...)
	e.Values = append(e.Values, value)
}

// Assemble makes the tensor of entries whose indices count from 0 and lie
// within shape. It is sparse unless cells are missing.
func (f *File) Assemble(e *Entries, shape []int, opts Options) (tensor.Tensor, error) {
	const cellsPerListed, bytesPerCell = 25, 9.0
	cells := dims.Volume(shape)
	tooLarge := cells < math.MaxInt64 && memory.Check(cells*bytesPerCell/8) != nil // beyond that, the shape is more likely a slip
	if opts.AbsentMissing && (opts.List && cells > cellsPerListed*float64(len(e.Values)) || tooLarge) {
		return f.AssembleList(e, shape, nil)
	}
	if opts.AbsentMissing {
		return f.AssembleDense(e, shape, math.NaN())
	}
	if !slices.ContainsFunc(e.Values, math.IsNaN) {
		return f.assembleSparse(e, shape)
	}
	if dims.Volume(shape) > max(freeCells, cellsPerEntry*float64(len(e.Values))) {
		return nil, fmt.Errorf("some values are missing (NA), which takes a dense tensor, and %s is too large for %d entries; remove those entries",
			dims.Format(shape), len(e.Values))
	}
	return f.AssembleDense(e, shape, 0)
}

// AssembleList makes the tensor in which only the entries that have a value, and
// belong to the part if there is one, are observed.
func (f *File) AssembleList(e *Entries, shape []int, part *Share) (tensor.Tensor, error) {
	kept := Entries{e.Indices[:0], e.Values[:0]}
	for k, v := range e.Values {
		if index := e.Indices[k*len(shape):][:len(shape)]; !math.IsNaN(v) && (part == nil || part.Holds(index)) {
			kept.Indices, kept.Values = append(kept.Indices, index...), append(kept.Values, v)
		}
	}
	entries, err := f.assembleSparse(&kept, shape)
	if err != nil {
		return nil, err
	}
	return tensor.NewObserved(entries)
}

func (f *File) assembleSparse(e *Entries, shape []int) (*tensor.Sparse, error) {
	t, err := e.Sparse(shape)
	if err == nil {
		f.warnOfRepeats(len(e.Values) - t.Len())
	}
	return t, err
}

// Sparse makes the tensor of entries that have no missing value, and uses them up.
func (e *Entries) Sparse(shape []int) (*tensor.Sparse, error) {
	if err := checkEntries(len(e.Values), len(shape), 0); err != nil {
		return nil, err
	}
	indices := e.sorted(shape)
	return tensor.NewSparse(shape, indices, e.Values)
}

// AssembleDense makes a dense tensor, with absent in the cells that are not listed.
func (f *File) AssembleDense(e *Entries, shape []int, absent float64) (tensor.Tensor, error) {
	t, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	data := t.Data()
	if err := memory.Check(float64(len(data)) / 8); err != nil {
		return nil, fmt.Errorf("filling the %s tensor %w", dims.Format(shape), err)
	}
	for i := range data {
		data[i] = absent
	}
	listed, repeats := make([]bool, len(data)), 0
	for k, v := range e.Values {
		index, offset := e.Indices[k*len(shape):][:len(shape)], 0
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
		f.Warnf("%s at an index that is listed before: duplicates are summed", Counted(count, "entry is", "entries are"))
	}
}

// sorted returns the indices for tensor.NewSparse. Where an index fits in one
// word, it first sorts them and the values by radix, which is several times
// faster than the comparisons that NewSparse would need.
func (e *Entries) sorted(shape []int) []int {
	indices := make([]int, len(e.Indices))
	widths, total := make([]int, len(shape)), 0
	for mode, size := range shape {
		widths[mode] = bits.Len(uint(size - 1))
		total += widths[mode]
	}
	if total > 64 {
		for k, i := range e.Indices {
			indices[k] = int(i)
		}
		return indices
	}
	keys := make([]uint64, len(e.Values))
	for k := range keys {
		for mode, width := range widths {
			keys[k] = keys[k]<<width | uint64(e.Indices[k*len(shape)+mode])
		}
	}
	if !slices.IsSorted(keys) {
		keys, e.Values = radixSort(keys, e.Values, total)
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
