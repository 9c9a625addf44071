package archive

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// The names under which a sparse tensor is kept as a list of indices and values: by
// the Tensor Toolbox, by pydata's sparse, and by people who save those arrays.
var (
	indexNames = []string{"subs", "coords", "indices"}
	valueNames = []string{"vals", "data", "values"}
	shapeNames = []string{"size", "shape", "sz", "siz", "dims"}
)

// withIndexLists adds a candidate for each such list, whose indices count from base.
func (f reader) withIndexLists(candidates []candidate, base int) []candidate {
	places := map[string]int{}
	for i, c := range candidates {
		if c.readSparse == nil {
			places[c.Name] = i
		}
	}
	all := slices.Clone(candidates)
	for i, c := range candidates {
		owner, field := splitName(c.Name)
		if !slices.Contains(indexNames, field) || c.readSparse != nil || c.Unusable != nil || len(c.Shape) != 2 {
			continue
		}
		parts := []int{i}
		beside := func(names ...string) (a array.Array) {
			for _, name := range names {
				if place, found := places[owner+name]; found {
					parts = append(parts, place)
					return candidates[place].Array
				}
			}
			return a
		}
		l := indexList{indices: c.Array, values: beside(valueNames...), base: base}
		list, found := f.listCandidate(l, f.shapeIn(beside(shapeNames...)))
		if !found {
			continue
		}
		if list.Name, list.loose = strings.TrimSuffix(owner, "."), owner == ""; list.loose {
			list.Name = field + "+" + l.values.Name
		}
		if fill := beside("fill_value"); fill.Name != "" {
			list.setFill(f.lookUp(fill))
		}
		for _, part := range parts {
			all[part].isPart = true
		}
		all = append(all, list)
	}
	return all
}

func (c *candidate) setFill(fill []float64) {
	if c.absentMissing = len(fill) == 1 && math.IsNaN(fill[0]); len(fill) == 1 && fill[0] != 0 && !c.absentMissing {
		c.Unusable = fmt.Errorf("its absent cells are %v, not 0 or NaN; save it with numpy.save(\"x.npy\", x.todense())", fill[0])
	}
}

// An indexList has a matrix of indices, with a row or a column for each value.
type indexList struct {
	indices, values array.Array
	base            int
	rowIsMode       bool
}

// listCandidate reports whether the arrays of l belong together. With no shape, it
// takes the largest indices.
func (f reader) listCandidate(l indexList, shape []int) (c candidate, found bool) {
	count, rows, columns := dims.Volume(l.values.Shape), l.indices.Shape[0], l.indices.Shape[1]
	if len(l.values.Shape) == 0 || count > float64(slices.Max(l.values.Shape)) {
		return c, false
	}
	_, field := splitName(l.indices.Name)
	modes := columns
	if l.rowIsMode = float64(columns) == count && (rows != columns || field != "subs"); l.rowIsMode {
		modes = rows
	}
	isDeclared := shape != nil
	if shape == nil && count*float64(modes) == dims.Volume(l.indices.Shape) && load.CheckOrder(modes) == nil {
		indices := f.lookUp(l.indices)
		largest := make([]float64, modes)
		for k := range len(indices) / modes {
			for mode := range largest {
				largest[mode] = max(largest[mode], indices[l.offset(k, mode)]+float64(1-l.base))
			}
		}
		shape = asShape(largest)
		c.note = ", shaped by its largest indices"
	}
	c.Shape, c.note = shape, fmt.Sprintf("sparse, indices counted from %d%s", l.base, c.note)
	c.readSparse = func() (*load.Entries, error) {
		if rows == columns && field == "indices" {
			return l.readSquare(shape, isDeclared)
		}
		return l.read(shape)
	}
	return c, shape != nil
}

// offset is where the file keeps an entry's index in a mode.
func (l indexList) offset(entry, mode int) int {
	row, column := l.cell(entry, mode)
	if l.indices.ColumnMajor {
		return column*l.indices.Shape[0] + row
	}
	return row*l.indices.Shape[1] + column
}

func (l indexList) cell(entry, mode int) (row, column int) {
	if l.rowIsMode {
		return mode, entry
	}
	return entry, mode
}

func (l indexList) read(shape []int) (*load.Entries, error) {
	indices, indicesErr := l.indices.Values()
	values, valuesErr := l.values.Values()
	if err := cmp.Or(indicesErr, valuesErr); err != nil {
		return nil, err
	}
	_, name := splitName(l.indices.Name)
	if rows, columns := l.cell(len(values), len(shape)); len(indices)+len(values) > 0 && !slices.Equal(l.indices.Shape, []int{rows, columns}) {
		return nil, fmt.Errorf("%s is %s, which does not fit %d values in %d modes", name, dims.Format(l.indices.Shape), len(values), len(shape))
	}
	e, err := load.NewEntries(len(values), len(shape))
	if err != nil {
		return nil, err
	}
	e.Values = append(e.Values, values...)
	for k := range values {
		for mode, size := range shape {
			i := indices[l.offset(k, mode)]
			if !isWhole(i, l.base, size-1+l.base) {
				row, column := l.cell(k, mode)
				return nil, fmt.Errorf("%s(%d,%d) is %v, which is outside the shape %s when counted from %d", name, row+l.base, column+l.base, i, dims.Format(shape), l.base)
			}
			e.Indices = append(e.Indices, int32(int(i)-l.base))
		}
	}
	return e, nil
}

// readSquare reads indices that NumPy's argwhere and TensorFlow would give a row for each
// entry, and PyTorch a column, if only one of those fits a declared shape or both give the same.
func (l indexList) readSquare(shape []int, isDeclared bool) (*load.Entries, error) {
	byColumns, columnsErr := l.read(shape)
	l.rowIsMode = false
	byRows, rowsErr := l.read(shape)
	switch {
	case columnsErr != nil:
		return byRows, rowsErr
	case rowsErr != nil && isDeclared, rowsErr == nil && slices.Equal(byRows.Indices, byColumns.Indices):
		return byColumns, nil
	}
	return nil, errors.New(`the indices are a square array, so an entry could be a row, as numpy.argwhere gives it, or a column, as numpy.nonzero does; save them as "subs" for rows, or as "coords" for columns`)
}
