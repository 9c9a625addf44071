package tensorio

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/stack"
)

// Slices are matrices that share their columns, and may differ in their rows.
type Slices struct {
	// Matrices has one for each slice.
	Matrices []*mat.Dense
	// Description is as in a [File].
	Description string
	// Warnings are as in a [File].
	Warnings []string
	// ModeNames are those of the slices, the rows and the columns, or nil.
	ModeNames []string
	// Names are the labels of the slices, or nil.
	Names []string
	// RowLabels has those of each slice, any of which may be nil.
	RowLabels [][]string
	// ColumnLabels are those that all slices share, or nil.
	ColumnLabels []string
}

// ReadSlices reads one matrix from each of several files or those in a folder, as
// [ReadStack] does but without aligning their rows. One file with three modes is cut
// into slices along mode 0.
func ReadSlices(paths []string, opts Options) (*Slices, error) {
	files, warnings, err := stack.List(paths)
	if err != nil {
		return nil, fmt.Errorf("slices: %w", err)
	}
	if slices.Equal(files, paths) && len(files) == 1 {
		return cutSlices(files[0], opts)
	}
	all, err := readSlices(files, opts)
	if err != nil {
		return nil, err
	}
	s := &Slices{
		Description: fmt.Sprintf("%s, one for each slice; the first is: %s", load.Counted(len(all), "file", "files"), all[0].Description),
		Warnings:    append(stack.Warnings(all), warnings...), Names: stack.Names(files), ModeNames: []string{"file", "", ""},
	}
	copy(s.ModeNames[1:], all[0].ModeNames)
	for _, f := range all {
		if err := s.add(f); err != nil {
			return nil, fmt.Errorf("read %s: %w", f.Path, err)
		}
	}
	return s, nil
}

func (s *Slices) add(f stack.Slice) error {
	shape, labels := f.Tensor.Shape(), make([][]string, 2)
	if len(shape) != 2 {
		return fmt.Errorf("it is %s, and a slice is a matrix; for a table, say so with %s", dims.Format(shape), load.OptLayoutAs(load.Matrix))
	}
	copy(labels, f.Labels)
	if len(s.Matrices) == 0 {
		s.ColumnLabels = labels[1]
	} else if _, cols := s.Matrices[0].Dims(); shape[1] != cols {
		return fmt.Errorf("it has %d columns, and the first file %d; slices may differ only in their rows", shape[1], cols)
	} else if labels[1] != nil && s.ColumnLabels != nil {
		for j, own := range labels[1] {
			if label.Key(own) != label.Key(s.ColumnLabels[j]) {
				return fmt.Errorf("its column %.40q is %.40q in the first file; slices need the same columns, in one order", own, s.ColumnLabels[j])
			}
		}
	}
	dense, err := densify(f.Tensor)
	if err == nil {
		s.Matrices, s.RowLabels = append(s.Matrices, mat.NewDense(shape[0], shape[1], dense.Data())), append(s.RowLabels, labels[0])
	}
	return err
}

func cutSlices(path string, opts Options) (*Slices, error) {
	f, err := Read(path, opts)
	if err != nil {
		return nil, err
	}
	shape, labels := f.Tensor.Shape(), make([][]string, 3)
	if len(shape) != 3 {
		return nil, fmt.Errorf("read %s: it is %s; give one file with three modes, or several with a matrix each", path, dims.Format(shape))
	}
	dense, err := densify(f.Tensor)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	copy(labels, f.Labels)
	s := &Slices{Description: f.Description, Warnings: f.Warnings, ModeNames: f.ModeNames, Names: labels[0], ColumnLabels: labels[2]}
	for cells := range slices.Chunk(dense.Data(), shape[1]*shape[2]) {
		s.Matrices, s.RowLabels = append(s.Matrices, mat.NewDense(shape[1], shape[2], cells)), append(s.RowLabels, labels[1])
	}
	return s, nil
}

func densify(t tensor.Tensor) (*tensor.Dense, error) {
	switch t := t.(type) {
	case *tensor.Observed:
		return t.Dense()
	case *tensor.Sparse:
		dense, err := tensor.NewDense(t.Shape(), nil)
		if err != nil {
			return nil, err
		}
		for index, v := range t.All() {
			dense.Set(v, index...)
		}
		return dense, nil
	}
	return t.(*tensor.Dense), nil
}
