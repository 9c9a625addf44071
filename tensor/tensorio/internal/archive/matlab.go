package archive

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
)

// maxSizeVectors bounds how many vectors of sizes are read to list one file,
// since each may have to be unpacked from the start of its variable.
const maxSizeVectors = 256

// matCandidates applies the conventions of the MATLAB toolboxes: a tensor object
// has the fields data and size, an sptensor has subs, vals and size, and the
// N-way Toolbox keeps an unfolded X beside its shape DimX.
func (f reader) matCandidates(variables []matfile.Variable) []candidate {
	dense := map[string]array.Array{}
	for _, v := range variables {
		if v.Sparse == nil && v.Unusable == nil {
			dense[v.Name] = v.Array
		}
	}
	budget := maxSizeVectors
	sizes := func(name string) []int {
		a, found := dense[name]
		if !found || budget == 0 {
			return nil
		}
		budget--
		return shapeIn(a)
	}
	var candidates []candidate
	for _, v := range variables {
		c := candidate{Array: v.Array}
		owner, field := "", v.Name
		if dot := strings.LastIndexByte(v.Name, '.'); dot >= 0 {
			owner, field = v.Name[:dot+1], v.Name[dot+1:]
		}
		switch values, hasValues := dense[owner+"vals"]; {
		case v.Unusable != nil:
		case v.Sparse != nil:
			c.note, c.readSparse = "sparse matrix", func() (*load.Entries, error) { return readColumns(v.Sparse, v.Shape) }
		case owner != "" && field == "subs" && hasValues:
			if shape := sizes(owner + "size"); shape != nil {
				c.Name, c.Shape, c.note = strings.TrimSuffix(owner, "."), shape, "sptensor"
				c.readSparse = func() (*load.Entries, error) { return readSubscripts(v.Array, values, shape) }
			}
		case owner != "" && field == "data":
			// MATLAB drops trailing modes of size 1, and the object keeps them.
			if shape := sizes(owner + "size"); fits(shape, c.Shape) {
				c.Shape = shape
			}
		case len(v.Shape) == 2:
			if shape := sizes(owner + "Dim" + field); fits(shape, c.Shape) {
				c.Shape, c.note = shape, "folded by Dim"+field
			} else if shape != nil {
				f.Warnf("%q (%s) is not folded, since Dim%s (%s) does not fit it", v.Name, dims.Format(v.Shape), field, dims.Format(shape))
			}
		}
		candidates = append(candidates, c)
	}
	return candidates
}

// fits reports whether shape is a folding of stored that keeps its first mode.
func fits(shape, stored []int) bool {
	return len(shape) > 0 && len(stored) > 0 && shape[0] == stored[0] && dims.Volume(shape) == dims.Volume(stored)
}

// shapeIn returns the sizes that a holds, or nil if it holds something else.
func shapeIn(a array.Array) []int {
	if cells := dims.Volume(a.Shape); cells < 2 || cells > array.MaxModes {
		return nil
	}
	values, err := a.Values()
	if err != nil {
		return nil
	}
	shape := make([]int, len(values))
	for mode, size := range values {
		if !isWhole(size, 1, math.MaxInt32) {
			return nil
		}
		shape[mode] = int(size)
	}
	return shape
}

func isWhole(v float64, least, most int) bool {
	return v == math.Trunc(v) && float64(least) <= v && v <= float64(most)
}

func readSubscripts(subs, vals array.Array, shape []int) (*load.Entries, error) {
	subscripts, subsErr := subs.Values()
	values, valsErr := vals.Values()
	if err := errors.Join(subsErr, valsErr); err != nil {
		return nil, err
	}
	count := len(values)
	if len(subscripts) != count*len(shape) || count > 0 && subs.Shape[0] != count {
		return nil, fmt.Errorf("subs is %s, which does not fit %d values in %d modes", dims.Format(subs.Shape), count, len(shape))
	}
	e := &load.Entries{Values: values, Indices: make([]int32, 0, len(subscripts))}
	for row := range count {
		for mode, size := range shape {
			i := subscripts[mode*count+row]
			if !isWhole(i, 1, size) {
				return nil, fmt.Errorf("subs(%d,%d) is %v, which is outside the shape %s", row+1, mode+1, i, dims.Format(shape))
			}
			e.Indices = append(e.Indices, int32(i)-1)
		}
	}
	return e, nil
}

func readColumns(c *matfile.Columns, shape []int) (*load.Entries, error) {
	rows, rowsErr := c.Rows.Values()
	starts, startsErr := c.Starts.Values()
	values, valuesErr := c.Values.Values()
	if err := errors.Join(rowsErr, startsErr, valuesErr); err != nil {
		return nil, err
	}
	damaged := errors.New("the sparse matrix is damaged: its indices do not fit its shape")
	if len(starts)-1 != shape[1] || starts[0] != 0 {
		return nil, damaged
	}
	e := new(load.Entries)
	for column, end := range starts[1:] {
		if !isWhole(end, len(e.Values), min(len(rows), len(values))) {
			return nil, damaged
		}
		for k := len(e.Values); k < int(end); k++ {
			if !isWhole(rows[k], 0, shape[0]-1) {
				return nil, damaged
			}
			e.Add([]int32{int32(rows[k]), int32(column)}, values[k])
		}
	}
	return e, nil
}
