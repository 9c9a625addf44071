package tensorio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/archive"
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
// [ReadStack] does but aligning only their columns, or from each cell of a MATLAB cell array.
// One file with three modes is cut into slices along mode 0, as by [File.Slices].
func ReadSlices(paths []string, opts Options) (*Slices, error) {
	return ReadSlicesAlong(paths, opts, 0, 1)
}

// ReadSlicesAlong is [ReadSlices] with other modes for the slices and for their rows. Several
// files, or cells, count as mode 0.
func ReadSlicesAlong(paths []string, opts Options, sliceMode, rowMode int) (*Slices, error) {
	files, warnings, err := stack.List(paths)
	if err = cmp.Or(checkSliceModes(sliceMode, rowMode), err); err != nil {
		return nil, errorf("slices: %w", err)
	}
	if slices.Equal(files, paths) && len(files) == 1 {
		return withSource(files[0], func(src source) (*Slices, error) { return readOneForSlices(src, opts, sliceMode, rowMode) })
	}
	if sliceMode != 0 {
		f, err := ReadStack(paths, opts)
		if err != nil {
			return nil, err
		}
		return f.Slices(sliceMode, rowMode)
	}
	all, err := readSlices(files, opts)
	if err != nil {
		return nil, err
	}
	s := &Slices{
		Description: fmt.Sprintf("%s, one for each slice; the first is: %s", load.Counted(len(all), "file", "files"), all[0].Description),
		Warnings:    append(stack.Warnings(all), warnings...), Names: stack.Names(files), ModeNames: []string{"file", "", ""},
	}
	if err := s.addAll(all, rowMode); err != nil {
		return nil, errorf("read %w", err)
	}
	return s, nil
}

// readOneForSlices takes a tensor of three modes before a cell array.
func readOneForSlices(src source, opts Options, sliceMode, rowMode int) (*Slices, error) {
	f, err := read(src, opts, nil)
	if src.format == matFormat && (err != nil || len(f.Tensor.Shape()) != 3) && opts.check() == nil {
		name, cells, err := archive.ReadCells(src.file, load.Options(opts))
		if err != nil {
			return nil, err
		}
		if cells != nil {
			return slicesOfCells(name, cells, sliceMode, rowMode)
		}
	}
	if err != nil {
		return nil, err
	}
	if dense, ok := f.Tensor.(*tensor.Dense); ok && src.format == textFormat && opts.AbsentMissing && dense.Missing() > 0 {
		if f.Tensor, err = listObserved(dense); err != nil { // which tells the rows that a slice lacks
			return nil, err
		}
	}
	return f.Slices(sliceMode, rowMode)
}

func listObserved(t *tensor.Dense) (tensor.Tensor, error) {
	shape := t.Shape()
	e, err := load.NewEntries(len(t.Data())-t.Missing(), len(shape))
	if err != nil {
		return nil, err
	}
	index := make([]int, len(shape))
	for offset, v := range t.Data() {
		if !math.IsNaN(v) {
			e.Add(load.Map(dims.Unravel(index, offset, shape), func(i int) int32 { return int32(i) }), v)
		}
	}
	return new(load.File).AssembleList(e, shape, nil)
}

func slicesOfCells(name string, cells []*load.File, sliceMode, rowMode int) (*Slices, error) {
	if sliceMode != 0 {
		return nil, fmt.Errorf("the cells of %q are the slices, so they are mode 0, not %d", name, sliceMode)
	}
	var all []stack.Slice
	for k, cell := range cells {
		all = append(all, stack.Slice{Path: fmt.Sprintf("%s{%d}", name, k+1), File: cell})
	}
	s := &Slices{Description: printable.Text(fmt.Sprintf("MATLAB .mat, cell array %q", name)), Warnings: cells[len(cells)-1].Warnings}
	return s, s.addAll(all, rowMode)
}

// addAll takes a matrix for each slice, whose modes count from 1.
func (s *Slices) addAll(all []stack.Slice, rowMode int) error {
	first := all[0].Frame()
	if len(first.Modes) == 2 {
		first.Modes[rowMode-1].Labels = nil // rows are not aligned
	}
	for _, f := range all {
		if err := s.add(f, first, rowMode-1); err != nil {
			return fmt.Errorf("%s: %w", f.Path, err)
		}
	}
	rows, columns := first.Modes[rowMode-1], first.Modes[2-rowMode]
	if s.ModeNames != nil {
		s.ModeNames[1], s.ModeNames[2] = rows.Name, columns.Name
	}
	s.ColumnLabels = columns.Labels
	return nil
}

// add puts the columns of a file in the order of the first.
func (s *Slices) add(f stack.Slice, first align.Frame, rowMode int) error {
	shape := f.Tensor.Shape()
	if len(shape) != 2 {
		return fmt.Errorf("it is %s, and a slice is a matrix; for a table, say so with %s", dims.Format(shape), load.OptLayoutAs(load.Matrix))
	}
	own, shared := f.Frame(), 1-rowMode
	cols := first.Modes[shared].Size
	if size := shape[align.Pair(own, first, align.Always)[shared]]; size != cols {
		sides := [2]string{"rows", "columns"}
		return fmt.Errorf("it has %d %s, and the first %d; slices may differ only in their %s, unless the other mode is the one that shifts", size, sides[shared], cols, sides[rowMode])
	}
	routes, err := align.Match(own, first, func(_, mode int) bool { return mode == shared })
	if err != nil {
		return fmt.Errorf("slices need the same columns: %w", err)
	}
	routes = align.Map{routes[rowMode], routes[shared]}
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
