package table

import (
	"bytes"
	"math"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// findHeader returns the column names, if any, the number of columns, and the
// line where the table starts.
func (t reader) findHeader() (names [][]byte, width, line int) {
	for i, r := range t.Rows {
		dataFollows := i+1 < len(t.Rows) && t.Rows[i+1].HasNumber()
		isData := r.HasNumber() || slices.ContainsFunc(r.Fields[1:], func(field []byte) bool { return len(field) > 0 && text.IsMissing(field) })
		if isData && !r.Comment && t.FillsColumns(r) && t.isAxisHeader(i) {
			t.SkipTitles(t.Rows[:i])
			if names = r.Fields; len(names) < len(t.below(i)[0].Fields) && r.Width < t.Width {
				names = slices.Concat([][]byte{nil}, names)
			}
			return names, max(len(names), min(r.Width, t.Width)), r.Line
		}
		switch {
		case r.Comment && (r.Width != t.Width || !isData && !dataFollows), !t.FillsColumns(r):
			continue
		case r.Width == t.Width && isData && !t.isNumberedHeader(i):
		case r.Width == t.Width || !isData && dataFollows && len(r.Fields) > t.Width-1:
			names = r.Fields
			if r.Comment { // as numpy.savetxt writes it
				names = slices.Concat([][]byte{bytes.TrimLeft(names[0], "# ")}, names[1:])
			}
		case r.Width == t.Width-1 && !isData && dataFollows:
			names = r.Fields
			if len(t.Rows[i+1].Fields) == t.Width { // R gives its row names no heading
				names = slices.Concat([][]byte{nil}, names)
			}
		default:
			continue
		}
		t.SkipTitles(t.Rows[:i])
		if names != nil && r.HasNumber() {
			t.Warnf("line %d is read as the header, though it holds numbers: %.60q", r.Line, r.Text())
		}
		if r.Width == t.Width {
			return names, t.Width, r.Line
		}
		return names, len(names), r.Line
	}
	return nil, t.Width, 1
}

// isNumberedHeader reports whether row i, though it holds a number, has a word
// above a column of numbers.
func (t reader) isNumberedHeader(i int) bool {
	for c, field := range t.Rows[i].Fields {
		numeric := func(r sample.Row) bool { return c < len(r.Fields) && text.LooksNumeric(r.Fields[c]) }
		if !bytes.ContainsAny(field, "#0123456789") && !text.LooksNumeric(field) && !text.IsMissing(field) && t.Mostly(numeric) {
			return true
		}
	}
	return false
}

// below returns the rows of numbers after row i.
func (t reader) below(i int) []sample.Row {
	return load.Filter(t.Rows[i+1:], func(r sample.Row) bool { return !r.Comment && r.Width == t.Width && r.HasNumber() })
}

// isAxisHeader reports whether the numbers in row i head the columns of a matrix or
// a wide table, as wavelengths and years do.
func (t reader) isAxisHeader(i int) bool {
	r, below := t.Rows[i], t.below(i)
	if len(below) == 0 {
		return false
	}
	next, corner := below[0].Fields, r.Fields[0]
	if len(r.Fields) == len(next) && (r.CountsColumns() && !sample.AllIndices(next) || len(corner) == 0 && sample.Row{Fields: r.Fields[1:]}.CountsColumns()) {
		return true
	}
	if !t.Opts.Allows(load.Wide) && !t.Opts.Allows(load.Matrix) {
		return false
	}
	if r.Width == t.Width-1 && len(r.Fields) == len(next)-1 { // R gives its row names no heading
		return r.Quoted || label.IsAxis(numbersIn(r.Fields))
	}
	if r.Width != t.Width && len(r.Fields) != len(next) {
		return false
	}
	var firsts [][]byte
	for _, other := range below {
		firsts = append(firsts, other.Fields[0])
	}
	start := max(1, slices.IndexFunc(r.Fields, text.LooksNumeric))
	heads, side := numbersIn(r.Fields[start:]), numbersIn(firsts)
	isAxis, nexts := label.IsAxis(heads), numbersIn(next[min(start, len(next)):])
	switch {
	case t.Opts.Layout == load.Wide:
		return true
	case slices.ContainsFunc(firsts, func(first []byte) bool { return bytes.Equal(first, corner) }):
		return false
	case len(corner) == 0:
		return isAxis || start == 1 && (!text.LooksNumeric(firsts[0]) || len(side) >= label.MinAxis && label.IsAxis(side))
	case text.IsMissing(corner):
		return isAxis && label.IsAxis(side) && len(heads) >= label.MinAxis
	case text.LooksNumeric(corner):
		// A 0 fills the corner if it is out of step with both axes.
		zero, _ := label.Number(string(corner))
		return zero == 0 && leavesZero(heads) && leavesZero(side)
	}
	if !isAxis || side != nil {
		return isAxis
	}
	// With words down the side, the row has to be unlike those below.
	var cells []float64
	for _, other := range below {
		cells = append(cells, numbersIn(other.Fields[min(start, len(other.Fields)):])...)
	}
	family := label.Family(string(firsts[0]))
	return areYears(heads) && !areYears(nexts) ||
		label.IsEven(heads) && !label.IsEven(nexts) ||
		len(heads) > fewRows && !label.IsAxis(nexts) ||
		areWhole(heads) && !areWhole(cells) ||
		family != "" && label.Family(string(corner)) == "" && family == label.Family(string(firsts[len(firsts)-1])) && len(heads) >= label.MinAxis && !label.IsAxis(nexts) ||
		(t.InStack || t.Opts.Layout == load.Matrix) && len(cells) > 0 && slices.Min(heads) > slices.Max(cells)
}

func areWhole(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) })
}

// numbersIn returns the fields as numbers, or nil if any is not one.
func numbersIn(fields [][]byte) (values []float64) {
	for _, field := range fields {
		v, ok := label.Number(string(field))
		if !ok {
			return nil
		}
		values = append(values, v)
	}
	return values
}

func leavesZero(axis []float64) bool {
	return label.IsEven(axis) && math.Abs(axis[0]) > 2*math.Abs(axis[1]-axis[0])
}

func areYears(values []float64) bool {
	const firstYear, lastYear = 1900, 2100
	return len(values) > 0 && areWhole(values) && slices.Min(values) >= firstYear && slices.Max(values) <= lastYear
}

// mostNotes is how many lines of units and remarks may follow a header.
const mostNotes = 8

// skipNotes returns the last line of notes below the header, or 0.
func (t reader) skipNotes(header int) int {
	rows := load.Filter(t.Data(), func(r sample.Row) bool { return r.Line > header })
	count := 0
	for count < min(len(rows)-1, mostNotes) && t.isNote(rows[count], rows[len(rows)-1]) {
		count++
	}
	if count == 0 {
		return 0
	}
	t.Warnf("skipped %s between the header and the numbers, from line %d: %.60q", load.Counted(count, "line", "lines"), rows[0].Line, rows[0].Text())
	return rows[count-1].Line
}

// isNote reports whether r is short, or has words where a row of data has numbers.
// One word among labels is more likely a slip in a value.
func (t reader) isNote(r, data sample.Row) bool {
	words := 0
	for c, field := range r.Fields[:min(len(r.Fields), len(data.Fields))] {
		if text.LooksNumeric(data.Fields[c]) && !text.IsMissing(field) {
			words++
		}
	}
	hasLabel := len(r.Fields[0]) > 0 && !text.LooksNumeric(data.Fields[0])
	return 2*r.Width < t.Width || !r.HasNumber() && (words > 1 || words == 1 && !hasLabel)
}
