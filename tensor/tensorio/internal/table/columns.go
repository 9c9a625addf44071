package table

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// Headings that tell what a column is for, in lower case.
var (
	valueNames   = []string{"value", "values", "val", "count", "counts", "freq"}
	rowNameNames = []string{"", "rownames", "row.names", "unnamed: 0", "...1"}
)

// Up to fewRows, the cells of a column may all differ by chance.
const fewRows = 8

// assignColumns picks the column of values, nil if there is none, and those of
// the modes.
func (t reader) assignColumns(tab *table) (value *column, modes []*column, err error) {
	for _, name := range t.Opts.Modes {
		c, err := tab.find(name, load.OptModes)
		if err != nil {
			return nil, nil, err
		}
		if slices.Contains(modes, c) {
			return nil, nil, fmt.Errorf("%s names column %v twice", load.OptModes, c)
		}
		modes = append(modes, c)
	}
	if t.Opts.Value != "" {
		if value, err = tab.find(t.Opts.Value, load.OptValue); err != nil {
			return nil, nil, err
		}
		if slices.Contains(modes, value) {
			return nil, nil, fmt.Errorf("column %v is in both %s and %s", value, load.OptValue, load.OptModes)
		}
	}
	free := load.Filter(tab.columns, func(c *column) bool { return c != value && len(c.text) > 0 && !slices.Contains(modes, c) })
	if i := slices.IndexFunc(free, func(c *column) bool { return t.numbersRows(tab, c) }); i >= 0 {
		free = slices.Delete(free, i, i+1)
	}
	if modes == nil && len(free) > array.MaxModes+1 {
		return nil, nil, fmt.Errorf("the table has %d columns; it must be in long format, one row for each cell, or name the columns with %s and %s", len(tab.columns), load.OptValue, load.OptModes)
	}
	if value == nil && !t.Opts.NoValues {
		if value, err = tab.findValues(free, modes); err != nil {
			return nil, nil, err
		}
	}
	if value != nil && value.name == "" && tab.hasHeader {
		t.Warnf("the values in column %v have no heading; if the table has no header, add one", value)
	}
	if modes == nil {
		modes = load.Filter(free, func(c *column) bool { return c != value })
		t.warnOfOddModes(tab, modes)
	}
	if len(modes) == 1 && value != nil {
		return nil, nil, fmt.Errorf("with the values in column %v, only column %v is left for the modes; if both are modes, say so with %s", value, modes[0], load.OptNoValues)
	}
	return value, modes, load.CheckOrder(len(modes))
}

// warnOfOddModes tells of columns that may be notes or further measurements.
func (t reader) warnOfOddModes(tab *table, modes []*column) {
	for _, c := range modes {
		if c.intern(); len(c.labels) == 1 && len(c.ids) > 1 {
			t.Warnf("column %v is read as a mode, though all its cells are the same; to leave it out, name the modes with %s", c, load.OptModes)
		} else if len(c.labels) > fewRows && 2*len(c.labels) > len(c.ids) {
			t.Warnf("column %v is read as a mode, though most of its cells differ; to leave it out, name the modes with %s", c, load.OptModes)
		}
	}
	if empty := load.Filter(tab.columns, func(c *column) bool { return len(c.text) == 0 }); len(empty) > 0 {
		t.Warnf("empty columns are left out: %s", load.Join(empty, (*column).String))
	}
}

// find returns a column by its name, in any case if that is clear, or its number.
func (tab *table) find(name, option string) (*column, error) {
	name = tidyLabel([]byte(name))
	for _, matches := range []func(*column) bool{
		func(c *column) bool { return c.name == name },
		func(c *column) bool { return strings.EqualFold(c.name, name) },
		func(c *column) bool { return strconv.Itoa(c.number) == name },
	} {
		switch found := load.Filter(tab.columns, matches); len(found) {
		case 0:
		case 1:
			return found[0], nil
		default:
			return nil, fmt.Errorf("%s: columns %d and %d are both named %q; give a number", option, found[0].number, found[1].number, name)
		}
	}
	return nil, fmt.Errorf("%s: there is no column %q; the columns are %s", option, name, load.Join(tab.columns, (*column).String))
}

