package table

import (
	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
)

// warnOfOddColumns tells of columns that may not be what the reading takes them for.
func (t reader) warnOfOddColumns(tab *table, r reading) {
	if c := r.rowNames; c != nil && (c.size() < len(c.ids) || !c.isNamedRowNames() || !tab.hasHeader) {
		t.Warnf("column %v only numbers the rows, and is left out; to keep it, name the modes with %s", c, load.OptModes)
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

// warnOfHiddenLabels tells of what may be amiss in a matrix whose rows have no labels.
func (t reader) warnOfHiddenLabels(tab *table, values []*column) {
	if len(values) > 1 && values[0].isAxis() && !values[1].isAxis() {
		t.Warnf("column %v is read as values, though it looks like an axis; for labels, name it with %s", values[0], load.OptModes)
	}
	row := func(i int) (fields [][]byte) {
		for _, c := range values {
			fields = append(fields, c.cell(i))
		}
		return fields
	}
	// The first cell may be the corner.
	isAxis := func(row [][]byte) bool {
		return label.IsEven(numbersIn(row[1:])) || label.IsEven(numbersIn(row)) || sample.AllIndices(row) && label.IsAxis(numbersIn(row)) && values[0].hasFractions()
	}
	if !tab.hasHeader && isAxis(row(0)) && !isAxis(row(1)) {
		t.Warnf("line %d is read as values, though it looks like an axis; to make it the header, give %s", tab.lines[0], load.OptLayoutAs(load.Wide))
	}
	if tab.emptyLine > 0 {
		t.Warnf("line %d has only empty cells, and is skipped; for a row of missing values, write NA in them", tab.emptyLine)
	}
}
