// Package coordinates reads text that lists cells by their indices, and the text
// formats of the Tensor Toolbox and Matrix Market.
package coordinates

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// A reader reads one text.
type reader struct{ *sample.Text }

// A layout is what the top of a coordinate file says of the entries below.
type layout struct {
	name      string
	line      int // the first that may hold an entry
	modes     int
	shape     []int // nil if not declared
	count     int   // of entries; negative if not declared
	zeroBased bool
	// These allow another reading: a line above with a word for each column, and no sign of coordinates.
	hasHeadings, mayBeMatrix bool
	// mirror is 1 or −1 if an entry (i, j) also stands for that multiple at (j, i).
	mirror float64
}

// Read reads FROSTT's format, where the entries may follow lines
// for the number of modes, the shape and the number of entries.
func Read(t *sample.Text, start int) error {
	rows := t.Data()
	t.SkipTitles(rows[:start])
	hasHeadings := start > 0 && len(rows[start-1].Fields) == t.Width && t.Opts.Layout == ""
	if hasHeadings {
		t.Warnf("the numbers are read as indices; to read a table of labels, name its column of values with %s", load.OptValue)
	}
	if rows = rows[start:]; len(rows) > 1 && rows[0].CountsColumns() && rows[0].Width == t.Width {
		rows = skipNumberedHeader(t, rows)
	}
	l := layout{name: "coordinates", line: rows[0].Line, count: -1, hasHeadings: hasHeadings}
	at := func(i int) []int {
		if i >= len(rows) {
			return nil
		}
		return sample.Indices(rows[i].Fields)
	}
	header := 0
	first, second := at(0), at(1)
	switch {
	case len(second) >= 2 && len(first) > 0 && first[0] == len(second) && (len(first) == 1 || len(first) == 2 && t.Width > 2):
		l.shape, header = second, 2
		if len(first) == 2 {
			l.count = first[1]
		} else if third := at(2); len(third) == 1 {
			l.count, header = third[0], 3
		}
	case len(first) >= 2 && len(first) == t.Width-1 && rows[0].Width < t.Width && !t.Opts.NoValues:
		l.shape, header = first, 1
	}
	if header > 0 {
		l.name = "coordinates below their shape"
		l.line, l.modes = rows[header-1].Line+1, len(l.shape)
		return reader{t}.readCoordinates(l)
	}
	for _, r := range rows { // a delimiter may end each line
		if r.Width == t.Width {
			l.modes = max(l.modes, len(r.Fields))
		}
	}
	if !t.Opts.NoValues {
		if l.modes--; l.modes == 1 {
			return fmt.Errorf("two columns are too few for a tensor's indices and values; if both are indices, say so with %s, or if it is a matrix, with %s", load.OptNoValues, load.OptLayoutAs(load.Matrix))
		}
	}
	l.mayBeMatrix = mayBeMatrix(t, rows)
	if !l.mayBeMatrix {
		return reader{t}.readCoordinates(l)
	}
	matrix := fmt.Sprintf("a matrix of %d columns; say which with %s or --layout %s", l.modes+1, load.OptLayoutAs(load.Matrix), load.Coordinates)
	if err := (reader{t}).readCoordinates(l); err != nil {
		return fmt.Errorf("%w (the numbers were read as coordinates, but could be %s)", err, matrix)
	}
	t.Warnf("the numbers are read as coordinates, of the shape %s, but could be %s", dims.Format(t.Tensor.Shape()), matrix)
	return nil
}

