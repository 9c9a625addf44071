package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// A reading is one way to understand a table's columns.
type reading struct {
	modes  []*column
	values []*column // none if each row counts 1
	// wide is set if the headings of the values form a last mode. With at most one
	// other mode, that is a matrix.
	wide     bool
	rowNames *column // left out
	signs    signs
}

// signs are what speaks for a reading. Each outweighs all before it together.
type signs uint8

const (
	standsOut signs = 1 << iota // the values vary most, and alone have fractions or else come last
	distinct                    // the modes tell the rows apart
	alike                       // several columns hold numbers of one sort
	grid                        // the rows fill most of the cells that the modes span
	series                      // the headings of the values belong together
	named                       // the heading says "value"
	borneOut                    // a grid, and a second sign that agrees with it
)

// choose takes the reading with the best signs, and names all if there is a tie.
func (t reader) choose(tab *table, given reading) (reading, error) {
	free := load.Filter(tab.columns, func(c *column) bool { return !slices.Contains(given.modes, c) && !slices.Contains(given.values, c) })
	var readings []reading
	if t.Opts.Allows(load.Long) {
		readings = t.longReadings(tab, given, load.Filter(free, (*column).isFilled))
	}
	if r, fits := t.wideReading(tab, given.modes, free); fits {
		readings = append(readings, r)
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(b.signs, a.signs) })
	if len(readings) == 0 {
		return reading{}, t.whyNoneFits(tab, given, free)
	}
	best, rivals := readings[0], readings[1:]
	if len(rivals) > 0 && rivals[0].signs == best.signs {
		return reading{}, fmt.Errorf("the table has several readings: %s", advice(readings))
	}
	fair := load.Filter(rivals, func(r reading) bool {
		return r.signs&named != 0 || r.signs&standsOut != 0 && best.signs&(grid|series) == 0 ||
			!best.wide && best.signs&named == 0 && fill(best.modes) < 1
	})
	if len(fair) > 0 {
		t.Warnf("several columns hold numbers, and the values are read from %s; but %s", columnList(best.values), advice(fair))
	}
	return best, nil
}

// advice names readings, each with its option.
func advice(readings []reading) string {
	var values []*column
	var ways []string
	for _, r := range readings {
		switch {
		case !r.wide:
			values = append(values, r.values...)
		case len(r.modes) <= 1:
			ways = append(ways, "it could be a matrix; say so with "+load.OptLayoutAs(load.Matrix))
		default:
			ways = append(ways, fmt.Sprintf("it could be a wide table, whose headings from %v on form a mode; say so with %s", r.values[0], load.OptLayoutAs(load.Wide)))
		}
	}
	if len(values) > 0 {
		where := columnList(values)
		if len(values) > 1 {
			where = "any of the columns " + load.Join(values, (*column).String)
		}
		ways = slices.Insert(ways, 0, fmt.Sprintf("the values could be in %s; choose one with %s", where, load.OptValue))
	}
	return strings.Join(ways, ". Or ")
}

// longReadings has one reading for each column that may hold the values. Years,
// doses and wavelengths are numbers too.
func (t reader) longReadings(tab *table, given reading, free []*column) (readings []reading) {
	if given.modes == nil && len(free) > array.MaxModes+2 {
		return nil
	}
	with := func(values ...*column) {
		r := reading{modes: given.modes, values: values}
		if r.modes == nil {
			r.modes, r.rowNames = withoutRowNames(without(free, values), max(2, len(t.Opts.Shape)))
		}
		if load.CheckOrder(len(r.modes)) == nil {
			readings = append(readings, r)
		}
	}
	if given.values != nil || t.Opts.NoValues {
		with(given.values...)
		return readings
	}
	headed := load.Filter(free, (*column).isNamedValues)
	for _, c := range free {
		if c.isNumeric() && !(c.namesRows && len(tab.columns) > 3) || len(headed) == 1 && c == headed[0] {
			with(c)
		}
	}
	for i, r := range readings {
		if len(headed) == 1 && r.values[0] == headed[0] {
			readings[i].signs = named
		}
	}
	if given.modes == nil && len(readings) > 1 {
		weigh(readings, free[len(free)-1], tab.hasHeader || t.Opts.Layout == load.Long)
	}
	return readings
}

// weigh adds the signs that the cells give. Numbers with no headings are more often
// a matrix, so there no column stands out.
func weigh(readings []reading, last *column, headed bool) {
	var all, fitting []*column
	for i, r := range readings {
		if all = append(all, r.values[0]); areDistinct(r.modes) {
			readings[i].signs |= distinct
			fitting = append(fitting, r.values[0])
		}
	}
	if len(fitting) > 1 {
		all = fitting
	}
	richest := richestOf(all)
	fractional := load.Filter(all, (*column).hasFractions)
	for i := range readings {
		r := &readings[i]
		if r.values[0] == richest && headed && (slices.Equal(fractional, r.values) || len(fractional) == 0 && richest == last) {
			r.signs |= standsOut
		}
		if isGrid(r.modes) && len(load.Filter(r.modes, func(c *column) bool { return c.size() > 1 })) >= 2 {
			if r.signs |= grid; r.signs&(named|standsOut) != 0 || r.values[0] == richest && len(last.ends) > fewRows {
				r.signs |= borneOut
			}
		}
	}
}

// withoutRowNames leaves out a column that only tells the rows apart, if the least
// number of modes remains. Tables that were joined repeat their row numbers.
func withoutRowNames(columns []*column, least int) (modes []*column, rowNames *column) {
	for _, c := range columns {
		if rest := without(columns, []*column{c}); c.namesRows && len(rest) >= least && (c.size() == len(c.ends) || c.isWhole() && areDistinct(rest)) {
			return rest, c
		}
	}
	return columns, nil
}

func (t reader) whyNoneFits(tab *table, given reading, free []*column) error {
	values := given.values
	if values == nil && !t.Opts.NoValues {
		if values = load.Filter(free, (*column).isNumeric); len(values) == 0 {
			return fmt.Errorf("no column holds numbers; name the values with %s or, if each row counts 1, say so with %s", load.OptValue, load.OptNoValues)
		}
		values = values[len(values)-1:]
	}
	modes := given.modes
	if modes == nil {
		modes = without(load.Filter(free, (*column).isFilled), values)
	}
	switch {
	case len(modes) == 1 && len(values) == 1:
		return fmt.Errorf("with the values in column %v, only column %v is left for the modes; if both are modes, say so with %s, or if it is a matrix, with %s",
			values[0], modes[0], load.OptNoValues, load.OptLayoutAs(load.Matrix))
	case len(modes) < 2:
		return load.CheckOrder(len(modes))
	}
	return fmt.Errorf("the table has %d columns, and a tensor at most %d modes; name the columns with %s and %s", len(tab.columns), array.MaxModes, load.OptValue, load.OptModes)
}
