package table

import (
	"bytes"
	"slices"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// A header is what stands above a table's rows.
type header struct {
	names [][]byte // nil if there are none
	width int
	line  int // where the table starts
	// A cross table has its headings in rows of their own above, and says how many first columns are modes.
	levels *table
	modes  int
}

func (t reader) findHeader() header {
	for i, r := range t.Rows {
		if !t.FillsColumns(r) || !t.mayStartTable(i) {
			continue
		}
		names, worth := t.asHeader(i)
		if worth < sure && r.Width != t.Width || t.headerFollows(i) {
			continue
		}
		t.SkipTitles(t.Rows[:i])
		if worth < hint {
			return header{width: t.Width, line: r.Line}
		}
		if worth < sure {
			t.Warnf("line %d is read as the header, though it holds numbers: %.60q", r.Line, r.Text())
		}
		return header{names: names, width: max(len(names), min(r.Width, t.Width)), line: r.Line}
	}
	return header{width: t.Width, line: 1}
}

// asHeader returns the names that row i would give, and its points.
func (t reader) asHeader(i int) (names [][]byte, worth int) {
	r := t.Rows[i]
	names = slices.Clone(r.Fields)
	if r.Comment { // as numpy.savetxt writes it
		names[0] = bytes.TrimLeft(names[0], "# ")
	}
	if r.Width < t.Width && len(t.Rows[i+1].Fields) == t.Width { // R gives its row names no heading
		names = slices.Insert(names, 0, nil)
	}
	below := load.Filter(t.Rows[i+1:], func(r sample.Row) bool { return !r.Comment && r.Width == t.Width && r.HasNumber() })
	return names, t.headerPoints(sample.Row{Fields: names}, below[:min(len(below), patternCells)])
}

// headerFollows reports whether the next row names columns that row i does not, or is a clear
// axis beside a cell that is no row's label.
func (t reader) headerFollows(i int) bool {
	r := t.Rows[i]
	endsInSeries := label.Family(string(r.Fields[len(r.Fields)-1])) != "" // as headings do, and a title seldom
	if i+2 >= len(t.Rows) || r.HasNumber() || endsInSeries || r.Width != t.Width || t.Rows[i+1].Width != t.Width {
		return false
	}
	next := t.Rows[i+1]
	if !next.HasNumber() {
		return len(next.Fields) > len(r.Fields) && !slices.ContainsFunc(next.Fields, text.IsMissing)
	}
	names, worth := t.asHeader(i + 1)
	return worth >= 2*sure && !text.LooksNumeric(names[0]) && (len(names[0]) == 0 || isUnlike(names[0], [][]byte{t.Rows[i+2].Fields[0]}))
}

// mayStartTable tells row i from a title. A comment, or a row of another width than the
// table's, has to stand right above the numbers, and not be prose.
func (t reader) mayStartTable(i int) bool {
	r, dataFollows := t.Rows[i], i+1 < len(t.Rows) && t.Rows[i+1].HasNumber()
	words := load.Filter(r.Fields, func(field []byte) bool { return !text.LooksNumeric(field) && !text.IsComment(field) })
	isProse := r.HasNumber() && len(words) > 0 && !r.Quoted
	if r.Width != t.Width {
		return !r.Comment && r.Width >= t.Width-1 && dataFollows && !(isProse && len(r.Fields) != t.Width)
	}
	return !r.Comment || (r.HasNumber() || dataFollows) && !(isProse && t.Delimiter == text.Blanks)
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
	family := label.Family(string(corner))
	isStep := family != "" && family == label.Family(string(below[0])) // as "day 1" above "day 2" is
	return points.If(!isStep || top > sure, word+top)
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
