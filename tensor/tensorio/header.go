package tensorio

import (
	"bytes"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// fillsColumns tells a header or a row of data from a title, which a spreadsheet
// pads with empty cells.
func (s sample) fillsColumns(r row) bool {
	filled := func(r row) int { return len(filter(r.fields, func(field []byte) bool { return len(field) > 0 })) }
	usual := 0
	for _, other := range s.rows {
		if other.width == s.width && !other.comment {
			usual = max(usual, filled(other))
		}
	}
	return 2*filled(r) > usual
}

// findHeader returns the column names, if any, the number of columns, and the
// line where the table starts.
func (t *textFile) findHeader() (names [][]byte, width, line int) {
	for i, r := range t.rows {
		dataFollows := i+1 < len(t.rows) && t.rows[i+1].hasNumber()
		isData := r.hasNumber() || slices.ContainsFunc(r.fields[1:], func(field []byte) bool { return len(field) > 0 && text.IsMissing(field) })
		switch {
		case r.comment && (r.width != t.width || !isData && !dataFollows), !t.fillsColumns(r):
			continue
		case r.width == t.width && isData && !t.isNumberedHeader(i):
		case r.width == t.width || !isData && dataFollows && len(r.fields) > t.width-1:
			names = r.fields
			if r.comment { // as numpy.savetxt writes it
				names = slices.Concat([][]byte{bytes.TrimLeft(names[0], "# ")}, names[1:])
			}
		case r.width == t.width-1 && !isData && dataFollows:
			names = r.fields
			if len(t.rows[i+1].fields) == t.width { // R gives its row names no heading
				names = slices.Concat([][]byte{nil}, names)
			}
		default:
			continue
		}
		t.skipTitles(t.rows[:i])
		if names != nil && r.hasNumber() {
			t.warnf("line %d is read as the header, though it holds numbers: %.60q", r.line, r.text())
		}
		if r.width == t.width {
			return names, t.width, r.line
		}
		return names, len(names), r.line
	}
	return nil, t.width, 1
}

// isNumberedHeader reports whether row i, though it holds a number, has a word
// above a column of numbers.
func (s sample) isNumberedHeader(i int) bool {
	for c, field := range s.rows[i].fields {
		numeric := func(r row) bool { return c < len(r.fields) && text.LooksNumeric(r.fields[c]) }
		if !bytes.ContainsAny(field, "#0123456789") && !text.LooksNumeric(field) && !text.IsMissing(field) && s.mostly(numeric) {
			return true
		}
	}
	return false
}
