package tensorio

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// A layout is what the top of a coordinate file says of the entries below.
type layout struct {
	name      string
	line      int // the first that may hold an entry
	modes     int
	shape     []int // nil if not declared
	count     int   // of entries; negative if not declared
	zeroBased bool
}

// findCoordinates returns the first row of numbers in the sample, if the text
// is indices and values with no header of column names.
func (t *textFile) findCoordinates() (start int, found bool) {
	rows := t.data()
	start = slices.IndexFunc(rows, func(r row) bool {
		numbers := len(filter(r.fields, text.LooksNumeric))
		flawedEntry := t.delimiter == text.Blanks && r.width == t.width && numbers == t.width-1
		return numbers == len(r.fields) || flawedEntry || r.isEntry()
	})
	if start < 0 || !t.mostly(row.isEntry) {
		return 0, false
	}
	// Above blank-separated numbers, words are a title: it may have as many as
	// there are columns by chance.
	return start, t.delimiter == text.Blanks || !slices.ContainsFunc(rows[:start], t.fillsColumns)
}

// readCoordinateFile reads FROSTT's format, where the entries may follow lines
// for the number of modes, the shape and the number of entries.
func (t *textFile) readCoordinateFile(start int) error {
	rows := t.data()
	t.skipTitles(rows[:start])
	if start > 0 && len(rows[start-1].fields) == t.width {
		t.warnf("the numbers are read as indices; to read a table of labels, name its column of values with %s", optValue)
	}
	rows = rows[start:]
	l := layout{name: "coordinates", line: rows[0].line, count: -1}
	at := func(i int) []int {
		if i >= len(rows) {
			return nil
		}
		return indices(rows[i].fields)
	}
	header := 0
	first, second := at(0), at(1)
	switch {
	case len(second) >= 2 && len(first) > 0 && first[0] == len(second) && (len(first) == 1 || len(first) == 2 && t.width > 2):
		l.shape, header = second, 2
		if len(first) == 2 {
			l.count = first[1]
		} else if third := at(2); len(third) == 1 {
			l.count, header = third[0], 3
		}
	case len(first) >= 2 && len(first) == t.width-1 && rows[0].width < t.width && !t.opts.NoValues:
		l.shape, header = first, 1
	}
	if header > 0 {
		l.name = "coordinates below their shape"
		l.line, l.modes = rows[header-1].line+1, len(l.shape)
		return t.readCoordinates(l)
	}
	for _, r := range rows { // a delimiter may end each line
		if r.width == t.width {
			l.modes = max(l.modes, len(r.fields))
		}
	}
	if !t.opts.NoValues {
		if l.modes--; l.modes == 1 {
			return fmt.Errorf("two columns are too few for a tensor's indices and values; if both are indices, say so with %s", optNoValues)
		}
	}
	return t.readCoordinates(l)
}

