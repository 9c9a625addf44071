package table

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/label"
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

// level returns the headings in r as a column, or nil if r is no row of headings.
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
		name, headings = load.Filter(r.Fields[:h.modes], func(field []byte) bool { return len(field) > 0 }), r.Fields[h.modes:]
	}
	if headings == nil || len(name) > 1 {
		return nil
	}
	c := headingsOf(headings, count, isOuter)
	c.name, c.number = label.Tidy(bytes.Join(name, nil)), r.Line
	return c
}

// headingsOf returns count headings as a column. In an outer level, one may stand for all up to the next.
func headingsOf(fields [][]byte, count int, isOuter bool) *column {
	c, headings := new(column), make([][]byte, count)
	copy(headings, fields)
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

// checkOneHeader refuses two rows of headings that are no cross table, and a pair of columns for each sample.
func (t reader) checkOneHeader(h header) error {
	const mostModes = 4
	if h.names == nil || h.levels != nil || t.Opts.Layout == load.Matrix {
		return nil
	}
	rows, asItStands := t.Data(), "or to read it as it stands, give "+load.OptLayoutAs(load.Matrix)
	for i := 0; i+1 < len(rows) && (i == 0 || rows[i-1].Line <= h.line); i++ {
		for modes := range mostModes + 1 {
			if startsPairs(rows[i:], modes) {
				return fmt.Errorf("line %d: each sample has a pair of columns, for its axis and its values; keep the first column and the values, below one row of the samples' names, %s", rows[i].Line, asItStands)
			}
			if i > 0 && areCrossed(rows[i-1], rows[i], modes) {
				return fmt.Errorf("lines %d and %d are a header of two rows; add below them a row with only the names of the first columns, as pandas does, or write a long table, %s", rows[i-1].Line, rows[i].Line, asItStands)
			}
		}
	}
	return nil
}

// startsPairs reports whether a column's heading and first cells come again in the next column but one.
func startsPairs(rows []sample.Row, c int) bool {
	return !rows[0].HasNumber() && !slices.ContainsFunc(rows[:min(len(rows), 1+label.MinAxis)], func(r sample.Row) bool {
		return len(r.Fields) <= c+2 || !bytes.Equal(r.Fields[c], r.Fields[c+2]) || bytes.Equal(r.Fields[c], r.Fields[c+1])
	})
}

// areCrossed reports whether two rows, after their first columns, pair each of several headings with each of several others.
func areCrossed(above, below sample.Row, modes int) bool {
	count := len(below.Fields) - modes
	if count < 2 || len(above.Fields) <= modes || !repeatsLast(below) || len(above.Fields) >= len(below.Fields) && !repeatsLast(above) {
		return false
	}
	outer, inner := headingsOf(above.Fields[modes:], count, true), headingsOf(below.Fields[modes:], count, false)
	return min(outer.size(), inner.size()) > 1 && outer.size()*inner.size() == count && outer.labels[0] != "" && areDistinct([]*column{outer, inner})
}

// repeatsLast is a quick test that spares most wide tables the sorting of their headings.
func repeatsLast(r sample.Row) bool {
	last := len(r.Fields) - 1
	return slices.ContainsFunc(r.Fields[:last], func(field []byte) bool { return bytes.Equal(field, r.Fields[last]) })
}
