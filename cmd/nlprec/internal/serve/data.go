package serve

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// axes are the names and labels of some modes. Either list is nil, or has an item for each mode.
type axes struct {
	ModeNames []string
	Labels    [][]string // nil for a mode that has none
}

func (a axes) check(shape []int) error {
	if a.ModeNames != nil && len(a.ModeNames) != len(shape) || a.Labels != nil && len(a.Labels) != len(shape) {
		return fmt.Errorf("there are %d names and %d lists of labels for %d modes", len(a.ModeNames), len(a.Labels), len(shape))
	}
	for mode, labels := range a.Labels {
		if labels != nil && len(labels) != shape[mode] {
			return fmt.Errorf("mode %d has %d labels for its %d indices", mode, len(labels), shape[mode])
		}
	}
	return nil
}

// cells are a tensor: dense, or sparse if there are indices.
type cells struct {
	axes
	Values  *array
	Indices *array // a row for each value
	Shape   []int  // of a sparse one
}

// file returns nil for cells that were not given.
func (c *call) file(name string, from *cells) (*tensorio.File, error) {
	if from == nil {
		return nil, nil
	}
	t, err := c.tensor(from)
	if err == nil {
		err = from.check(t.Shape())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &tensorio.File{Tensor: t, ModeNames: from.ModeNames, Labels: from.Labels}, nil
}

func (c *call) tensor(from *cells) (tensor.Tensor, error) {
	if from.Indices == nil {
		return c.dense(from.Values)
	}
	values, valuesErr := c.floats(from.Values)
	places, placesErr := c.floats(from.Indices)
	if err := errors.Join(valuesErr, placesErr); err != nil {
		return nil, err
	}
	indices := make([]int, len(places))
	for i, place := range places {
		if place != math.Trunc(place) || math.Abs(place) > math.MaxInt32 {
			return nil, fmt.Errorf("%v is no index", place)
		}
		indices[i] = int(place)
	}
	return tensor.NewSparse(from.Shape, indices, values)
}

func (c *call) dense(a *array) (*tensor.Dense, error) {
	if a == nil {
		return nil, errors.New("an array is missing")
	}
	values, err := c.floats(a)
	if err != nil {
		return nil, err
	}
	return tensor.NewDense(a.Shape, values)
}

func (c *call) matrices(name string, arrays []*array) (matrices []*mat.Dense, err error) {
	for i, a := range arrays {
		t, err := c.dense(a)
		if err == nil && len(a.Shape) != 2 {
			err = fmt.Errorf("the shape %v is not that of a matrix", a.Shape)
		}
		if err != nil {
			return nil, fmt.Errorf("%s %d: %w", name, i, err)
		}
		matrices = append(matrices, mat.NewDense(a.Shape[0], a.Shape[1], t.Data()))
	}
	return matrices, nil
}

func (c *call) returnMatrices(matrices []*mat.Dense) (arrays []*array) {
	for _, m := range matrices {
		raw := mat.DenseCopyOf(m).RawMatrix() // whose rows are adjacent
		arrays = append(arrays, c.returnArray(raw.Data, raw.Rows, raw.Cols))
	}
	return arrays
}

// An input is the data of a job, in one of three forms: Cells, Slices, or Files.
type input struct {
	Cells  *cells
	Slices *ragged
	Files  []string

	Read         tensorio.Options
	Absent       string
	Mask         *cells
	MaskPath     string
	IgnoreLabels bool
}

func (c *call) input(from input) (job.Input, error) {
	in := job.Input{Files: from.Files, Options: from.Read, Absent: cmp.Or(from.Absent, job.DefaultInput().Absent), IgnoreLabels: from.IgnoreLabels}
	var cellsErr, slicesErr, maskErr error
	in.Tensor, cellsErr = c.file("data", from.Cells)
	in.Slices, slicesErr = c.slices(from.Slices)
	in.Mask.Path = from.MaskPath
	in.Mask.Value, maskErr = c.file("mask", from.Mask)
	if err := errors.Join(cellsErr, slicesErr, maskErr); err != nil || in.Tensor == nil {
		return in, err
	}
	if sparse, isSparse := in.Tensor.Tensor.(*tensor.Sparse); isSparse && from.Absent == "missing" {
		in.Tensor.Tensor, cellsErr = tensor.NewObserved(sparse)
	}
	return in, cellsErr
}

// ragged has matrices that share their columns. Its axes are the slices, the rows and the columns.
type ragged struct {
	axes
	Matrices  []*array
	RowLabels [][]string // of each slice
}

func (c *call) slices(from *ragged) (*tensorio.Slices, error) {
	if from == nil {
		return nil, nil
	}
	matrices, err := c.matrices("slice", from.Matrices)
	if err != nil {
		return nil, err
	}
	if len(matrices) == 0 {
		return nil, errors.New("there are no slices")
	}
	var rows []int
	for _, m := range matrices {
		rows = append(rows, m.RawMatrix().Rows)
	}
	shape := []int{len(matrices), 0, matrices[0].RawMatrix().Cols}
	if err := errors.Join(from.check(shape), axes{Labels: from.RowLabels}.check(rows)); err != nil {
		return nil, err
	}
	s := &tensorio.Slices{Matrices: matrices, ModeNames: from.ModeNames, RowLabels: from.RowLabels}
	if from.Labels != nil {
		s.Names, s.ColumnLabels = from.Labels[0], from.Labels[2]
	}
	return s, nil
}