func (t *textFile) readCoordinates(l layout) error {
	t.warnUnused(t.opts, optAbsent, optNoValues, optShape, optZeroBased, optDecimal, optEncoding)
	if err := checkOrder(l.modes); err != nil {
		return err
	}
	if l.shape != nil {
		if err := checkShape(l.shape); err != nil {
			return fmt.Errorf("the shape above line %d: %w", l.line, err)
		}
	}
	if t.part != nil && t.opts.AbsentMissing {
		return fmt.Errorf("a coordinate file cannot be read in parts with %s; save the tensor as .npy", optAbsent)
	}
	rows, err := t.open(t.delimiter, l.line)
	if err != nil {
		return err
	}
	e, seen, index := new(entries), newRanges(l.modes), make([]int32, l.modes)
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
		seen.add(index, rows.Number)
		if t.part == nil || t.part.holds(index) {
			e.add(index, v)
			if err := checkGrowth(len(e.values), 3*l.modes+6); err != nil {
				return err
			}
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
	shape, base, err := t.rebase(e, seen, l)
	if err != nil {
		return err
	}
	values := fmt.Sprintf("values in column %d", l.modes+1)
	if t.opts.NoValues {
		values = "each entry counts 1"
	}
	t.Description = fmt.Sprintf("%s, %s, indices in columns 1–%d %s, %s, absent cells are %s",
		l.name, counted(count, "entry", "entries"), l.modes, base, values, t.absent())
	t.Tensor, err = t.assemble(e, shape, t.opts)
	return err
}

func (t *textFile) absent() string {
	if t.opts.AbsentMissing {
		return "missing"
	}
	return "zero"
}

// entry parses the current line into index and a value, unless it is blank or
// a comment.
func (t *textFile) entry(rows *text.Rows, index []int32) (v float64, found bool, err error) {
	value, plain := splitPlain(rows.Bytes(), rows.Delimiter, index)
	if !plain || t.opts.NoValues != (len(value) == 0) {
		if value, found, err = t.splitEntry(rows, index); !found {
			return 0, false, err
		}
	}
	if t.opts.NoValues {
		return 1, true, nil
	}
	switch v, err = t.numbers.Parse(value, rows.Number); {
	case err != nil:
		return 0, false, rows.Errorf("%w", err)
	case math.IsInf(v, 0):
		return 0, false, rows.Errorf("the value at index %v is infinite", index)
	case math.IsNaN(v) && t.part != nil:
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

func (t *textFile) splitEntry(rows *text.Rows, index []int32) (value []byte, found bool, err error) {
	if text.IsComment(rows.Bytes()) {
		return nil, false, nil
	}
	fields, err := rows.Fields()
	if err != nil || len(fields) == 0 {
		return nil, false, err
	}
	want := len(index) + 1
	if t.opts.NoValues {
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
			return nil, false, rows.Errorf("%w", notAnIndex(fields[mode]))
		}
	}
	return fields[want-1], true, nil
}

func notAnIndex(field []byte) error {
	return fmt.Errorf("%.40q is not an index: a whole number from 0 to %d", field, math.MaxInt32)
}

// holds assigns entries to parts by a hash, so that duplicates meet in one.
func (s *share) holds(index []int32) bool {
	var hash uint64
	for _, i := range index {
		hash = (hash + uint64(i) + 1) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	return hash%uint64(s.parts) == uint64(s.part)
}

// ranges tell, for each mode, where its extreme indices were seen.
type ranges []struct {
	largest               int32
	largestLine, zeroLine int
}

func newRanges(modes int) ranges { return make(ranges, modes) }

func (r ranges) add(index []int32, line int) {
	for mode, i := range index {
		if seen := &r[mode]; i > seen.largest {
			seen.largest, seen.largestLine = i, line
		} else if i == 0 && seen.zeroLine == 0 {
			seen.zeroLine = line
		}
	}
}

// rebase settles the shape and where each mode's indices start, and makes those
// of e count from 0.
func (t *textFile) rebase(e *entries, seen ranges, l layout) (shape []int, description string, err error) {
	if shape = l.shape; len(t.opts.Shape) > 0 {
		if shape = t.opts.Shape; len(shape) != len(seen) {
			return nil, "", fmt.Errorf("%s has %d modes, but the file has %d columns of indices; see also %s", optShape, len(shape), len(seen), optNoValues)
		}
	}
	var fromZero []int
	zeroLine := 0
	for mode, r := range seen {
		if r.zeroLine > 0 {
			fromZero, zeroLine = append(fromZero, mode+1), r.zeroLine
		}
	}
	allFromZero := t.opts.ZeroBased || l.zeroBased || len(fromZero) == len(seen) || shape != nil && len(fromZero) > 0
	bases, found := make([]int32, len(seen)), make([]int, len(seen))
	for mode, r := range seen {
		if !allFromZero && r.zeroLine == 0 {
			bases[mode] = 1
		}
		last := r.largest - bases[mode]
		if shape != nil && int(last) >= shape[mode] {
			err := fmt.Errorf("line %d: index %d of mode %d is outside the shape %s", r.largestLine, r.largest, mode, dims.Format(shape))
			if zeroLine > 0 {
				err = fmt.Errorf("%w, since indices count from 0: line %d has a 0", err, zeroLine)
			}
			return nil, "", err
		}
		if last == math.MaxInt32 {
			return nil, "", fmt.Errorf("line %d: index %d is too large; a mode has at most %[2]d indices", r.largestLine, last)
		}
		found[mode] = int(last) + 1
	}
	for index := range slices.Chunk(e.indices, len(bases)) {
		for mode, base := range bases {
			index[mode] -= base
		}
	}
	if shape == nil {
		shape = found
	}
	switch {
	case allFromZero:
		return shape, "counted from 0", nil
	case len(fromZero) == 0:
		return shape, "counted from 1", nil
	}
	t.warnf("only the columns %v have an index 0 (line %d), so they count from 0 and the others from 1; if all count from 0, say so with %s", fromZero, zeroLine, optZeroBased)
	return shape, fmt.Sprintf("counted from 1 but from 0 in %v", fromZero), nil
}
