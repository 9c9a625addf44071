package fit

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/warning"
)

// Exact is the relative error below which a model has left nothing to fit.
const Exact = 1e-6

// Warnings are texts, each with its kind.
type Warnings struct {
	Texts []string
	Kinds []warning.Kind
}

// Add appends a warning. Its text gives one cause, and then one remedy.
func (w *Warnings) Add(kind warning.Kind, format string, args ...any) {
	w.Texts, w.Kinds = append(w.Texts, fmt.Sprintf(format, args...)), append(w.Kinds, kind)
}

// NoBestFit reports whether the kinds say that f has no minimum to converge to.
func NoBestFit(kinds []warning.Kind) bool {
	return slices.Contains(kinds, warning.Cancelling) || slices.Contains(kinds, warning.Runaway) || slices.Contains(kinds, warning.NotAMixture)
}

// explain replaces a run's advice to go on, where that would lead nowhere.
func (w *Warnings) explain(run *optim.Result) {
	if NoBestFit(w.Kinds) && slices.Contains([]optim.Status{optim.IterationLimit, optim.SweepLimit, optim.EvaluationLimit, optim.TimeLimit, optim.Stalled}, run.Status) {
		run.Reason = "The run did not converge, as there seems to be no best fit; see the warning."
	}
}

// CheckData warns of data that no model with so many free parameters can make sense
// of. It passes over the slices of fixed modes. c is nil if no cell is missing.
func (w *Warnings) CheckData(c *Coverage, fixed []int, parameters int) {
	if c == nil {
		return
	}
	observed := c.cells()
	if observed > 1 && c.low == c.high && c.low != 1 { // ones are what a list with no values has
		w.Add(warning.ConstantData, "every observed cell is %g, so the fit means nothing; a mask may be inverted: it needs 1 where a cell is observed", c.low)
		return
	}
	const unsettled = "so the data does not determine the missing cells %s, and completing the tensor leaves them missing; %s"
	before := len(w.Texts)
	for mode, rank := range c.Ranks {
		if thin := c.thin(mode); len(thin) > 0 && !slices.Contains(fixed, mode) {
			have := fmt.Sprintf("fewer observed cells than the rank %d", rank)
			if !slices.ContainsFunc(thin, func(i int) bool { return c.observed[c.offsets[mode]+i] > 0 }) {
				have = "no observed cell"
			}
			w.Add(warning.Undetermined, "in mode %d, %s %s, "+unsettled, mode, nameSlices(thin), have, "there", "take such slices out")
		}
	}
	if groups := c.groups(); groups > 1 && len(fixed) == 0 {
		w.Add(warning.Undetermined, "the observed cells fall into %d blocks that share no slice, "+unsettled, groups, "between them", "fit each block by itself")
	}
	if len(w.Texts) == before && observed < float64(parameters) {
		w.Add(warning.Undetermined, "the model has %d free parameters for %.0f observed cells, so the data does not determine the missing ones; lower the rank", parameters, observed)
	}
}

// nameSlices returns a subject and its verb.
func nameSlices(indices []int) string {
	const shown = 8
	if len(indices) == 1 {
		return fmt.Sprintf("slice %d has", indices[0])
	}
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(indices[:min(len(indices), shown)]), "[]"), " ", ", ")
	if len(indices) > shown {
		list += fmt.Sprintf(" and %d more", len(indices)-shown)
	}
	return "slices " + list + " have"
}

// CheckRunaway warns if a model, of the given squared norm, is far larger in the
// missing cells than the data is in the others, and the fit does not vouch for that.
// A detector that saturates hides just the large cells, and a close fit finds them.
func (w *Warnings) CheckRunaway(c *Coverage, squaredData, squaredModel, relError float64, converged bool, remedy string) {
	const large, beyondAnyData = 10, 1e4
	if c == nil {
		return
	}
	perObserved, missing := squaredData/c.cells(), dims.Volume(c.Shape)-c.cells()
	ratio := math.Sqrt((squaredModel - squaredData) / missing / perObserved)
	if ratio > large && (!converged && relError > Exact || ratio*relError > 1 || ratio > beyondAnyData) {
		w.Add(warning.Runaway, "the model is %.0f times as large in the missing cells as the data is in the others, so it has probably diverged there; %s", ratio, remedy)
	}
}
