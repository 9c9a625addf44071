package job

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/problems/parafac2"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// Slicing says which mode of the data gives PARAFAC2's slices, and which their rows. The default of each is the first that is left.
type Slicing struct{ SliceMode, ShiftMode *int }

func (s Slicing) modes() (slice, shift int) {
	slice, shift = valueOf(s.SliceMode), valueOf(s.ShiftMode)
	switch {
	case s.ShiftMode == nil && slice == 0:
		shift = 1
	case s.SliceMode == nil && shift == 0:
		slice = 1
	}
	return slice, shift
}

func (s Slicing) check() error {
	slice, shift := s.modes()
	return refuseIf(min(slice, shift) < 0 || max(slice, shift) > 2 || slice == shift, "--slice-mode and --shift-mode take two of the modes 0, 1 and 2")
}

func (in Input) readSlices(s Slicing) (*tensorio.Slices, error) {
	slice, shift := s.modes()
	switch {
	case in.Slices != nil && (in.Mask.given() || slice != 0 || shift != 1):
		return nil, UsageError("--mask, --slice-mode and --shift-mode need a tensor, not a list of slices")
	case in.Slices != nil && len(in.Slices.Matrices) > 0 && !slices.Contains(in.Slices.Matrices, nil):
		return in.Slices, nil
	case in.Slices == nil && (in.Tensor != nil || in.Mask.given()):
		data, err := in.Read()
		if err != nil {
			return nil, err
		}
		return data.Slices(slice, shift)
	case len(in.Files) == 0:
		return nil, UsageError("give a matrix for each slice")
	}
	return tensorio.ReadSlicesAlong(in.Files, in.options(false), slice, shift)
}

// describeSlices returns a Dataset with no tensor.
func (in Input) describeSlices(s *tensorio.Slices) Dataset {
	fewest, most, missing := math.MaxInt, 0, 0
	for _, m := range s.Matrices {
		rows := m.RawMatrix().Rows
		fewest, most = min(fewest, rows), max(most, rows)
		for i := range rows {
			for _, v := range m.RawRowView(i) {
				if math.IsNaN(v) {
					missing++
				}
			}
		}
	}
	size := fmt.Sprintf("%d slices of %d to %d rows and %d columns", len(s.Matrices), fewest, most, s.Matrices[0].RawMatrix().Cols)
	if missing > 0 {
		size += fmt.Sprintf(", with %d cells missing", missing)
	}
	return in.data(tensorio.File{Description: s.Description, Warnings: s.Warnings, ModeNames: s.ModeNames, Labels: [][]string{s.Names, nil, s.ColumnLabels}}, size)
}

// complete returns the slices as one tensor, with the modes as they came, and the model's values in the missing
// cells. Those stay NaN in a row with no other cell, in a column with fewer than the rank, and below a short slice.
func (s Slicing) complete(matrices []*mat.Dense, m parafac2.Model) (*tensor.Dense, error) {
	slice, shift := s.modes()
	shared, shape, index := 3-slice-shift, make([]int, 3), make([]int, 3)
	for _, x := range matrices {
		shape[slice], shape[shift], shape[shared] = len(matrices), max(shape[shift], x.RawMatrix().Rows), x.RawMatrix().Cols
	}
	t, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	for offset := range t.Data() {
		t.Data()[offset] = math.NaN()
	}
	observed := make([]int, shape[shared])
	for _, x := range matrices {
		for i := range x.RawMatrix().Rows {
			for j, v := range x.RawRowView(i) {
				if !math.IsNaN(v) {
					observed[j]++
				}
			}
		}
	}
	for k, x := range matrices {
		model, err := m.Slice(k)
		if err != nil {
			return nil, err
		}
		for i := range x.RawMatrix().Rows {
			row := x.RawRowView(i)
			isKnown := slices.ContainsFunc(row, func(v float64) bool { return !math.IsNaN(v) })
			for j, v := range row {
				if math.IsNaN(v) && isKnown && observed[j] >= len(m.Weights) {
					v = model.At(i, j)
				}
				index[slice], index[shift], index[shared] = k, i, j
				t.Set(v, index...)
			}
		}
	}
	return t, nil
}
