package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// advice names readings, each with its option.
func advice(readings []reading) string {
	var values []*column
	var ways []string
	for _, r := range readings {
		switch {
		case !r.wide:
			values = append(values, r.values...)
		case r.isMatrix():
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
