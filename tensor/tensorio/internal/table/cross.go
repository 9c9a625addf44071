package table

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// A cross table, as pandas and R's ftable write it, has a row of headings for each mode that
// runs across, which is called a level. Then a row names the modes that run down, and has no values.
//
//	species,ant,ant,bee,bee                  year 2020 2021
//	year,2020,2021,2020,2021    site species
//	site,,,,                    s1   ant           0.2  1.7
//	s1,0.2,1.7,3.2,4.7               bee           3.2  4.7

// IsCross reports whether the text is a cross table.
func IsCross(text *sample.Text) bool {
	_, _, found := reader{text}.findCross()
	return found
}

// findCross also returns the rows above the table.
func (t reader) findCross() (h header, titles []sample.Row, found bool) {
	rows := t.Data()
	for i := 1; i < min(len(rows)-1, mostNotes) && t.Opts.Allows(load.Wide); i++ {
		names := rows[i]
		h = header{names: slices.Clone(names.Fields), line: names.Line, modes: len(names.Fields)}
		h.width = len(rows[i+1].Fields)
		if t.Delimiter != text.Blanks { // the last values may be missing, and a delimiter may end each line
			h.width = max(h.width, len(rows[i-1].Fields))
		}
		isPadded := names.Width >= h.width || t.Delimiter == text.Blanks && names.Padded
		if names.HasNumber() || !isPadded || h.width-h.modes < 2 {
			continue
		}
		h.levels = &table{hasHeader: true, lines: slices.Repeat([]int{rows[i-1].Line}, h.width-h.modes)}
		for _, r := range slices.Backward(rows[:i]) {
			level := t.level(r, h, len(h.levels.columns) > 0)
			if level == nil {
				break
			}
			h.levels.columns = slices.Insert(h.levels.columns, 0, level)
		}
		if t.areLevels(h.levels.columns, h.modes) {
			titles = rows[:i-len(h.levels.columns)]
			h.nameValues()
			return h, titles, true
		}
	}
	return header{}, nil, false
}

// level returns the headings in r as a column, or nil if r is no row of headings. In an outer
// level, one heading may stand for all the columns up to the next.
func (t reader) level(r sample.Row, h header, isOuter bool) *column {
	count := h.width - h.modes
	var name, headings [][]byte
	switch {
	case t.Delimiter == text.Blanks && r.Indented && r.Width > 1 && count%(r.Width-1) == 0 && len(r.Fields) == r.Width:
		name = r.Fields[:1]
		for _, heading := range r.Fields[1:] {
			headings = append(headings, slices.Repeat([][]byte{heading}, count/(r.Width-1))...)
		}
	case t.Delimiter != text.Blanks && r.Width >= h.width && h.modes < len(r.Fields) && len(r.Fields) <= h.width:
		name = load.Filter(r.Fields[:h.modes], func(field []byte) bool { return len(field) > 0 })
		headings = make([][]byte, count)
		copy(headings, r.Fields[h.modes:])
	}
	if headings == nil || len(name) > 1 {
		return nil
	}
	c := &column{name: label.Tidy(bytes.Join(name, nil)), number: r.Line}
	for i := range headings {
		if len(headings[i]) == 0 && i > 0 && isOuter {
			headings[i] = headings[i-1]
		}
		c.add(headings[i])
	}
	return c
}

// areLevels tells the levels of a cross table from the first rows of a plain one, above a
// row whose values are all missing.
func (t reader) areLevels(levels []*column, modes int) bool {
	if len(levels)+modes <= 2 || !areDistinct(levels) {
		return false
	}
	outer := levels[0]
	isNested := len(levels) > 1 && outer.size() < len(outer.ends) && (modes > 1 || outer.size() == 1 && len(levels) == 2 || fillsCells(levels))
	return isNested || t.Delimiter == text.Blanks
}

// nameValues names each column of values by its headings, and then drops the levels with
// one heading, which only say what was measured.
func (h *header) nameValues() {
	for i := range h.levels.lines {
		h.names = append(h.names, bytes.Join(load.Map(h.levels.columns, func(c *column) []byte { return c.cell(i) }), []byte{' '}))
	}
	h.levels.columns = load.Filter(h.levels.columns, func(c *column) bool { return c.size() > 1 })
}

// withOmittedLabels completes an indented row of an ftable from the last row.
func (tab *table) withOmittedLabels(fields [][]byte, modes int) [][]byte {
	omitted := len(tab.columns) - len(fields)
	if omitted < 1 || omitted >= modes || len(tab.lines) == 0 {
		return fields
	}
	return append(load.Map(tab.columns[:omitted], func(c *column) []byte { return c.cell(len(tab.lines) - 1) }), fields...)
}

// checkOneHeader refuses a header that repeats a group of headings, either for each sample's
// own axis or below a row that tells the groups apart.
func (t reader) checkOneHeader(h header) error {
	rows := t.Data()
	first := slices.IndexFunc(rows, func(r sample.Row) bool { return r.Line >= h.line })
	if h.names == nil || h.levels != nil || t.Opts.Layout == load.Matrix || first < 0 {
		return nil
	}
	asItStands := "or to read it as it stands, give " + load.OptLayoutAs(load.Matrix)
	for i := first; i < min(first+2, len(rows)-1); i++ {
		start, period := repeats(rows[i].Fields)
		switch {
		case period == 0:
		case period == 2 && !rows[i].HasNumber() && repeatsAxis(rows[i+1:], start):
			return fmt.Errorf("line %d: each sample has a pair of columns, for its axis and its values; keep the first column and the values, below one row of the samples' names, %s", rows[i].Line, asItStands)
		case i > 0 && headsGroups(rows[i-1], start, period):
			return fmt.Errorf("lines %d and %d are a header of two rows; add below them a row with only the names of the first columns, as pandas does, or write a long table, %s", rows[i-1].Line, rows[i].Line, asItStands)
		}
	}
	return nil
}

// repeats finds a group of several headings that is repeated from near the start to the end.
// The period is 0 if there is none.
func repeats(fields [][]byte) (start, period int) {
	const mostModes = 4
	last := len(fields) - 1
	for period = 1; period <= last && !bytes.Equal(fields[last-period], fields[last]); {
		period++
	}
	for start = last + 1 - period; start >= period && slices.EqualFunc(fields[start-period:start], fields[start:start+period], bytes.Equal); {
		start -= period
	}
	if period < 2 || start > min(mostModes, len(fields)-2*period) {
		return 0, 0
	}
	return start, period
}

// repeatsAxis reports whether the first rows have the same cell in a column and in the next but one.
func repeatsAxis(rows []sample.Row, column int) bool {
	return !slices.ContainsFunc(rows[:min(len(rows), label.MinAxis)], func(r sample.Row) bool {
		return len(r.Fields) <= column+2 || !bytes.Equal(r.Fields[column], r.Fields[column+2])
	})
}

// headsGroups reports whether r has a heading of its own for each of several groups of columns.
func headsGroups(r sample.Row, start, period int) bool {
	seen := map[string]bool{"": true}
	for group := range slices.Chunk(r.Fields[min(start, len(r.Fields)):], period) {
		if seen[string(group[0])] || slices.ContainsFunc(group, func(field []byte) bool { return len(field) > 0 && !bytes.Equal(field, group[0]) }) {
			return false
		}
		seen[string(group[0])] = true
	}
	return len(seen) > 2
}