// numbersRows reports whether c only tells the rows apart.
func (t reader) numbersRows(tab *table, c *column) bool {
	needed := 3 // two modes and the values
	if t.Opts.NoValues {
		needed = 2
	}
	if len(tab.columns) <= needed || len(tab.lines) < 2 || len(t.Opts.Shape) >= len(tab.columns)-needed+2 {
		return false
	}
	if slices.Contains(rowNameNames, strings.ToLower(c.name)) && (c.name != "" || c.number == 1 && tab.hasHeader) {
		return countKeys([]*column{c}) == len(tab.lines)
	}
	first, ok := text.Index(c.cell(0))
	consecutive := ok && first <= 1 && c.number == 1 && len(tab.lines) > fewRows
	for row := 1; consecutive && row < len(tab.lines); row++ {
		i, ok := text.Index(c.cell(row))
		consecutive = ok && int(i-first) == row
	}
	if consecutive {
		t.Warnf("column %v only numbers the rows, and is left out; to keep it, name the modes with %s", c, load.OptModes)
	}
	return consecutive
}

// findValues picks the values from the free columns, unless that is unclear.
// Years, doses and wavelengths are numbers too.
func (tab *table) findValues(free, modes []*column) (*column, error) {
	named := load.Filter(free, func(c *column) bool { return slices.Contains(valueNames, strings.ToLower(c.name)) })
	if len(named) == 1 {
		return named[0], nil
	}
	numeric := load.Filter(free, (*column).isNumeric)
	switch {
	case len(numeric) == 0:
		return nil, fmt.Errorf("no column holds numbers; name the values with %s or, if each row counts 1, say so with %s", load.OptValue, load.OptNoValues)
	case len(numeric) == 1:
		return numeric[0], nil
	}
	if modes == nil && tab.hasHeader {
		tab.valuesInferred = true
		// Without the values, the other columns should still tell the rows apart.
		fitting := load.Filter(numeric, func(value *column) bool {
			return countKeys(load.Filter(free, func(c *column) bool { return c != value })) == len(value.ends)
		})
		if len(fitting) == 1 {
			return fitting[0], nil
		}
		if len(fitting) > 1 {
			numeric = fitting
		}
		// Failing that, the column that varies most, if it alone has fractions
		// or if none has and it comes last.
		for _, c := range numeric {
			c.intern()
		}
		richest := slices.MaxFunc(numeric, func(a, b *column) int { return len(a.labels) - len(b.labels) })
		fractional := load.Filter(numeric, (*column).hasFractions)
		if len(fractional) == 1 && fractional[0] == richest || len(fractional) == 0 && richest == free[len(free)-1] {
			return richest, nil
		}
	}
	return nil, fmt.Errorf("the values could be in any of the columns %s; choose one with %s (the table must have one row for each cell)",
		load.Join(numeric, (*column).String), load.OptValue)
}

// isNumeric asks for most cells only, so that a slip in one is reported with its
// line and does not turn the values into labels.
func (c *column) isNumeric() bool {
	numbers, words := 0, 0
	for row, step := 0, 1+len(c.ends)/10_000; row < len(c.ends); row += step {
		if cell := c.cell(row); text.LooksNumeric(cell) {
			numbers++
		} else if !text.IsMissing(cell) {
			words++
		}
	}
	return numbers > 0 && numbers >= words
}

func (c *column) hasFractions() bool {
	for row := range c.ends {
		cell := c.cell(row)
		if mark := bytes.LastIndexAny(cell, ".,"); mark >= 0 && len(bytes.Trim(cell[mark+1:], "0")) > 0 {
			return true
		}
	}
	return false
}
