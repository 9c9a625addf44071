package survey

import (
	"fmt"
	"math"
	"slices"
	"strings"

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
	// A rank is too low if a higher one predicts better by so many standard errors.
	clearlyBetter = 2
	// A fit that is exact predicts other cells to about this relative error.
	exactHeldOut = 100 * fit.Exact

	// A gain in the held-out cells is slight below this share of their misfit under no model,
	// unless it is so many times that of the next component. Real data has no end of slight gains.
	slight, elbow = 1e-3, 4
	// replicated is a split-half score at which two models have much the same components.
	replicated = 0.8
	// telling is the number of starts of which two should find a sound fit.
	telling = 4
	// consistent is a core consistency between Bro and Kiers' "problematic" 50% and their "very trilinear" 90%.
	consistent = 70
)

// evidence is what a rank is chosen by.
type evidence struct {
	kind     loss.Kind
	isMatrix bool
	fits     []Rank
	misses   []heldOutMisses // of each fit
	ofMean   heldOutMisses   // of the guess that every cell is the mean
}

// heldOutMisses has a misfit for each cell of each fold.
type heldOutMisses [][]float64

func (m heldOutMisses) sum() (sum float64) {
	for _, fold := range m {
		sum += floats.Sum(fold)
	}
	return sum
}

// beats reports whether m is lower than others by so many standard errors, and in most folds.
func (m heldOutMisses) beats(others heldOutMisses, standardErrors float64) bool {
	var gains []float64
	wins := 0
	for k, fold := range m {
		gains = append(gains, floats.SubTo(make([]float64, len(fold)), others[k], fold)...)
		if floats.Sum(fold) < floats.Sum(others[k]) {
			wins++
		}
	}
	winsorise(gains)
	mean, spread := stat.MeanStdDev(gains, nil)
	return 2*wins > len(m) && mean > standardErrors*stat.StdErr(spread, float64(len(gains)))
}

// winsorise cuts the few largest of two or more values down to the size of the next, so that they
// do not decide. It makes that size 1, so that their squares do not overflow.
func winsorise(values []float64) {
	const few = 0.015 // of those above the mean size, since a sparse tensor's zeros add many small ones
	sizes := make([]float64, len(values))
	for i, v := range values {
		sizes[i] = math.Abs(v)
	}
	slices.Sort(sizes)
	small, _ := slices.BinarySearch(sizes, stat.Mean(sizes, nil))
	bound := sizes[len(sizes)-2-int(few*float64(len(sizes)-small))]
	for i, v := range values {
		if v != 0 {
			values[i] = min(max(v/bound, -1), 1)
		}
	}
}

// suggest takes the lowest rank that predicts held-out cells as well as any, and
// goes down from there until a fit is sound.
func (e *evidence) suggest() (rank int, reason string) {
	if len(e.fits) == 0 || len(slices.Concat(e.ofMean...)) < 2 {
		return 0, "There is too little to judge by."
	}
	enough := e.enough()
	if enough < 0 {
		return 0, "No rank predicts held-out cells clearly better than their mean does, so the data seems to be noise, or too sparse or small to tell."
	}
	for i := enough; i >= 0; i-- {
		if e.flaw(i) == "" {
			return e.fits[i].Rank, e.explain(i, enough)
		}
	}
	return 0, fmt.Sprintf("No rank that the held-out cells support is sound: at rank %d, the lowest that was tried, %s.", e.fits[0].Rank, e.flaw(0))
}

// enough returns the fit that no later one beats, or −1 if none beats the mean.
func (e *evidence) enough() int {
	best, misses, margin := -1, e.ofMean, aboveChance
	for i, f := range e.fits {
		if f.predictsExactly() {
			return i
		}
		if e.misses[i].beats(misses, margin) {
			best, misses, margin = i, e.misses[i], clearlyBetter
		}
	}
	return best
}

func (f Rank) predictsExactly() bool {
	return f.RelError <= fit.Exact && f.HeldOutError <= exactHeldOut
}

func (e *evidence) explain(i, enough int) (reason string) {
	switch f := e.fits[i]; {
	case i < enough:
		reason = fmt.Sprintf("Rank %d is the highest with a sound fit. Higher ranks predict held-out cells better, but at rank %d %s.", f.Rank, e.fits[i+1].Rank, e.flaw(i+1))
	case f.predictsExactly():
		reason = fmt.Sprintf("Rank %d is the lowest that fits the data exactly.", f.Rank)
	case i == len(e.fits)-1:
		reason = fmt.Sprintf("Rank %d is sound and predicts held-out cells best, but it is the highest that was tried; try higher ones too.", f.Rank)
	default:
		reason = fmt.Sprintf("Rank %d is sound, and no higher rank predicts held-out cells clearly better.", f.Rank)
	}
	if i == 0 && e.fits[0].Rank > 1 {
		reason += " No lower rank was tried."
	}
	if score := e.splitHalf(i); score < replicated {
		reason += fmt.Sprintf(" If mode 0 holds samples, beware that its halves give different components (split-half score %.2f).", score)
	}
	return reason
}

// flaw says what is wrong with fit i, if anything. The checks vote. The core consistency
// has half a vote, since components that overlap lower it at the right rank too.
func (e *evidence) flaw(i int) string {
	f := e.fits[i]
	switch {
	case fit.NoBestFit(f.WarningKinds):
		return "components cancel or run away"
	case slices.Contains(f.WarningKinds, warning.UnusedComponent):
		return "a component is zero"
	}
	votes := 0.0
	var doubts []string
	for _, check := range []struct {
		votes          float64
		counts, passed bool
		doubt          string
	}{
		{1, true, e.gainsMuch(i), "the gain is slight"},
		{1, !math.IsNaN(e.splitHalf(i)), e.splitHalf(i) >= replicated, "the halves differ"},
		{1, len(f.StartErrors) >= telling, f.StartsAtBest > 1, "only one start found the fit"},
		{0.5, e.kind.Euclidean && !math.IsNaN(f.CoreConsistency), f.CoreConsistency >= consistent, "the core consistency is low"},
	} {
		if check.counts && check.passed {
			votes += check.votes
		} else if check.counts {
			votes, doubts = votes-check.votes, append(doubts, check.doubt)
		}
	}
	if votes >= 0 {
		return ""
	}
	return strings.Join(doubts, ", and ")
}

// gainsMuch reports whether the last components of fit i are worth having.
func (e *evidence) gainsMuch(i int) bool {
	gain := func(i int) float64 { // for each added component
		low, high := e.fits[i-1], e.fits[i]
		return (low.HeldOutError*low.HeldOutError - high.HeldOutError*high.HeldOutError) / float64(high.Rank-low.Rank)
	}
	return i == 0 || e.fits[i].predictsExactly() || gain(i) > slight || i+1 < len(e.fits) && gain(i) > elbow*max(gain(i+1), 0)
}

// splitHalf is NaN for a matrix, whose components can be mixed at will.
func (e *evidence) splitHalf(i int) float64 {
	if e.isMatrix {
		return math.NaN()
	}
	return e.fits[i].SplitHalf
}
