package table

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
)

// A reading is one way to understand a table's columns.
type reading struct {
	modes  []*column
	values []*column // none if each row counts 1
	// wide is set if the headings of the values form a last mode. With at most one
	// other mode, that is a matrix.
	wide   bool
	levels *table // those of a cross table, whose headings form several modes
	points int
}

func (r reading) isMatrix() bool { return r.wide && len(r.modes) <= 1 && r.levels == nil }

func (r reading) layout() string {
	switch {
	case r.isMatrix():
		return load.Matrix
	case r.wide:
		return load.Wide
	}
	return load.Long
}

// headings returns a table with a row for each column of values, and its labels in the modes that run across.
func (r reading) headings(tab *table) *table {
	if r.levels != nil {
		return r.levels
	}
	across := &table{lines: make([]int, len(r.values))}
	if r.wide && tab.hasHeader {
		across.columns = []*column{new(column)}
		for _, c := range r.values {
			across.columns[0].add([]byte(c.name))
		}
	}
	return across
}

// findReading takes what the options and the header say, and chooses the rest.
func (t reader) findReading(tab *table, h header) (reading, error) {
	given, err := t.givenColumns(tab)
	if err != nil {
		return reading{}, err
	}
	if h.levels != nil {
		r := reading{modes: tab.columns[:h.modes], values: tab.columns[h.modes:], wide: true, levels: h.levels}
		if others := without(given.modes, r.modes); len(others) > 0 {
			return r, fmt.Errorf("%s names %s, which holds values", load.OptModes, columnList(others[:1]))
		}
		if given.modes != nil {
			r.modes = given.modes
		}
		return r, load.CheckOrder(len(r.modes) + len(r.levels.columns))
	}
	r, err := t.choose(tab, given)
	if err != nil || given.modes != nil {
		return r, err
	}
	t.warnOfOddColumns(tab, r)
	return r, t.checkIdentifiers(r)
}

// choose takes the reading with the most points. It names all if there is a tie or that one is
// unlikely, and warns of those that are not clearly behind.
func (t reader) choose(tab *table, given reading) (reading, error) {
	free := without(tab.columns, slices.Concat(given.modes, given.values))
	readings := slices.Concat(t.longReadings(tab, given, load.Filter(free, (*column).isFilled)), t.wideReadings(tab, given, free))
	if len(readings) == 0 {
		return reading{}, t.whyNoneFits(tab, given, free)
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return b.points - a.points })
	best := readings[0]
	fair := load.Filter(readings[1:], func(r reading) bool { return r.points > best.points-clearLead })
	isTie := len(fair) > 0 && fair[0].points == best.points
	isGuess := len(readings) > 1 && t.Opts.Layout == "" && given.modes == nil && tab.hasHeader && !best.isMatrix()
	if isTie || isGuess && (len(fair) > 0 && best.lacksLabels() || best.splitsSeries(tab)) {
		return reading{}, fmt.Errorf("the table has several readings: %s", advice(readings))
	}
	if len(fair) > 0 {
		t.Warnf("several columns hold numbers, and the values are read from %s; but %s", columnList(best.values), advice(fair))
	}
	return best, nil
}

// longReadings has one reading for each column that may hold the values. Years,
// doses and wavelengths are numbers too.
func (t reader) longReadings(tab *table, given reading, free []*column) (readings []reading) {
	if !t.Opts.Allows(load.Long) || given.modes == nil && len(free) > array.MaxModes+2 {
		return nil
	}
	add := func(r reading) {
		if r.modes == nil {
			r.modes = withoutRowNames(without(free, r.values), max(2, len(t.Opts.Shape)))
		}
		if load.CheckOrder(len(r.modes)) == nil {
			readings = append(readings, r)
		}
	}
	if given.values != nil || t.Opts.NoValues {
		add(given)
		return readings
	}
	headed := load.Filter(free, (*column).isNamedValues)
	for _, c := range free {
		if isNamed := len(headed) == 1 && c == headed[0]; isNamed || c.isNumeric() && !(c.namesRows && len(tab.columns) > 3) {
			add(reading{modes: given.modes, values: []*column{c}, points: points.If(isNamed, named)})
		}
	}
	if given.modes == nil && len(readings) > 1 {
		t.weighLong(tab, readings)
	}
	return readings
}

// wideReadings has the reading as a wide table or a matrix, if there is one.
func (t reader) wideReadings(tab *table, given reading, free []*column) []reading {
	if !t.Opts.Allows(load.Wide) && !t.Opts.Allows(load.Matrix) {
		return nil
	}
	labels := load.Filter(free, func(c *column) bool { return c.isWords() || c.namesRows && tab.hasHeader })
	r := reading{modes: given.modes, wide: true}
	if r.modes == nil {
		labels = t.labelColumns(tab, labels)
		r.modes = withoutRowNames(labels, 1)
	}
	r.values = without(free, labels)
	if len(r.values) == 0 || len(r.modes) >= array.MaxModes || len(r.values) == 1 && t.Opts.Layout == "" && !(t.InStack && r.isMatrix()) {
		return nil
	}
	if given.modes == nil {
		r.points = t.weighWide(tab, r)
	} else if !slices.ContainsFunc(r.values, (*column).isNamedValues) {
		r.points = clearLead
	}
	if r.points == 0 && len(free) == 2 && t.Opts.Layout == "" { // more likely a list of pairs
		return nil
	}
	return []reading{r}
}

// labelColumns adds to the columns of words the fewest first ones that tell the rows apart,
// if those are an axis, come before a series of headings, or complete a grid.
func (t reader) labelColumns(tab *table, words []*column) []*column {
	most, enough := array.MaxModes, sure
	if t.Opts.Layout == load.Matrix {
		if len(words) > 0 {
			return words[:1]
		}
		most, enough = 1, hint
	}
	if len(words) == 0 && !tab.hasHeader { // numbers alone are read as they stand
		return nil
	}
	if len(words) == 0 && (axisPoints(tab.columns) >= enough || tab.columns[0].isIdentifier()) {
		return tab.columns[:1]
	}
	beforeSeries := len(tab.columns) - seriesLength(tab.columns)
	for count := 0; count <= most && count < len(tab.columns); count++ {
		labels := without(tab.columns, without(tab.columns[count:], words))
		own := load.Filter(labels, (*column).hasOwnLabels)
		switch {
		case slices.ContainsFunc(own, (*column).isMeasured):
			return words
		case count == beforeSeries && count > 0 && seriesLength(labels) == 0:
			return labels
		case areDistinct(own):
			if fillsCells(own) {
				return labels
			}
			return words
		}
	}
	return words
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

// withoutRowNames leaves out a column that only tells the rows apart, if the least
// number of modes remains. Tables that were joined repeat their row numbers.
func withoutRowNames(columns []*column, least int) []*column {
	for _, c := range columns {
		if !c.namesRows || len(columns) <= least {
			continue
		}
		if rest := without(columns, []*column{c}); c.size() == len(c.ends) || c.isWhole() && areDistinct(rest) {
			return rest
		}
	}
	return columns
}
