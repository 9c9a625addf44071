package tensorio

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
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
// [ReadStack] does but aligning only their columns. One file with three modes is cut
// into slices along mode 0.
func ReadSlices(paths []string, opts Options) (*Slices, error) {
	files, warnings, err := stack.List(paths)
	if err != nil {
		return nil, errorf("slices: %w", err)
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
	first := all[0].Frame()
	first.Modes[0].Labels = nil // rows are not aligned
	for _, f := range all {
		if err := s.add(f, first); err != nil {
			return nil, errorf("read %s: %w", f.Path, err)
		}
	}
	s.ColumnLabels = first.Modes[1].Labels
	return s, nil
}

// add puts the columns of a file in the order of the first.
func (s *Slices) add(f stack.Slice, first align.Frame) error {
	shape := f.Tensor.Shape()
	if len(shape) != 2 {
		return fmt.Errorf("it is %s, and a slice is a matrix; for a table, say so with %s", dims.Format(shape), load.OptLayoutAs(load.Matrix))
	}
	own, cols := f.Frame(), first.Modes[1].Size
	if size := shape[align.Pair(own, first, align.Always)[1]]; size != cols {
		return fmt.Errorf("it has %d columns, and the first file %d; slices may differ only in their rows", size, cols)
	}
	routes, err := align.Match(own, first, func(_, mode int) bool { return mode == 1 })
	if err != nil {
		return fmt.Errorf("slices need the same columns: %w", err)
	}
	moved, err := routes.Move(f.Tensor)
	if err != nil {
		return err
	}
	dense, err := align.Dense(moved)
	if err != nil {
		return err
	}
	s.Matrices, s.RowLabels = append(s.Matrices, mat.NewDense(routes[0].Size, cols, dense.Data())), append(s.RowLabels, routes[0].Labels)
	return nil
}

func cutSlices(path string, opts Options) (*Slices, error) {
	f, err := Read(path, opts)
	if err != nil {
		return nil, err
	}
	shape, labels := f.Tensor.Shape(), make([][]string, 3)
	if len(shape) != 3 {
		return nil, errorf("read %s: it is %s; give one file with three modes, or several with a matrix each", path, dims.Format(shape))
	}
	dense, err := align.Dense(f.Tensor)
	if err != nil {
		return nil, errorf("read %s: %w", path, err)
	}
	const wordsPerSlice = 12 // a matrix's header, and its places in the lists
	if err := memory.Check(wordsPerSlice * float64(shape[0])); err != nil {
		return nil, errorf("read %s: cutting it into %d slices %w", path, shape[0], err)
	}
	copy(labels, f.Labels)
	s := &Slices{Description: f.Description, Warnings: f.Warnings, ModeNames: f.ModeNames, Names: labels[0], ColumnLabels: labels[2]}
	s.Matrices, s.RowLabels = make([]*mat.Dense, 0, shape[0]), slices.Repeat(labels[1:2], shape[0])
	for cells := range slices.Chunk(dense.Data(), shape[1]*shape[2]) {
		s.Matrices = append(s.Matrices, mat.NewDense(shape[1], shape[2], cells))
	}
	return s, nil
}
