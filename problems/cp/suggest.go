package cp

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/problems/warning"
)

const (
	// A model has found something if it predicts better than the mean by so many
	// standard errors. The margin is wide since the best of several ranks is tested.
	aboveChance = 2.5
	// A rank is too low if the best one predicts better by so many standard errors,
	// or with a misfit so many times smaller. The second test is for data in which a
	// few large cells make the standard error wide.
	clearlyBetter, muchBetter = 2, 1.5
	// consistent is a core consistency between Bro and Kiers' "problematic" 50% and their "very trilinear" 90%.
	consistent = 70
	// Collinear components have a low core consistency even at the right rank. It is
	// excused where a component gains so many times more than the next.
	elbow = 4
	// replicated is a split-half score at which two models have much the same components.
	replicated = 0.8
)

// suggest takes the lowest rank that predicts held-out cells as well as any, and
// goes down from there until a fit is sound. misses has each fit's errors in those cells.
func suggest(fits []RankFit, misses [][]float64, h *heldOut) (rank int, reason string) {
	if len(fits) == 0 || len(h.values) < 2 {
		return 0, "There is too little to judge by."
	}
	best := 0
	for i, f := range fits {
		if f.HeldOutError < fits[best].HeldOutError {
			best = i
		}
	}
	exact := func(f RankFit) bool { return f.HeldOutError <= fit.Exact }
	if !exact(fits[best]) && !predictsBetter(misses[best], h.meanMisses(), aboveChance) {
		return 0, "No rank predicts held-out cells clearly better than their mean does, so the data seems to be noise, or too sparse or small to tell."
	}
	enough := 0
	for enough < best && !exact(fits[enough]) && predictsBetter(misses[best], misses[enough], clearlyBetter) {
		enough++
	}

	for i := enough; i >= 0; i-- {
		if flaw(fits, h.kind, i) != "" {
			continue
		}
		f := fits[i]
		switch {
		case i < enough:
			reason = fmt.Sprintf("Rank %d is the highest with a sound fit. Higher ranks predict held-out cells better, but at rank %d %s.", f.Rank, fits[i+1].Rank, flaw(fits, h.kind, i+1))
		case exact(f):
			reason = fmt.Sprintf("Rank %d is the lowest that fits the data exactly.", f.Rank)
		case i == len(fits)-1:
			reason = fmt.Sprintf("Rank %d is sound and predicts held-out cells best, but it is the highest that was tried; try higher ones too.", f.Rank)
		default:
			reason = fmt.Sprintf("Rank %d is sound, and no higher rank predicts held-out cells clearly better.", f.Rank)
		}
		if i == 0 && f.Rank > 1 {
			reason += " No lower rank was tried."
		}
		if f.SplitHalf < replicated {
			reason += fmt.Sprintf(" If mode 0 holds samples, beware that its halves give different components (split-half score %.2f).", f.SplitHalf)
		}
		return f.Rank, reason
	}
	return 0, fmt.Sprintf("No rank that the held-out cells support is sound: at rank %d, the lowest that was tried, %s.", fits[0].Rank, flaw(fits, h.kind, 0))
}

// predictsBetter compares two models' misses cell by cell.
func predictsBetter(misses, others []float64, standardErrors float64) bool {
	gains := floats.SubTo(make([]float64, len(misses)), others, misses)
	mean, spread := stat.MeanStdDev(gains, nil)
	return mean > standardErrors*stat.StdErr(spread, float64(len(gains))) || floats.Sum(others) > muchBetter*floats.Sum(misses)
}

// flaw says what is wrong with fit i, if anything.
func flaw(fits []RankFit, kind loss.Kind, i int) string {
	f := fits[i]
	gain := func(i int) float64 { // in misfit, for each added component
		low, high := fits[i-1], fits[i]
		return (low.RelError*low.RelError - high.RelError*high.RelError) / float64(high.Rank-low.Rank)
	}
	switch {
	case f.Cancels():
		return "components cancel or run away"
	case slices.Contains(f.WarningKinds, warning.UnusedComponent):
		return "a component is zero"
	case kind.Euclidean && f.CoreConsistency < consistent && f.RelError > fit.Exact && !(0 < i && i < len(fits)-1 && gain(i) > elbow*gain(i+1)):
		return fmt.Sprintf("the core consistency is below %d%%", consistent)
	}
	return ""
}
