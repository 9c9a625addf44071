package optim

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

// ProgressTable returns an observer that prints a table to w, with a row for the
// start and then one every so many iterations; 0 means 1. It has a column for each
// measure that is known at the start. It serves one run at a time.
func ProgressTable(w io.Writer, every int) func(Iteration, []float64) error {
	columns := [...]struct {
		name, format string
		width        int
		shown        bool
	}{{"f", "%.10g", 18, false}, {"‖∇f‖", "%.2e", 10, false}, {"‖q(x) − x‖", "%.2e", 12, false}}
	return func(it Iteration, _ []float64) error {
		if w == nil {
			return errors.New("the writer of the ProgressTable is nil")
		}
		if it.Index%max(every, 1) != 0 {
			return nil
		}
		var head, row strings.Builder
		cell := func(width int, name, text string) {
			fmt.Fprintf(&head, "%*s", width, name)
			fmt.Fprintf(&row, "%*s", width, text)
		}
		cell(9, "iteration", fmt.Sprint(it.Index))
		cell(8, "sweeps", fmt.Sprint(it.Sweeps))
		if it.Evaluations > 0 {
			cell(13, "evaluations", fmt.Sprint(it.Evaluations))
		}
		for i, value := range [...]float64{it.F, it.GradNorm, it.StepNorm} {
			c, text := &columns[i], "-"
			if it.Index == 0 {
				c.shown = !math.IsNaN(value)
			}
			if !math.IsNaN(value) {
				text = fmt.Sprintf(c.format, value)
			}
			if c.shown {
				cell(c.width, c.name, text)
			}
		}
		text := row.String() + "\n"
		if it.Index == 0 {
			text = head.String() + "\n" + text
		}
		_, err := io.WriteString(w, text)
		return err
	}
}
