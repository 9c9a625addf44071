package table

import (
	"bytes"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// findHeader returns the column names, if any, the number of columns, and the
// line where the table starts.
func (t reader) findHeader() (names [][]byte, width, line int) {
	for i, r := range t.Rows {
		if !t.mayStartTable(i) {
			continue
		}
		names = slices.Clone(r.Fields)
		if r.Comment { // as numpy.savetxt writes it
			names[0] = bytes.TrimLeft(names[0], "# ")
		}
		if r.Width < t.Width && len(t.Rows[i+1].Fields) == t.Width { // R gives its row names no heading
			names = slices.Insert(names, 0, nil)
		}
		below := load.Filter(t.Rows[i+1:], func(r sample.Row) bool { return !r.Comment && r.Width == t.Width && r.HasNumber() })
		worth := t.headerPoints(sample.Row{Fields: names}, below[:min(len(below), patternCells)])
		if worth < sure && r.Width != t.Width {
			continue
		}
		t.SkipTitles(t.Rows[:i])
		if worth < hint {
			return nil, t.Width, r.Line
		}
		if worth < sure {
			t.Warnf("line %d is read as the header, though it holds numbers: %.60q", r.Line, r.Text())
		}
		return names, max(len(names), min(r.Width, t.Width)), r.Line
	}
	return nil, t.Width, 1
}

// mayStartTable tells row i from a title. A comment of words, or a row of another width
// than the table's, has to stand right above the numbers, and the latter not be prose.
func (t reader) mayStartTable(i int) bool {
	r, dataFollows := t.Rows[i], i+1 < len(t.Rows) && t.Rows[i+1].HasNumber()
	if r.Width == t.Width {
		return t.FillsColumns(r) && (!r.Comment || r.HasNumber() || dataFollows)
	}
	numbers := len(load.Filter(r.Fields, text.LooksNumeric))
	isProse := 0 < numbers && numbers < len(r.Fields) && !r.Quoted && len(r.Fields) != t.Width
	return t.FillsColumns(r) && !r.Comment && r.Width >= t.Width-1 && dataFollows && !isProse
}

// headerPoints weighs a first row. With numbers in it, it is a header if those are
// an axis, or if its words are unlike the cells below them.
func (t reader) headerPoints(first sample.Row, below []sample.Row) (worth int) {
	names := first.Fields
	switch {
	case !text.LooksNumeric(names[0]) && !slices.ContainsFunc(names[1:], isValue):
		return sure
	case len(below) == 0:
		return 0
	case t.Opts.Layout == load.Wide, first.CountsColumns() && !sample.AllIndices(below[0].Fields):
		return sure
	}
	columns := make([][][]byte, max(t.Width, len(names)))
	for _, r := range below {
		for c, cell := range r.Fields {
			columns[c] = append(columns[c], cell)
		}
	}
	for c, name := range names {
		worth += points.If(len(name) > 0 && !isValue(name) && isUnlike(name, columns[c]), hint)
	}
	start := 1 + max(0, slices.IndexFunc(names[1:], text.LooksNumeric))
	top := apart(cellsFrom(start, slices.Concat([]sample.Row{first}, below)))
	side := max(apart(columns), points.If(start == 1 && !isValue(columns[0][0]), sure))
	return worth + cornerPoints(names[0], columns[0], top, side)
}

// cornerPoints joins the points of a matrix's two edges, by what stands where they meet.
func cornerPoints(corner []byte, below [][]byte, top, side int) int {
	const filler, word = hint - 1, 1 // neither is a hint by itself, and a word may be a row's label
	switch v, _ := label.Number(string(corner)); {
	case slices.ContainsFunc(below, func(cell []byte) bool { return bytes.Equal(cell, corner) }):
		return 0
	case text.IsMissing(corner):
		return filler + top + side
	case text.LooksNumeric(corner):
		return points.If(v == 0, filler+min(top, side))
	}
	return word + top
}

// cellsFrom returns the rows without their first columns.
func cellsFrom(start int, rows []sample.Row) [][][]byte {
	return load.Map(rows, func(r sample.Row) [][]byte { return r.Fields[min(start, len(r.Fields)):] })
}

func isValue(cell []byte) bool {
	return text.LooksNumeric(cell) || len(cell) > 0 && text.IsMissing(cell)
}

// isUnlike reports whether the first cells below a word are all of another family.
func isUnlike(word []byte, below [][]byte) bool {
	cells := load.Filter(below[:min(len(below), fewRows)], func(cell []byte) bool { return !text.IsMissing(cell) })
	families := slices.Compact(load.Map(cells, func(cell []byte) string { return label.Family(string(cell)) }))
	return len(families) == 1 && families[0] != label.Family(string(word))
}

// mostNotes is how many lines of units and remarks may follow a header.
const mostNotes = 8

// skipNotes returns the last line of notes below the header, or 0.
func (t reader) skipNotes(header int) int {
	rows := load.Filter(t.Data(), func(r sample.Row) bool { return r.Line > header })
	count := slices.IndexFunc(rows, func(r sample.Row) bool { return !t.isNote(r, rows[len(rows)-1]) })
	if count < 1 || count > mostNotes {
		return 0
	}
	t.Warnf("skipped %s between the header and the numbers, from line %d: %.60q", load.Counted(count, "line", "lines"), rows[0].Line, rows[0].Text())
	return rows[count-1].Line
}

// isNote reports whether r is short, or has words where a row of data has numbers.
// One word among labels is more likely a slip in a value.
func (t reader) isNote(r, data sample.Row) bool {
	words, hasLabel := 0, len(r.Fields[0]) > 0 && !text.LooksNumeric(data.Fields[0])
	for c, field := range r.Fields[:min(len(r.Fields), len(data.Fields))] {
		if text.LooksNumeric(data.Fields[c]) && !text.IsMissing(field) {
			words++
		}
	}
	return 2*r.Width < t.Width || !r.HasNumber() && (words > 1 || words == 1 && !hasLabel)
}
