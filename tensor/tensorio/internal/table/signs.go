package table

import (
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// What each sign is worth to a reading.
const (
	named     = 7 // the heading says "value"
	series    = 6 // the headings of the values belong together
	grid      = 6 // the rows fill most of the cells that the modes span
	alike     = 5 // several columns hold numbers of one sort
	distinct  = 2 // the modes tell the rows apart
	borneOut  = 2 // beside a grid, the values vary most; together they outweigh a name
	standsOut = 1 // the values vary most, and alone have fractions or else come last
)

// clearLead is the lead that needs no warning: it takes one of the strong signs.
const clearLead = alike

// weighLong gives points to readings that each have one column of values.
func (t reader) weighLong(tab *table, readings []reading) {
	var all, fitting []*column
	for _, r := range readings {
		if all = append(all, r.values...); areDistinct(r.modes) {
			fitting = append(fitting, r.values...)
		}
	}
	if len(fitting) > 1 {
		all = fitting
	}
	richest := slices.MaxFunc(all, func(a, b *column) int { return a.size() - b.size() })
	fractional := load.Filter(all, (*column).hasFractions)
	// Numbers with no headings are more often a matrix, so there none stands out.
	headed := tab.hasHeader || t.Opts.Layout == load.Long
	stands := headed && (slices.Equal(fractional, []*column{richest}) || len(fractional) == 0 && richest == tab.columns[len(tab.columns)-1])
	for i, r := range readings {
		c := r.values[0]
		fits := slices.Contains(fitting, c)
		fills := fits && fillsCells(r.modes)
		readings[i].points += points.If(fills, grid) +
			points.If(fits, distinct) +
			points.If(c == richest && fills && (stands || len(tab.lines) > fewRows), borneOut) +
			points.If(c == richest && stands, standsOut)
	}
}

// weighWide gives the points of a wide table or a matrix.
func (t reader) weighWide(tab *table, r reading) int {
	fractional := len(load.Filter(r.values, (*column).hasFractions))
	isSeries := seriesLength(r.values) == len(r.values)
	if !slices.ContainsFunc(r.modes, (*column).hasOwnLabels) {
		// Columns that repeat may be modes, and V1, V2, … head those of any table.
		measured := fractional > 1 && !slices.ContainsFunc(r.values, func(c *column) bool { return !c.mostlyDiffers() })
		numbered := isSeries && len(r.modes) > 0 && text.LooksNumeric([]byte(r.values[0].name))
		return max(points.If(!tab.hasHeader || measured, distinct+alike), points.If(numbered, distinct+series))
	}
	if !areDistinct(r.modes) {
		return 0
	}
	// Two columns of numbers may be a label and a measurement. So may more, if one alone
	// has fractions or varies far more than another.
	many := len(r.values) > 2
	measured := fractional > 1 && (many || r.isMatrix())
	counted := fractional == 0 && (many || t.InStack) && (r.isMatrix() || len(tab.lines) > fewRows && fillsCells(r.modes) && varyAlike(r.values))
	return distinct + points.If(isSeries, series) + points.If(measured || counted || len(r.values) == 1, alike)
}

// varyAlike reports whether columns have about as many different cells as each other.
func varyAlike(columns []*column) bool {
	const spread = 3 // samples of one sort stay within it, and a label beside its values seldom does
	sizes := load.Map(columns, (*column).size)
	return spread*slices.Min(sizes) > slices.Max(sizes)
}
