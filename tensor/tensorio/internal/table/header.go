package table

import (
	"bytes"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// findHeader returns the column names, if any, the number of columns, and the
// line where the table starts.
func (t reader) findHeader() (names [][]byte, width, line int) {
	for i, r := range t.Rows {
		dataFollows := i+1 < len(t.Rows) && t.Rows[i+1].HasNumber()
		isData := r.HasNumber() || slices.ContainsFunc(r.Fields[1:], func(field []byte) bool { return len(field) > 0 && text.IsMissing(field) })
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
