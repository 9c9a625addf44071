package archive

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

var errIndices = errors.New("the sparse matrix is damaged: its indices do not fit its shape")

// findCompressed returns the matrix that scipy.sparse.save_npz has written, and
// marks its parts. It also knows pydata's compressed tensors, to refuse them.
func findCompressed(candidates []candidate) (c candidate, found bool) {
	parts := map[string]array.Array{}
	for _, c := range candidates {
		parts[c.Name] = c.Array
	}
	has := func(name string) bool { return parts[name].Name != "" }
	if !has("data") || !has("shape") || dims.Volume(parts["shape"].Shape) > array.MaxModes {
		return c, false
	}
	sizes, _ := parts["shape"].Values()
	shape, format := asShape(sizes), ""
	if read := parts["format"].Strings; read != nil {
		names, _ := read()
		format = strings.Join(names, "")
	}
	c = candidate{Array: array.Array{Name: format, Shape: shape}, note: "SciPy sparse matrix"}
	switch {
	case format == "csr" || format == "csc" || format == "bsr":
		m := compressed{parts["indptr"], parts["indices"], parts["data"], format == "csc", format == "bsr"}
		c.readSparse = func() (*load.Entries, error) { return m.read(shape) }
	case format == "dia":
		c.readSparse = func() (*load.Entries, error) { return readDiagonals(parts["offsets"], parts["data"], shape) }
	case format == "coo" && !has("coords"):
		c.readSparse = func() (*load.Entries, error) { return readPairs(parts["row"], parts["col"], parts["data"], shape) }
	case has("indptr") && has("indices"):
		c.Name = "data"
		c.Unusable = errors.New("it is compressed in an unknown way; save it with sparse.save_npz(\"x.npz\", x.tocoo()) or scipy.sparse.save_npz")
	default:
		return c, false
	}
	if c.Unusable == nil && len(shape) != 2 {
		c.Unusable = fmt.Errorf("its shape is %v, and not that of a matrix with cells", sizes)
	}
	for i := range candidates {
		candidates[i].isPart = slices.Contains([]string{"data", "shape", "format", "indptr", "indices", "offsets", "row", "col"}, candidates[i].Name)
	}
	return c, true
}

// valuesOf reads the parts of a sparse matrix, each with its last index fastest.
func valuesOf(parts ...array.Array) (all [][]float64, err error) {
	for _, a := range parts {
		if a.Open == nil {
			return nil, errors.New("the sparse matrix is damaged: one of its arrays is not there")
		}
		values, err := a.Values()
		if err == nil && len(values) > 0 && a.ColumnMajor && len(a.Shape) > 1 {
			var dense *tensor.Dense
			if dense, err = a.Dense(); err == nil {
				values = dense.Data()
			}
		}
		if err != nil {
			return nil, err
		}
		all = append(all, values)
	}
	return all, nil
}

// A compressed matrix lists where each of its rows or columns starts among its
// indices and values. Each value may be a block of cells.
type compressed struct {
	starts, indices, values array.Array
	byColumns, inBlocks     bool
}

func (m compressed) read(shape []int) (*load.Entries, error) {
	parts, err := valuesOf(m.starts, m.indices, m.values)
	if err != nil {
		return nil, err
	}
	starts, indices, values := parts[0], parts[1], parts[2]
	lines, across, height, width := shape[0], shape[1], 1, 1
	if m.byColumns {
		lines, across = across, lines
	}
	if m.inBlocks {
		if len(m.values.Shape) != 3 || slices.Min(m.values.Shape[1:]) == 0 || dims.Volume(m.values.Shape[1:]) > math.MaxInt32 {
			return nil, errIndices
		}
		height, width = m.values.Shape[1], m.values.Shape[2]
	}
	if lines%height != 0 || across%width != 0 || len(starts)-1 != lines/height || starts[0] != 0 {
		return nil, errIndices
	}
	e, err := load.NewEntries(len(values), 2)
	if err != nil {
		return nil, err
	}
	block := height * width
	for line, end := range starts[1:] {
		first := int(starts[line])
		if !isWhole(end, first, min(len(indices), len(values)/block)) {
			return nil, errIndices
		}
		for k := first; k < int(end); k++ {
			if !isWhole(indices[k], 0, across/width-1) {
				return nil, errIndices
			}
			for cell, v := range values[k*block:][:block] {
				index := []int32{int32(line*height + cell/width), int32(int(indices[k])*width + cell%width)}
				if m.byColumns {
					slices.Reverse(index)
				}
				if v != 0 || block == 1 { // zeros only pad a block
					e.Add(index, v)
				}
			}
		}
	}
	return e, nil
}

// readDiagonals reads a row of values for each diagonal, placed by their columns.
func readDiagonals(offsets, data array.Array, shape []int) (*load.Entries, error) {
	parts, err := valuesOf(offsets, data)
	if err != nil {
		return nil, err
	}
	if len(data.Shape) != 2 || data.Shape[0] != len(parts[0]) {
		return nil, errIndices
	}
	e, err := load.NewEntries(len(parts[1]), 2)
	if err != nil {
		return nil, err
	}
	length := data.Shape[1]
	for d, offset := range parts[0] {
		if offset != math.Trunc(offset) {
			return nil, errIndices
		}
		for column, v := range parts[1][d*length:][:min(length, shape[1])] {
			if row := float64(column) - offset; v != 0 && isWhole(row, 0, shape[0]-1) {
				e.Add([]int32{int32(row), int32(column)}, v)
			}
		}
	}
	return e, nil
}

func readPairs(row, col, data array.Array, shape []int) (*load.Entries, error) {
	parts, err := valuesOf(row, col, data)
	if err != nil {
		return nil, err
	}
	rows, columns, values := parts[0], parts[1], parts[2]
	if len(rows) != len(values) || len(columns) != len(values) {
		return nil, errIndices
	}
	e, err := load.NewEntries(len(values), 2)
	if err != nil {
		return nil, err
	}
	for k, v := range values {
		if !isWhole(rows[k], 0, shape[0]-1) || !isWhole(columns[k], 0, shape[1]-1) {
			return nil, errIndices
		}
		e.Add([]int32{int32(rows[k]), int32(columns[k])}, v)
	}
	return e, nil
}
