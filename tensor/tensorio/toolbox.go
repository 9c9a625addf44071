package tensorio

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
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// The Tensor Toolbox's text has a line each for a keyword, the number of modes
// and the shape; then come the values, or the number of entries and the entries.

func (r row) keyword() string { return strings.ToLower(string(r.fields[0])) }

func isToolboxKeyword(r row) bool {
	return len(r.fields) <= 2 && slices.Contains([]string{"tensor", "sptensor", "matrix", "ktensor", "ttensor"}, r.keyword())
}

// isToolbox tells a keyword from a title or a label that is the same word.
func (t *textFile) isToolbox(keyword int) bool {
	rest := t.data()[keyword+1:]
	return len(rest) == 0 && keyword == 0 || len(rest) > 0 && len(indices(rest[0].fields)) == 1
}

func (t *textFile) readToolbox(start int) error {
	rows := t.data()
	t.skipTitles(rows[:start])
	rows = rows[start:]
	kind := rows[0].keyword()
	if kind == "ktensor" || kind == "ttensor" {
		return fmt.Errorf("this is a Tensor Toolbox %s: a model, not data; export full(...) of it", kind)
	}
	if len(rows) < 3 || kind == "sptensor" && len(rows) < 4 {
		return errors.New("the file is cut short within its header")
	}
	modes, shape := indices(rows[1].fields)[0], indices(rows[2].fields)
	if len(shape) != modes {
		return fmt.Errorf("line %d: there should be %d sizes below 2³¹, not %.60q", rows[2].line, modes, rows[2].text())
	}
	if err := checkShape(shape); err != nil {
		return fmt.Errorf("line %d: %w", rows[2].line, err)
	}
	name := "Tensor Toolbox " + kind
	if kind != "sptensor" {
		t.Description = name + ", first index fastest"
		return t.readDenseText(shape, rows[2].line+1, kind == "matrix")
	}
	count := indices(rows[3].fields)
	if len(count) != 1 {
		return fmt.Errorf("line %d: there should be the number of entries, not %.60q", rows[3].line, rows[3].text())
	}
	return t.readCoordinates(layout{
		name: name, line: rows[3].line + 1, modes: modes, shape: shape, count: count[0],
		zeroBased: strings.HasSuffix(rows[0].text(), "indices-start-at-zero"), // from GenTen
	})
}

func (t *textFile) readDenseText(shape []int, line int, isMatrix bool) error {
	if t.part != nil {
		return notInParts("a dense tensor in text")
	}
	t.warnUnused(t.opts, optDecimal, optEncoding)
	if err := memory.Check(dims.Volume(shape)); err != nil {
		return fmt.Errorf("the shape %s is too large: it %w", dims.Format(shape), err)
	}
	cells := int(dims.Volume(shape))
	rows, err := t.open(text.Blanks, line)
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
			v, err := t.numbers.Parse(field, rows.Number)
			switch {
			case err != nil:
				return rows.Errorf("%w", err)
			case len(values) == cells:
				return rows.Errorf("there are more values than the %d of the shape %s", cells, dims.Format(shape))
			case math.IsInf(v, 0):
				return rows.Errorf("%w", &array.InfiniteError{Index: columnMajorIndex(len(values), shape)})
			}
			values = append(values, v)
			if err := checkGrowth(len(values), 3); err != nil {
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
		t.warnf("the matrix is read column by column, as MATLAB writes it; pyttb may write it row by row, so prefer .npy")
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
