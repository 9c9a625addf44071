// Package tracecsv has the columns that every trace file has.
package tracecsv

import (
	"strconv"

	"github.com/nlprec/nlprec/optim"
)

// Header returns the names of the columns.
func Header() []string {
	return []string{"iteration", "seconds", "f", "grad_norm", "sweeps", "evaluations"}
}

// Row returns the cells of one iteration.
func Row(it optim.Iteration) []string {
	return []string{strconv.Itoa(it.Index), Number(it.Elapsed.Seconds()), Number(it.F), Number(it.GradNorm), strconv.Itoa(it.Sweeps), strconv.Itoa(it.Evaluations)}
}

// Number returns the shortest text that reads back as v.
func Number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
