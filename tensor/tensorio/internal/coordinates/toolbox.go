package coordinates

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// The Tensor Toolbox's text has a line each for a keyword, the number of modes
// and the shape; then come the values, or the number of entries and the entries.

func keyword(r sample.Row) string { return strings.ToLower(string(r.Fields[0])) }

func isToolboxKeyword(r sample.Row) bool {
	return len(r.Fields) <= 2 && slices.Contains([]string{"tensor", "sptensor", "matrix", "ktensor", "ttensor"}, keyword(r))
}

// FindToolbox returns the row of the keyword, and tells it from a title or a label
// that is the same word.
func FindToolbox(t *sample.Text) (start int, found bool) {
	if start = slices.IndexFunc(t.Data(), isToolboxKeyword); start < 0 {
		return 0, false
	}
	rest := t.Data()[start+1:]
	return start, len(rest) == 0 && start == 0 || len(rest) > 0 && len(sample.Indices(rest[0].Fields)) == 1
}

// ReadToolbox reads the tensor whose keyword is in the row start.
func ReadToolbox(t *sample.Text, start int) error {
	rows := t.Data()
	t.SkipTitles(rows[:start])
	rows = rows[start:]
	kind := keyword(rows[0])
	if kind == "ktensor" || kind == "ttensor" {
		return fmt.Errorf("this is a Tensor Toolbox %s: a model, not data; export full(...) of it", kind)
	}
	if len(rows) < 3 || kind == "sptensor" && len(rows) < 4 {
		return errors.New("the file is cut short within its header")
	}
	modes, shape := sample.Indices(rows[1].Fields)[0], sample.Indices(rows[2].Fields)
	if len(shape) != modes {
		return fmt.Errorf("line %d: there should be %d sizes below 2³¹, not %.60q", rows[2].Line, modes, rows[2].Text())
	}
	if err := load.CheckShape(shape); err != nil {
		return fmt.Errorf("line %d: %w", rows[2].Line, err)
	}
	name := "Tensor Toolbox " + kind
	if kind != "sptensor" {
		t.Description = name + ", first index fastest"
		return reader{t}.readDenseText(shape, rows[2].Line+1, kind == "matrix")
	}
	count := sample.Indices(rows[3].Fields)
	if len(count) != 1 {
		return fmt.Errorf("line %d: there should be the number of entries, not %.60q", rows[3].Line, rows[3].Text())
	}
	return reader{t}.readCoordinates(layout{
		name: name, line: rows[3].Line + 1, modes: modes, shape: shape, count: count[0],
		zeroBased: strings.HasSuffix(rows[0].Text(), "indices-start-at-zero"), // from GenTen
	})
}

func (t reader) readDenseText(shape []int, line int, isMatrix bool) error {
	if t.Part != nil {
		return load.NotInParts("a dense tensor in text")
	}
	t.WarnUnused(t.Opts, load.OptDecimal, load.OptEncoding)
	if err := memory.Check(dims.Volume(shape)); err != nil {
		return fmt.Errorf("the shape %s is too large: it %w", dims.Format(shape), err)
	}
	cells := int(dims.Volume(shape))
	rows, err := t.Open(text.Blanks, line)
	if err != nil {
		return err
	}
	var values []float64 // grows with the file, whatever the header says
	lines := 0
	for rows.Next() {
		if text.IsComment(rows.Bytes()) && !text.IsMissing(rows.Bytes()) {
			continue
		}
		fields, err := rows.Fields()
		if err != nil {
			return err
		}
		lines += min(len(fields), 1)
		for _, field := range fields {
			v, err := t.Numbers.Parse(field, rows.Number)
			switch {
			case err != nil:
				return rows.Errorf("%w", err)
			case len(values) == cells:
				return rows.Errorf("there are more values than the %d of the shape %s", cells, dims.Format(shape))
			case math.IsInf(v, 0):
				return rows.Errorf("%w", &array.InfiniteError{Index: columnMajorIndex(len(values), shape)})
			}
			values = append(values, v)
			if err := load.CheckGrowth(len(values), 3); err != nil {
				return err
			}
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	if len(values) < cells {
		return fmt.Errorf("the file is cut short or its header is wrong: the shape %s has %d cells, and there are %d values", dims.Format(shape), cells, len(values))
	}
	dense, err := tensor.NewDense(shape, nil)
	if err != nil {
		return err
	}
	t.Tensor = dense
	if isMatrix && lines < cells && lines == shape[0] {
		t.Description = "Tensor Toolbox matrix, one row on each line"
		copy(dense.Data(), values)
		return nil
	}
	if isMatrix {
		t.Warnf("the matrix is read column by column, as MATLAB writes it; pyttb may write it row by row, so prefer .npy")
	}
	data, walk := dense.Data(), array.NewWalk(shape)
	for _, v := range values {
		data[walk.Next()] = v
	}
	return nil
}

func columnMajorIndex(offset int, shape []int) []int {
	index := make([]int, len(shape))
	for mode, size := range shape {
		index[mode], offset = offset%size, offset/size
	}
	return index
}
