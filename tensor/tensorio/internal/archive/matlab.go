package archive

import (
	"math"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
)

// matCandidates applies the conventions of the MATLAB toolboxes: a tensor object
// has the fields data and size, and the N-way Toolbox keeps
// an unfolded X beside its shape DimX.
func (f reader) matCandidates(variables []matfile.Variable) []candidate {
	dense := map[string]array.Array{}
	for _, v := range variables {
		if v.Sparse == nil && v.Unusable == nil {
			dense[v.Name] = v.Array
		}
	}
	sizes := func(name string) []int { return f.shapeIn(dense[name]) }
	var candidates []candidate
	for _, v := range variables {
		c := candidate{Array: v.Array}
		owner, field := splitName(v.Name)
		switch {
		case v.Unusable != nil:
		case v.Sparse != nil:
			c.note, c.readSparse = "sparse matrix", func() (*load.Entries, error) {
				return compressed{starts: v.Sparse.Starts, indices: v.Sparse.Rows, values: v.Sparse.Values, byColumns: true}.read(v.Shape)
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
func (f reader) shapeIn(a array.Array) []int {
	if cells := dims.Volume(a.Shape); cells < 2 || cells > array.MaxModes {
		return nil
	}
	return asShape(f.lookUp(a))
}

func asShape(sizes []float64) (shape []int) {
	for _, size := range sizes {
		if !isWhole(size, 1, math.MaxInt32) {
			return nil
		}
		shape = append(shape, int(size))
	}
	return shape
}

func isWhole(v float64, least, most int) bool {
	return v == math.Trunc(v) && float64(least) <= v && v <= float64(most)
}
