package table

import (
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// wideReading takes the columns of words for modes, with those of numbers that
// come before a series of headings or complete a grid.
func (t reader) wideReading(tab *table, modes, free []*column) (r reading, fits bool) {
	if !t.Opts.Allows(load.Wide) && !t.Opts.Allows(load.Matrix) {
		return r, false
	}
	if modes != nil {
		r = reading{modes: modes, wide: true, signs: series}
		r.values = load.Filter(free, func(c *column) bool { return !c.isWords() && !c.namesRows })
	} else {
		r = t.splitWide(tab, free)
	}
	asked := t.Opts.Layout != ""
	if len(r.values) == 0 || len(r.modes) >= array.MaxModes || len(r.values) == 1 && !asked && !(t.InStack && len(r.modes) <= 1) {
		return r, false
	}
	if modes != nil || asked {
		return r, true
	}
	r.signs = t.wideSigns(tab, r)
	return r, r.signs != 0 || len(free) > 2
}

// wideSigns asks for little of a matrix whose rows have labels of their own, and for
// more where some of the columns of numbers could be modes.
func (t reader) wideSigns(tab *table, r reading) signs {
	if !tab.hasHeader && len(r.modes) == 0 || len(r.values) == 1 {
		return alike
	}
	fractional := len(load.Filter(r.values, (*column).hasFractions))
	if len(r.modes) > 0 && !areDistinct(r.modes) || fractional == 1 && r.signs != series {
		return 0
	}
	labelled := slices.ContainsFunc(r.modes, (*column).hasOwnLabels)
	many := len(r.values) > 2 // a label and a measurement make two columns of numbers
	measured := fractional > 1 && (many || len(r.modes) <= 1) &&
		(labelled || !slices.ContainsFunc(r.values, func(c *column) bool { return !c.mostlyDiffers() }))
	counted := labelled && isGrid(r.modes) &&
		(t.InStack || many && (len(tab.lines) > fewRows || richestOf(r.values) != r.values[len(r.values)-1]))
	switch {
	case measured, counted:
		return r.signs | alike
	case labelled:
		return r.signs | distinct
	}
	return r.signs
}

// splitWide parts the columns into modes and values.
func (t reader) splitWide(tab *table, columns []*column) reading {
	r := reading{wide: true}
	modes := load.Filter(columns, func(c *column) bool {
		return c.isWords() || c.namesRows && tab.hasHeader
	})
	before := columns[:len(columns)-seriesLength(columns)]
	first := columns[0]
	switch {
	case t.Opts.Layout == load.Matrix && len(modes) > 0:
		modes = modes[:1]
	case len(before) > 0 && len(before) < len(columns) && len(without(modes, before)) == 0 &&
		(len(before) == 1 || t.Opts.Layout != load.Matrix && !slices.ContainsFunc(without(before, modes), (*column).isMeasured)):
		// V1, V2, … beside row numbers head the columns of any table.
		if modes = before; first.hasOwnLabels() || len(before) > 1 || label.Family(columns[1].name) == label.Family("1") {
			r.signs = series
		}
	case len(modes) == 0 && tab.hasHeader && first.isAxis():
		modes = columns[:1]
	case t.Opts.Layout != load.Matrix && (tab.hasHeader || len(modes) > 0):
		modes = completeGrid(modes, columns)
	}
	r.values = without(columns, modes)
	r.modes, r.rowNames = withoutRowNames(modes, 1)
	if r.rowNames != nil && !areDistinct(r.modes) {
		r.modes, r.rowNames = modes, nil
	}
	return r
}

// completeGrid adds the fewest first columns with which the modes form a grid.
func completeGrid(modes, columns []*column) []*column {
	own := load.Filter(modes, (*column).hasOwnLabels)
	if len(own) > 0 && areDistinct(own) {
		return modes
	}
	for _, c := range without(columns[:min(len(columns), array.MaxModes)], modes) {
		if own = append(own, c); fill(own) <= gridFill || c.size() == len(c.ends) {
			break
		}
		if areDistinct(own) {
			return load.Filter(columns, func(c *column) bool { return slices.Contains(own, c) || c.namesRows })
		}
	}
	return modes
}

// seriesLength counts the last columns whose headings are of one family.
func seriesLength(columns []*column) int {
	family, count := label.Family(columns[len(columns)-1].name), 0
	for family != "" && count < len(columns) && label.Family(columns[len(columns)-1-count].name) == family {
		count++
	}
	if count < 2 {
		return 0
	}
	return count
}
