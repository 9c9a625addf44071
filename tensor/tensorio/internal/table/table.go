// Package table reads text in rows and columns: long, wide and cross tables, and
// matrices. It lists the readings that fit the columns, gives each points for the signs
// that speak for it, and takes one only if no other has as many.
package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// A table is held whole, since only all of a column shows what it is for.
type table struct {
	columns   []*column
	lines     []int // of the rows
	hasHeader bool
	emptyLine int // the first of only delimiters that has rows on both sides
}

type column struct {
	name   string
	number int    // from 1
	text   []byte // the cells, end to end
	ends   []int

	numbers, words int  // counted by survey
	namesRows      bool // by its heading, or since it counts them

	labels []string // set by intern, as are ids and doubt
	ids    []int32
	doubt  string // about the order of the labels
}

func (c *column) cell(row int) []byte {
	if row == 0 {
		return c.text[:c.ends[0]]
	}
	return c.text[c.ends[row-1]:c.ends[row]]
}

// cells returns the first cells, which are enough to show a pattern.
func (c *column) cells() [][]byte {
	cells := make([][]byte, min(len(c.ends), patternCells))
	for row := range cells {
		cells[row] = c.cell(row)
	}
	return cells
}

func (c *column) String() string {
	if c.name == "" {
		return strconv.Itoa(c.number)
	}
	return fmt.Sprintf("%.80q", c.name)
}

// A reader reads one text.
type reader struct{ *sample.Text }

// Read reads the text as a long table, a wide one or a matrix.
func Read(text *sample.Text) error {
	t := reader{text}
	h, titles, isCross := t.findCross()
	if isCross {
		t.SkipTitles(titles)
	} else {
		h = t.findHeader()
	}
	if err := t.checkOneHeader(h); err != nil {
		return err
	}
	tab, err := t.loadTable(h)
	if err != nil {
		return err
	}
	r, err := t.findReading(tab, h)
	if err != nil {
		return err
	}
	used := []string{load.OptValue, load.OptModes, load.OptAbsent, load.OptNoValues, load.OptShape, load.OptDecimal, load.OptEncoding, load.OptLayout, load.OptDelimiter}
	if len(t.Opts.Shape) > 0 {
		used = append(used, load.OptZeroBased)
	}
	t.WarnUnused(t.Opts, used...)
	values, err := t.parseValues(tab, r)
	if err != nil {
		return err
	}
	if values, err = t.dropTotals(tab, &r, values); err != nil {
		return err
	}
	if !r.isMatrix() {
		return t.buildTensor(tab, r, values)
	}
	if t.Part != nil {
		return load.NotInParts("a matrix")
	}
	return t.buildMatrix(tab, r, values)
}

func (t reader) loadTable(h header) (*table, error) {
	names, width, line := h.names, h.width, h.line
	if err := load.CheckColumns(width); err != nil {
		return nil, err
	}
	rows, err := t.Open(t.Delimiter, line)
	if err != nil {
		return nil, err
	}
	tab := &table{hasHeader: names != nil}
	for i := range width {
		c := &column{number: i + 1}
		if i < len(names) {
			if !utf8.Valid(names[i]) {
				return nil, notUTF8(line, names[i])
			}
			c.name = label.Tidy(names[i])
		}
		tab.columns = append(tab.columns, c)
	}
	notesEnd := 0
	if names != nil && rows.Next() {
		if _, err := rows.Fields(); err != nil {
			return nil, err
		}
		notesEnd = t.skipNotes(line)
	}
	shortLine := 0 // the first with one field, as only a footer may be
	for size, emptyLine := int64(0), 0; rows.Next(); {
		line := rows.Number
		// A label may start with # too.
		mayBeComment := text.IsComment(rows.Bytes())
		if mayBeComment && t.Delimiter != text.Blanks && bytes.IndexByte(rows.Bytes(), t.Delimiter) < 0 {
			continue
		}
		fields, err := rows.Fields()
		if err != nil {
			return nil, err
		}
		count := rows.Width()
		if h.levels != nil && t.Delimiter == text.Blanks && bytes.HasPrefix(rows.Bytes(), []byte{' '}) {
			fields = tab.withOmittedLabels(fields, h.modes)
			count = len(fields)
		}
		fits := len(fields) <= width && width <= count
		if len(fields) == 0 && fits && len(tab.lines) > 0 {
			emptyLine = cmp.Or(emptyLine, line)
		}
		if len(fields) == 0 || line <= notesEnd || mayBeComment && !fits || slices.EqualFunc(fields, names, bytes.Equal) {
			continue
		}
		if !fits && count > 1 {
			return nil, wrongWidth(line, width, count)
		}
		if !fits {
			shortLine = cmp.Or(shortLine, line)
		}
		tab.add(fields, line)
		tab.emptyLine = emptyLine
		size += int64(len(rows.Bytes()))
		if err := load.CheckRows(len(tab.lines), width, size, int64(len(rows.Bytes()))); err != nil {
			return nil, err
		}
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	t.skipFooter(tab)
	if slices.Contains(tab.lines, shortLine) {
		return nil, wrongWidth(shortLine, width, 1)
	}
	if names == nil && len(tab.lines) < 2 {
		return nil, errors.New("the format is unknown: this is not .npy, .npz, .mat, coordinates or a table")
	}
	if len(tab.lines) == 0 {
		return nil, errors.New("the table has a header, but no rows")
	}
	if h.levels == nil {
		tab.dropEmptyColumns()
	}
	for _, c := range tab.columns {
		c.survey(tab.hasHeader)
	}
	return tab, nil
}

// dropEmptyColumns drops the columns with no heading and no cells. Within a bare matrix
// they stay, as missing values.
func (tab *table) dropEmptyColumns() {
	used := load.Filter(tab.columns, func(c *column) bool { return c.isFilled() || c.name != "" })
	if !tab.hasHeader {
		used = tab.columns[used[0].number-1 : used[len(used)-1].number]
	}
	tab.columns = used
}

func (tab *table) add(fields [][]byte, line int) {
	for i, c := range tab.columns {
		if i < len(fields) {
			c.add(fields[i])
		} else {
			c.add(nil)
		}
	}
	tab.lines = append(tab.lines, line)
}

func (c *column) add(cell []byte) {
	c.text = append(c.text, cell...)
	c.ends = append(c.ends, len(c.text))
}

// keep removes the rows that are not marked.
func (tab *table) keep(rows []bool) {
	for _, c := range tab.columns {
		old := *c
		c.text, c.ends, c.labels, c.ids = nil, nil, nil, nil
		for row, isKept := range rows {
			if isKept {
				c.add(old.cell(row))
			}
		}
	}
	tab.lines = selected(tab.lines, rows)
}

func selected[T any](items []T, marks []bool) (kept []T) {
	for i, item := range items {
		if marks[i] {
			kept = append(kept, item)
		}
	}
	return kept
}

func wrongWidth(line, want, got int) error {
	return fmt.Errorf("line %d: there should be %d fields, not %d; if it is a remark, remove it or start it with #", line, want, got)
}

func notUTF8(line int, cell []byte) error {
	return fmt.Errorf("line %d: %.40q is not UTF-8; name the encoding, such as windows-1252, with %s", line, cell, load.OptEncoding)
}
