package coordinates

import (
	"errors"
	"fmt"
	"math"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// readValues reads the count numbers that a dense text lists for a shape, and says
// on how many lines they are.
func (t reader) readValues(shape []int, count float64, line int) (values []float64, lines int, err error) {
	if t.Part != nil {
		return nil, 0, load.NotInParts("a dense tensor in text")
	}
	t.WarnUnused(t.Opts, load.OptDecimal, load.OptEncoding, load.OptLayout, load.OptDelimiter)
	if err := memory.Check(dims.Volume(shape)); err != nil {
		return nil, 0, fmt.Errorf("the shape %s is too large: it %w", dims.Format(shape), err)
	}
	rows, err := t.Open(text.Blanks, line)
	if err != nil {
		return nil, 0, err
	}
	for rows.Next() { // values grows with the file, whatever the header says
		if text.IsComment(rows.Bytes()) && !text.IsMissing(rows.Bytes()) {
			continue
		}
		fields, err := rows.Fields()
		if err != nil {
			return nil, 0, err
		}
		lines += min(len(fields), 1)
		for _, field := range fields {
			v, err := t.Numbers.Parse(field, rows.Number)
			switch {
			case err != nil:
			case len(values) == int(count):
				err = fmt.Errorf("there are more values than the %.0f of the shape %s", count, dims.Format(shape))
			case math.IsInf(v, 0) && count < dims.Volume(shape):
				err = errors.New("the value is infinite")
			case math.IsInf(v, 0):
				err = &array.InfiniteError{Index: columnMajorIndex(len(values), shape)}
			default:
				values = append(values, v)
				err = load.CheckGrowth(len(values), 3)
			}
			if err != nil {
				return nil, 0, rows.Errorf("%w", err)
			}
		}
	}
	if err = rows.Err(); err == nil && len(values) < int(count) {
		err = fmt.Errorf("the file is cut short or its header is wrong: the shape %s needs %.0f values, and there are %d", dims.Format(shape), count, len(values))
	}
	return values, lines, err
}

// fillByColumns makes the tensor of values that have the first index fastest.
func (t reader) fillByColumns(shape []int, values []float64) error {
	dense, err := tensor.NewDense(shape, nil)
	if err != nil {
		return err
	}
	data, walk := dense.Data(), array.NewWalk(shape)
	for _, v := range values {
		data[walk.Next()] = v
	}
	t.Tensor = dense
	return nil
}

func columnMajorIndex(offset int, shape []int) []int {
	index := make([]int, len(shape))
	for mode, size := range shape {
		index[mode], offset = offset%size, offset/size
	}
	return index
}
