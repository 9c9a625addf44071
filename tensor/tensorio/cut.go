package tensorio

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

func checkSliceModes(sliceMode, rowMode int) error {
	if min(sliceMode, rowMode) < 0 || max(sliceMode, rowMode) > 2 || sliceMode == rowMode {
		return fmt.Errorf("the slices are to be mode %d, and their rows mode %d; those must be two of the modes 0, 1 and 2", sliceMode, rowMode)
	}
	return nil
}

// Slices cuts a tensor of three modes along one. Of the other two, rowMode gives the slices' rows.
//
// From a list whose rows have labels, as a long table's do, each slice gets only the rows in which it has
// cells, so slices may differ in length. For a sparse tensor, that is so only if those rows are complete.
func (f *File) Slices(sliceMode, rowMode int) (*Slices, error) {
	frame, err := f.frame()
	if err != nil {
		return nil, err
	}
	if len(frame.Modes) != 3 {
		return nil, fmt.Errorf("it is %s; give one file with three modes, or several with a matrix each", dims.Format(f.Tensor.Shape()))
	}
	if err := checkSliceModes(sliceMode, rowMode); err != nil {
		return nil, err
	}
	var routes align.Map
	for _, mode := range []int{sliceMode, rowMode, 3 - sliceMode - rowMode} {
		routes = append(routes, align.Route{From: mode, Mode: frame.Modes[mode]})
	}
	const wordsPerSlice = 12 // a matrix's header, and its places in the lists
	if err := memory.Check(wordsPerSlice * float64(routes[0].Size)); err != nil {
		return nil, fmt.Errorf("cutting it into %d slices %w", routes[0].Size, err)
	}
	moved, err := routes.Move(f.Tensor)
	if err != nil {
		return nil, err
	}
	s := &Slices{Description: f.Description, Warnings: f.Warnings, Names: routes[0].Labels, ColumnLabels: routes[2].Labels}
	if f.ModeNames != nil {
		s.ModeNames = routes.Names()
	}
	return s, s.cut(moved, routes[1].Labels)
}

func (s *Slices) cut(t tensor.Tensor, rowLabels []string) error {
	shape := t.Shape()
	if entries, rows := raggedRows(t); rowLabels != nil && rows != nil {
		return s.cutEntries(entries, rows, rowLabels)
	}
	dense, err := align.Dense(t)
	if err != nil {
		return err
	}
	s.Matrices, s.RowLabels = make([]*mat.Dense, 0, shape[0]), slices.Repeat([][]string{rowLabels}, shape[0])
	for cells := range slices.Chunk(dense.Data(), shape[1]*shape[2]) {
		s.Matrices = append(s.Matrices, mat.NewDense(shape[1], shape[2], cells))
	}
	return nil
}

// raggedRows returns the entries of a list, and the rows in which each slice has some. Those are
// nil if a slice has none, or if a sparse tensor's zeros lie among its entries too, and so are meant.
func raggedRows(t tensor.Tensor) (entries *tensor.Sparse, rows [][]int) {
	list, isList := t.(*tensor.Observed)
	entries, _ = t.(*tensor.Sparse)
	if isList {
		entries = list.Entries()
	}
	if entries == nil {
		return nil, nil
	}
	rows, count := make([][]int, t.Shape()[0]), 0
	for index := range entries.All() { // in order
		if own := rows[index[0]]; len(own) == 0 || own[len(own)-1] != index[1] {
			rows[index[0]] = append(own, index[1])
			count++
		}
	}
	if slices.ContainsFunc(rows, func(own []int) bool { return own == nil }) || !isList && float64(count)*float64(t.Shape()[2]) > float64(entries.Len()) {
		return entries, nil
	}
	return entries, rows
}

func (s *Slices) cutEntries(entries *tensor.Sparse, rows [][]int, rowLabels []string) error {
	cols := entries.Shape()[2]
	for k, own := range rows {
		if err := memory.Check(float64(len(own)) * float64(cols)); err != nil {
			return fmt.Errorf("slice %d, with its missing cells, %w", k, err)
		}
		s.Matrices = append(s.Matrices, mat.NewDense(len(own), cols, slices.Repeat([]float64{math.NaN()}, len(own)*cols)))
		s.RowLabels = append(s.RowLabels, pick(rowLabels, own))
	}
	for index, v := range entries.All() {
		i, _ := slices.BinarySearch(rows[index[0]], index[1])
		s.Matrices[index[0]].Set(i, index[2], v)
	}
	s.Description += ", but a slice has only its own rows"
	s.Warnings = load.Filter(s.Warnings, func(w string) bool { return !strings.HasPrefix(w, load.CellsWithNoRow) })
	return nil
}

// AlignTo returns the slices with the columns of a PARAFAC2 model, as [File.AlignTo] does for a fixed
// mode. A label that the slices lack is missing, with a warning.
func (s *Slices) AlignTo(model Labelled) (*Slices, error) {
	data, reference, err := frames(s, model, []int{2})
	if err != nil {
		return nil, fmt.Errorf("align: %w", err)
	}
	data.Modes, reference.Modes = data.Modes[2:], reference.Modes[2:3]
	columns, err := align.Match(data, reference, align.Always)
	if err != nil {
		return nil, fmt.Errorf("align: the columns: %w", err)
	}
	aligned := *s
	aligned.Matrices, aligned.ColumnLabels = nil, columns[0].Labels
	if lacking := columns[0].Lacking(); lacking != nil {
		aligned.Warnings = append(slices.Clip(s.Warnings), fmt.Sprintf("the slices lack the columns %s, whose cells are missing", load.Quoted(lacking)))
	}
	for k, m := range s.Matrices {
		if m == nil || m.RawMatrix().Cols != data.Modes[0].Size {
			return nil, fmt.Errorf("align: slice %d does not have the %d columns of the first", k, data.Modes[0].Size)
		}
		if rows, places := m.RawMatrix().Rows, columns[0].Places; places != nil {
			if err := memory.Check(float64(rows) * float64(columns[0].Size)); err != nil {
				return nil, fmt.Errorf("align: slice %d %w", k, err)
			}
			given := m
			m = mat.NewDense(rows, columns[0].Size, slices.Repeat([]float64{math.NaN()}, rows*columns[0].Size))
			for j, place := range places {
				m.SetCol(place, mat.Col(nil, j, given))
			}
		}
		aligned.Matrices = append(aligned.Matrices, m)
	}
	return &aligned, nil
}
