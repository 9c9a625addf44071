package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// Headings that tell what a column is for. The lists are in lower case.
var (
	valueNames   = []string{"value", "values", "val", "count", "counts", "freq"}
	rowNameNames = []string{"", "rownames", "row.names", "unnamed: 0", "...1"}
	identifiers  = regexp.MustCompile(`(?i:(^|[ _.])id|^(sample|subject|patient|participant)([ _.]?(id|no|nr|number)\.?)?)$|[a-z]I[Dd]$`)
)

// Up to fewRows, the cells of a column may all differ by chance.
const fewRows = 8

// givenColumns finds the columns that the options name.
func (t reader) givenColumns(tab *table) (given reading, err error) {
	for _, name := range t.Opts.Modes {
		c, err := tab.find(name, load.OptModes)
		if err != nil {
			return given, err
		}
		if slices.Contains(given.modes, c) {
			return given, fmt.Errorf("%s names column %v twice", load.OptModes, c)
		}
		given.modes = append(given.modes, c)
	}
	if t.Opts.Value != "" {
		c, err := tab.find(t.Opts.Value, load.OptValue)
		if err != nil {
			return given, err
		}
		if given.values = []*column{c}; slices.Contains(given.modes, c) {
			return given, fmt.Errorf("column %v is in both %s and %s", c, load.OptValue, load.OptModes)
		}
	}
	return given, nil
}

// find returns a column by its name, in any case if that is clear, or its number.
func (tab *table) find(name, option string) (*column, error) {
	name = label.Tidy([]byte(name))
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

func without(columns, others []*column) []*column {
	left := make(map[*column]bool, len(others))
	for _, c := range others {
		left[c] = true
	}
	return load.Filter(columns, func(c *column) bool { return !left[c] })
}

// columnList names columns for a message.
func columnList(columns []*column) string {
	const few = 4
	switch {
	case len(columns) == 1:
		return "column " + columns[0].String()
	case len(columns) > few:
		return fmt.Sprintf("%d columns, %v to %v", len(columns), columns[0], columns[len(columns)-1])
	}
	return "columns " + load.Join(columns, (*column).String)
}

// survey notes what the cells are. It counts only some of a long column.
func (c *column) survey(hasHeader bool) {
	for row, step := 0, 1+len(c.ends)/10_000; row < len(c.ends); row += step {
		if cell := c.cell(row); text.LooksNumeric(cell) {
			c.numbers++
		} else if isTotal(string(cell)) { // so the numbers above it are labels
			c.words += len(c.ends)
		} else if !text.IsMissing(cell) {
			c.words++
		}
	}
	c.namesRows = len(c.ends) > 1 && (c.isNamedRowNames() && (c.name != "" || c.number == 1 && hasHeader) || c.number == 1 && c.countsRows())
}

func (c *column) countsRows() bool {
	first, _ := text.Index(c.cell(0))
	for row := range c.ends {
		if i, ok := text.Index(c.cell(row)); !ok || int(i-first) != row {
			return false
		}
	}
	return first <= 1 && len(c.ends) > fewRows
}

func (c *column) isNamedValues() bool { return slices.Contains(valueNames, strings.ToLower(c.name)) }
func (c *column) isNamedRowNames() bool {
	return slices.Contains(rowNameNames, strings.ToLower(c.name))
}

// isIdentifier reports whether c is serial, with a heading that says so.
func (c *column) isIdentifier() bool {
	return identifiers.MatchString(c.name) && c.isSerial()
}

// isSerial reports whether each row has a whole number of its own.
func (c *column) isSerial() bool {
	return c.isNumeric() && !c.hasFractions() && c.size() == len(c.ends)
}

func (c *column) isFilled() bool { return len(c.text) > 0 }

// hasOwnLabels reports whether c, as a mode, says more than the number of a row.
func (c *column) hasOwnLabels() bool { return !c.namesRows || c.isWords() }

// isNumeric asks for most cells only, so that a slip in one is reported with its
// line and does not turn the values into labels.
func (c *column) isNumeric() bool { return c.numbers > 0 && c.numbers >= c.words }
func (c *column) isWords() bool   { return c.words > c.numbers }

func (c *column) hasFractions() bool {
	for row := range c.ends {
		cell := c.cell(row)
		if mark := bytes.LastIndexAny(cell, ".,"); mark >= 0 && len(bytes.Trim(cell[mark+1:], "0")) > 0 {
			return true
		}
	}
	return false
}

// size is the number of different cells.
func (c *column) size() int {
	c.intern()
	return len(c.labels)
}

func (c *column) mostlyDiffers() bool { return 2*c.size() > len(c.ends) }

// isMeasured reports whether the numbers in c are unlike labels. They are in no order,
// and are fractions of which over three quarters differ, or all differ and do not come first.
func (c *column) isMeasured() bool {
	varied := c.hasFractions() && 4*c.size() > 3*max(len(c.ends), fewRows) || c.size() == len(c.ends) && c.number > 1
	return c.isNumeric() && varied && !label.IsAxis(numbersIn(c.cells()))
}

func areDistinct(modes []*column) bool {
	return len(modes) > 0 && countKeys(modes) == len(modes[0].ends)
}

// fillsCells reports whether several modes that tell the rows apart form a grid: the rows fill
// over half of the cells. A column that is wrongly taken for a mode leaves at least half empty.
func fillsCells(modes []*column) bool {
	cells, varying := 1.0, 0
	for _, c := range modes {
		cells, varying = cells*float64(c.size()), varying+points.If(c.size() > 1, 1)
	}
	return varying > 1 && cells < 2*float64(len(modes[0].ends))
}

// axisPoints weighs the first cells of the first column as labels.
func axisPoints(columns []*column) int {
	return apart(load.Map(columns[:min(len(columns), 1+fewRows)], (*column).cells))
}