func (t reader) readCoordinates(l layout) error {
	t.WarnUnused(t.Opts, load.OptAbsent, load.OptNoValues, load.OptShape, load.OptZeroBased, load.OptDecimal, load.OptEncoding, load.OptLayout, load.OptDelimiter)
	if err := load.CheckOrder(l.modes); err != nil {
		return err
	}
	if l.shape != nil {
		if err := load.CheckShape(l.shape); err != nil {
			return fmt.Errorf("the shape above line %d: %w", l.line, err)
		}
	}
	rows, err := t.Open(t.Delimiter, l.line)
	if err != nil {
		return err
	}
	e, seen, index := new(load.Entries), NewRanges(l.modes), make([]int32, l.modes)
	keep := func(v float64) error {
		if seen.Add(index, rows.Number); t.Part != nil && !t.Part.Holds(index) {
			return nil
		}
		e.Add(index, v)
		return load.CheckGrowth(len(e.Values), 3*l.modes+6)
	}
	count := 0
	for rows.Next() {
		v, found, err := t.entry(rows, index)
		if err != nil {
			return err
		}
		if !found {
			continue
		}
		count++
		if err = keep(v); err == nil && l.mirror != 0 && index[0] != index[1] {
			slices.Reverse(index)
			err = keep(l.mirror * v)
		}
		if err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	if l.count >= 0 && count != l.count {
		return fmt.Errorf("the file is cut short or its header is wrong: it declares %d entries, and has %d", l.count, count)
	}
	if count == 0 && l.count < 0 {
		return errors.New("the file has a shape, but no entries")
	}
	shape, base, err := seen.Rebase(t.Text, e, l.shape, l.zeroBased)
	if err != nil {
		return err
	}
	isDeclared := l.shape != nil || t.Opts.Layout != "" || len(t.Opts.Shape) > 0 || t.Opts.ZeroBased
	if !isDeclared && t.Part == nil {
		if err := checkIndices(e, shape, l); err != nil {
			return err
		}
	}
	values := fmt.Sprintf("values in column %d", l.modes+1)
	if t.Opts.NoValues {
		values = "each entry counts 1"
	}
	t.Description = fmt.Sprintf("%s, %s, indices in columns 1–%d %s, %s, absent cells are %s",
		l.name, load.Counted(count, "entry", "entries"), l.modes, base, values, t.Absent())
	if t.Part != nil && t.Opts.AbsentMissing {
		t.Tensor, err = t.AssembleList(e, shape, nil) // which has only this part's entries already
	} else {
		t.Tensor, err = t.Assemble(e, shape, t.Opts)
	}
	return err
}

// entry parses the current line into index and a value, unless it is blank or
// a comment.
func (t reader) entry(rows *text.Rows, index []int32) (v float64, found bool, err error) {
	value, plain := splitPlain(rows.Bytes(), rows.Delimiter, index)
	if !plain || t.Opts.NoValues != (len(value) == 0) {
		if value, found, err = t.splitEntry(rows, index); !found {
			return 0, false, err
		}
	}
	if t.Opts.NoValues {
		return 1, true, nil
	}
	switch v, err = t.Numbers.Parse(value, rows.Number); {
	case err != nil:
		return 0, false, rows.Errorf("%w", err)
	case math.IsInf(v, 0):
		return 0, false, rows.Errorf("the value at index %v is infinite", index)
	case math.IsNaN(v) && t.Part != nil && !t.Opts.AbsentMissing:
		return 0, false, rows.Errorf("the value is missing, and a coordinate file with missing values cannot be read in parts; save the tensor as .npy")
	}
	return v, true, nil
}

// splitPlain is the fast path, for digits and single delimiters.
func splitPlain(line []byte, delimiter byte, index []int32) (value []byte, ok bool) {
	const maxDigits = 9 // cannot overflow
	at := 0
	for mode := range index {
		start, i := at, int32(0)
		for ; at < len(line) && line[at]-'0' <= 9; at++ {
			i = 10*i + int32(line[at]-'0')
		}
		if at == start || at-start > maxDigits || at < len(line) && line[at] != delimiter {
			return nil, false
		}
		index[mode] = i
		at = min(at+1, len(line))
	}
	for _, b := range line[at:] {
		if b <= '#' || b > 'z' || b == delimiter {
			return nil, false
		}
	}
	return line[at:], true
}

func (t reader) splitEntry(rows *text.Rows, index []int32) (value []byte, found bool, err error) {
	if text.IsComment(rows.Bytes()) {
		return nil, false, nil
	}
	fields, err := rows.Fields()
	if err != nil || len(fields) == 0 {
		return nil, false, err
	}
	want := len(index) + 1
	if t.Opts.NoValues {
		want--
	}
	if len(fields) > want && bytes.HasPrefix(fields[want], []byte{'#'}) {
		fields = fields[:want]
	}
	if len(fields) == len(index) && rows.Width() >= want {
		fields = append(fields, nil)[:want] // an empty cell is a missing value
	}
	if len(fields) != want {
		return nil, false, rows.Errorf("there should be %d fields, not %d", want, len(fields))
	}
	for mode := range index {
		if index[mode], found = text.Index(fields[mode]); !found {
			return nil, false, rows.Errorf("%w", NotAnIndex(fields[mode]))
		}
	}
	return fields[want-1], true, nil
}
