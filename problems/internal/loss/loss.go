// Package loss has the measures of how far a CP model is from the data, each with
// the sweep that lowers it.
package loss

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// A Kind is what is known of a loss before it meets any data.
type Kind struct {
	Name string
	// New prepares the passes over the data. All processes call it, and fail together.
	New func(d *Data, terms *term.Set, threads *team.Team) (Loss, error)

	// Misfit returns what a cell x adds to the error of a model that is m there. ZeroMisfits adds to dst
	// its sum over each slice of a mode if all cells are 0, given that mode's factor and the others.
	Misfit      func(x, m float64) float64
	ZeroMisfits func(dst []float64, factor kernel.Mat, others []kernel.Mat)

	// Miss returns the misfit of a guess at one cell x that a model has not seen, and Baseline
	// the guess of no model at all. Both are given the mean of such cells.
	Miss     func(x, guess, mean float64) float64
	Baseline func(mean float64) float64

	// TwoLevel, unless nil, returns a loss of this kind on dense data with the two-level sweep, in which a fits
	// the core. The two share their contractions, so only one may run at a time. All processes call it.
	TwoLevel func(l Loss, terms *term.Set, a optim.Accelerator) (Loss, error)

	// Clip is set if the loss is [Robust]. It returns the size above which cells say nothing of how large a model is.
	Clip func(cells []float64) float64

	Nonnegative      bool // it is defined only for nonnegative factors
	TakesRidge       bool
	TakesConstraints bool // beside nonnegativity, and weights
	// Euclidean is set if singular vectors and the core consistency, which rest on
	// squared differences, say something about its fits.
	Euclidean bool
}

// A Loss is one kind on one tensor. It serves one run at a time. From call to call, the
// terms may differ in their ridge from those that it was made with.
type Loss interface {
	// Sweep stores in dst the result of improving each free factor of x in turn.
	Sweep(dst, x []float64, terms *term.Set) error
	// Evaluate returns f, with the penalties. Unless grad is nil, it stores the projected gradient there.
	Evaluate(x, grad []float64, terms *term.Set) (float64, error)
	// Noise returns the rounding error of the last f.
	Noise() float64
	// Line returns [optim.Traits.Line], or nil if f along a line is no cheaper than elsewhere.
	Line(terms *term.Set) func(x, dir []float64) (optim.LineFunc, error)
	// Admit moves a start, if need be, to where f is finite.
	Admit(x []float64) error

	// Floor returns the loss of an exact fit, and Scale about twice the way from there to that of no fit.
	Floor() float64
	Scale() float64
	// Error turns a value of the loss into the figure by which users compare starts.
	Error(value float64) float64
	// Measure returns the quality of the model at the end of a run.
	Measure(run optim.Result, terms *term.Set) (fit.Quality, error)

	// Fork returns a loss on the same data that can run beside this one.
	Fork(terms *term.Set, threads *team.Team) (Loss, error)
}

// A Robust loss grows more slowly for residuals beyond a threshold.
type Robust interface {
	Threshold() float64
	SetThreshold(threshold float64)
	// SuitedThreshold returns the one that suits the residuals at x.
	SuitedThreshold(x []float64) float64
	// Outliers returns the index of each cell that lies far from the model at x, the farthest first.
	Outliers(x []float64) [][]int
}
