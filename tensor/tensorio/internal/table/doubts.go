package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// checkIdentifiers refuses a reading that has identifiers among its columns of values. There,
// "sample" may be a measurement, as one beside "blank" is.
func (t reader) checkIdentifiers(r reading) error {
	i := slices.IndexFunc(r.values, func(c *column) bool { return c.isIdentifier() && !strings.EqualFold(c.name, "sample") })
	if !r.wide || t.Opts.Layout != "" || i < 0 {
		return nil
	}
	return fmt.Errorf("column %v looks like identifiers, not values; remove it, name it with %s, or to read it as values, give %s", r.values[i], load.OptModes, load.OptLayoutAs(r.layout()))
}

// lacksLabels reports whether the values lack a heading, or a mode of numbers lacks a label.
func (r reading) lacksLabels() bool {
	hasGap := func(c *column) bool { return c.isNumeric() && slices.ContainsFunc(c.cells(), text.IsMissing) }
	return text.IsMissing([]byte(r.values[0].name)) || slices.ContainsFunc(r.modes, hasGap)
}

// splitsSeries reports whether counts under one series of headings are taken for modes and values,
// in so few rows that they may fill most of a grid by chance.
func (r reading) splitsSeries(tab *table) bool {
	used := slices.Concat(r.modes, r.values)
	areCounts := !slices.ContainsFunc(used, func(c *column) bool { return c.isWords() || c.hasFractions() })
	return len(tab.lines) <= fewRows && areCounts && seriesLength(used) == len(used) && dims.Volume(load.Map(r.modes, (*column).size)) > float64(len(tab.lines))
}

// warnOfOddColumns tells of columns that may not be what the reading takes them for.
func (t reader) warnOfOddColumns(tab *table, r reading) {
	for _, c := range without(tab.columns, slices.Concat(r.modes, r.values)) {
		if c.isFilled() && (c.size() < len(c.ids) || !c.isNamedRowNames() || !tab.hasHeader) {
			t.Warnf("column %v only numbers the rows, and is left out; to keep it, name the modes with %s", c, load.OptModes)
		}
	}
	for _, c := range r.modes {
		switch {
		case len(r.modes) == 1:
		case c.size() == 1 && len(c.ids) > 1:
			t.Warnf("column %v is read as a mode, though all its cells are the same; to leave it out, name the modes with %s", c, load.OptModes)
		case c.size() > fewRows && c.mostlyDiffers():
			t.Warnf("column %v is read as a mode, though most of its cells differ; to leave it out, name the modes with %s", c, load.OptModes)
		}
	}
	if !r.wide {
		if empty := load.Filter(tab.columns, func(c *column) bool { return !c.isFilled() }); len(empty) > 0 {
			t.Warnf("empty columns are left out: %s", load.Join(empty, (*column).String))
		}
	} else if count := seriesLength(r.values); count < len(r.values) && 2*count > len(r.values) && count >= label.MinAxis {
		t.Warnf("the values include %s, with a heading unlike the others; for a mode, name it with %s", columnList(r.values[:len(r.values)-count]), load.OptModes)
	}
}

func (t reader) warnIfHeaderless(tab *table) {
	if !tab.hasHeader {
		t.Warnf("the table has no header, so line %d is read as data; to make it the header of several columns of values, give %s", tab.lines[0], load.OptLayoutAs(load.Wide))
	}
}

// checkEdges refuses a matrix with no labels for its rows if its first column or row of values is an axis,
// unless the options say how to read it. Order alone only gets a warning, since a spectrum may have it too.
func (t reader) checkEdges(tab *table, values []*column) error {
	rows := load.Filter(t.Data(), func(r sample.Row) bool { return r.Line >= tab.lines[0] })
	first := values[0]
	side := axisPoints(values)
	if tab.hasHeader {
		isSerial := len(values) > 2 && slices.Equal(load.Filter(values, (*column).hasFractions), values[1:]) && first.isSerial()
		side = max(side, points.If(isSerial, hint)) + points.If(text.IsMissing([]byte(first.name)), hint)
	}
	top := points.If(!tab.hasHeader, max(apart(cellsFrom(0, rows)), apart(cellsFrom(1, rows)))) // the first cell may be the corner
	var doubts []string
	if side >= hint {
		doubts = append(doubts, fmt.Sprintf("column %v looks like an axis; for labels, name it with %s", first, load.OptModes))
	}
	if top >= hint {
		doubts = append(doubts, fmt.Sprintf("line %d looks like an axis; to make it the header, give %s", tab.lines[0], load.OptLayoutAs(load.Wide)))
	}
	if max(side, top) > sure && t.Opts.Layout == "" && len(t.Opts.Modes) == 0 {
		return fmt.Errorf("%s. To read all numbers as values, give %s", strings.Join(doubts, ". And "), load.OptLayoutAs(load.Matrix))
	}
	for _, doubt := range doubts {
		t.Warnf("all numbers are read as values, but %s", doubt)
	}
	guessed := t.InStack && t.Opts.Layout == "" && !tab.hasHeader
	if guessed && load.CheckOrder(len(values)-1) == nil && len(rows) > fewRows && t.Mostly(sample.Row.IsEntry) {
		t.Warnf("the numbers are read as a matrix, but could be coordinates; say which with %s or --layout %s", load.OptLayoutAs(load.Matrix), load.Coordinates)
	}
	if tab.emptyLine > 0 {
		t.Warnf("line %d has only empty cells, and is skipped; for a row of missing values, write NA in them", tab.emptyLine)
	}
	return nil
}
