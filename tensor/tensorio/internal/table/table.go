// Package table reads tables whose rows hold labels and values.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/coordinates"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// A table is held whole, since only all of a column shows what it is for.
type table struct {
	columns   []*column
	lines     []int // of the rows
	hasHeader bool
	// valuesInferred is set if other columns than the values hold numbers too.
	valuesInferred bool
}

type column struct {
	name   string
	number int    // from 1
	text   []byte // the cells, end to end
	ends   []int

	labels []string // set by intern, as are ids
	ids    []int32
}

func (c *column) cell(row int) []byte {
	if row == 0 {
		return c.text[:c.ends[0]]
	}
	return c.text[c.ends[row-1]:c.ends[row]]
}

func (c *column) String() string {
	if c.name == "" {
		return strconv.Itoa(c.number)
	}
	return fmt.Sprintf("%.80q", c.name)
}

// A reader reads one text.
type reader struct{ *sample.Text }

// Read reads the text as a table.
func Read(t *sample.Text) error { return reader{t}.readTable() }

func (t reader) readTable() error {
	used := []string{load.OptValue, load.OptModes, load.OptAbsent, load.OptNoValues, load.OptShape, load.OptDecimal, load.OptEncoding}
	if len(t.Opts.Shape) > 0 {
		used = append(used, load.OptZeroBased)
	}
	t.WarnUnused(t.Opts, used...)
	tab, err := t.loadTable()
	if err != nil {
		return err
	}
	value, modes, err := t.assignColumns(tab)
	if err != nil {
		return err
	}
	e := &load.Entries{Indices: make([]int32, len(tab.lines)*len(modes))}
	if e.Values, err = t.tableValues(tab, value, modes); err != nil {
		return err
	}
	shape, base, err := t.tableIndices(tab, modes, e)
	if err != nil {
		return err
	}
	for _, c := range modes {
		t.ModeNames = append(t.ModeNames, c.name)
	}
	t.Description = fmt.Sprintf("table, %s, modes in columns %s%s, ", load.Counted(len(tab.lines), "row", "rows"), load.Join(modes, (*column).String), base)
	if value == nil {
		t.Description += "each row counts 1"
	} else {
		t.Description += "values in column " + value.String()
	}
	absent := dims.Volume(shape) - float64(countKeys(modes))
	if absent == 0 {
		t.Tensor, err = t.AssembleDense(e, shape, 0)
		return err
	}
	t.Description += fmt.Sprintf(", absent cells (%.0f) are %s", absent, t.Absent())
	if tab.valuesInferred { // a full grid would have borne the choice out
		t.Warnf("several columns hold numbers, and %v is read as the values; choose another with %s", value, load.OptValue)
	}
	// Counts are zero where absent. Measurements are more often missing.
	if !t.Opts.AbsentMissing && slices.ContainsFunc(e.Values, func(v float64) bool { return v != math.Trunc(v) || v < 0 }) {
		t.Warnf("cells that have no row (%.0f of %.0f) are taken as zero; if they were not measured, say so with %s", absent, dims.Volume(shape), load.OptAbsent)
	}
	t.Tensor, err = t.Assemble(e, shape, t.Opts)
	return err
}

func (t reader) loadTable() (*table, error) {
	names, width, line := t.findHeader()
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
			c.name = tidyLabel(names[i])
		}
		tab.columns = append(tab.columns, c)
	}
	if names == nil {
		t.Warnf("the table has no header, so line %d is read as data", line)
	} else if rows.Next() {
		if _, err := rows.Fields(); err != nil {
			return nil, err
		}
	}
	for size := int64(0); rows.Next(); {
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
		fits := len(fields) <= width && width <= rows.Width()
		if len(fields) == 0 || mayBeComment && !fits || slices.EqualFunc(fields, names, bytes.Equal) {
			continue
		}
		if !fits {
			return nil, fmt.Errorf("line %d: there should be %d fields, not %d", line, width, rows.Width())
		}
		tab.add(fields, line)
		size += int64(len(rows.Bytes()))
		if err := load.CheckGrowth(len(tab.lines), 5*width+int(size/int64(4*len(tab.lines)))); err != nil {
			return nil, err
		}
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	if names == nil && len(tab.lines) < 2 {
		return nil, errors.New("the format is unknown: this is not .npy, .npz, .mat, coordinates or a table")
	}
	if len(tab.lines) == 0 {
		return nil, errors.New("the table has a header, but no rows")
	}
	tab.columns = load.Filter(tab.columns, func(c *column) bool { return len(c.text) > 0 || c.name != "" })
	return tab, nil
}

func (tab *table) add(fields [][]byte, line int) {
	for i, c := range tab.columns {
		if i < len(fields) {
			c.text = append(c.text, fields[i]...)
		}
		c.ends = append(c.ends, len(c.text))
	}
	tab.lines = append(tab.lines, line)
}

func notUTF8(line int, cell []byte) error {
	return fmt.Errorf("line %d: %.40q is not UTF-8; name the encoding, such as windows-1252, with %s", line, cell, load.OptEncoding)
}

func (t reader) tableValues(tab *table, value *column, modes []*column) ([]float64, error) {
	if value == nil {
		return slices.Repeat([]float64{1}, len(tab.lines)), nil
	}
	values := make([]float64, len(tab.lines))
	for row, line := range tab.lines {
		v, err := t.Numbers.Parse(value.cell(row), line)
		if err != nil {
			return nil, fmt.Errorf("line %d, column %v: %w", line, value, err)
		}
		if math.IsInf(v, 0) {
			at := load.Join(modes, func(c *column) string { return fmt.Sprintf("%.40q", c.cell(row)) })
			return nil, fmt.Errorf("line %d: the value at (%s) is infinite", line, at)
		}
		values[row] = v
	}
	return values, nil
}

// tableIndices fills the indices of e: the ranks of the labels or, if a shape is
// declared, the numbers in the columns.
func (t reader) tableIndices(tab *table, modes []*column, e *load.Entries) (shape []int, description string, err error) {
	if len(t.Opts.Shape) > 0 {
		seen := coordinates.NewRanges(len(modes))
		for row, line := range tab.lines {
			index := e.Indices[row*len(modes):][:len(modes)]
			for mode, c := range modes {
				var ok bool
				if index[mode], ok = text.Index(c.cell(row)); !ok {
					return nil, "", fmt.Errorf("line %d: %w; with %s the columns hold indices, not labels", line, coordinates.NotAnIndex(c.cell(row)), load.OptShape)
				}
			}
			seen.Add(index, line)
		}
		shape, description, err = seen.Rebase(t.Text, e, nil, false)
		return shape, " " + description, err
	}
	for mode, c := range modes {
		if err := t.checkLabels(tab, c); err != nil {
			return nil, "", err
		}
		for row, id := range c.ids {
			e.Indices[row*len(modes)+mode] = id
		}
		shape, t.Labels = append(shape, len(c.labels)), append(t.Labels, c.labels)
	}
	if !slices.ContainsFunc(modes, func(c *column) bool { return !c.isWhole() }) {
		if i := slices.IndexFunc(modes, (*column).hasGaps); i >= 0 {
			t.Warnf("column %v is read as labels, so the numbers that it skips get no index; to keep them, give %s", modes[i], load.OptShape)
		}
	}
	return shape, "", nil
}
