// Package cp computes the canonical polyadic decomposition (CP, PARAFAC) of a
// tensor: a sum of rank-one components that minimises f = ½‖T − model‖² over the
// observed cells. Its preconditioner is a sweep of alternating least squares, or on a large
// dense tensor the [TwoLevel] sweep, which needs far fewer passes over the data.
// For counts there is also the [Poisson] loss, and for data with outliers the [Huber] loss. Cells may have
// weights, and each mode a [Constraint]: nonnegative, unimodal, monotone, orthogonal, on the simplex, sparse or smooth.
//
// [Decompose] does all in one call. A [Problem] is for those who run
// [optim.Minimize] themselves.
package cp

import (
	"context"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
)

// Result is a decomposition, with the run that gave it.
type Result struct {
	Model Model // in the form of [Problem.Model]
	// RelError is ‖T − model‖/‖T‖ over the observed cells, with any weights in both norms.
	RelError float64
	// Deviance, under the Poisson loss, is 2·(f − the f of an exact fit).
	Deviance float64
	// Warnings are reasons to distrust the model, with their remedies.
	Warnings []string
	// WarningKinds has the cause of each warning.
	WarningKinds []warning.Kind
	// StartErrors has, for each start that was run, the relative error at which it
	// ended or was given up; under the Poisson loss, the deviance, and under the
	// Huber loss, the root of that loss over its size for no model.
	StartErrors []float64
	// StartsAtBest counts those that reached the best fit, to five digits.
	StartsAtBest int
	// Ridge is the one that the model was fitted with.
	Ridge float64
	// Threshold is that of the Huber loss.
	Threshold float64
	// Outliers has, under that loss, the index of each cell whose residual is over three
	// times the threshold and three times the default one, with the farthest first.
	Outliers [][]int
	optim.Result
}

// Decompose fits a model with rank components to t, using accelerator a. If the
// run ends with an error once it has begun, the Result holds the best model so far.
func Decompose(ctx context.Context, t tensor.Tensor, rank int, a optim.Accelerator, o Options) (Result, error) {
	p, err := NewProblemContext(ctx, t, rank, o)
	if err != nil {
		return Result{}, err
	}
	return p.Decompose(ctx, a)
}

// Decompose is the function of that name, for a problem already made.
func (p *Problem) Decompose(ctx context.Context, a optim.Accelerator) (Result, error) {
	p, a = p.pairWith(a)
	robust, isRobust := p.loss.(loss.Robust)
	search := func(ridge float64, s optim.Settings) (Model, fit.Result, error) {
		if isRobust && p.options.Threshold == 0 && ridge == p.options.Ridge { // the ridges that are tried keep the threshold
			return p.searchThreshold(ctx, a, s)
		}
		return p.withRidge(ridge).search(ctx, a, s)
	}
	model, r, err := fit.WithRidge(p.options.Ridge, p.options.AutoRidge, p.ridgeUnit, p.options.Settings, search)
	result := Result{
		Model: model, Result: r.Result, RelError: r.RelError, Deviance: r.Deviance, Ridge: r.Ridge,
		Warnings: r.Warnings.Texts, WarningKinds: r.Warnings.Kinds, StartErrors: r.Errors, StartsAtBest: r.AtBest,
	}
	if isRobust && model.Factors != nil {
		result.Threshold, result.Outliers = robust.Threshold(), robust.Outliers(r.X)
	}
	return result, err
}

// search fits from all starts.
func (p *Problem) search(ctx context.Context, a optim.Accelerator, settings optim.Settings) (Model, fit.Result, error) {
	s := &fit.Search{
		Fitter: p.fitter(), Options: p.options.search(), GradTol: p.GradTol(), Spent: p.spent, Shared: p.data.Reducer,
		Fork: p.fork, SweepCost: p.data.Local.Cost() * float64(p.rank), Size: p.layout.Len() + p.rank*p.rank,
		Floor: p.loss.Floor(), Scale: p.loss.Scale(),
		Error: func(run optim.Result) float64 { return p.loss.Error(run.F - p.terms.Penalty(run.X)) },
	}
	s.Settings = settings
	measure := func(_ Model, run optim.Result) (fit.Quality, error) { return p.loss.Measure(run, p.terms) }
	return fit.Decompose(ctx, a, s, fit.Ending[Model]{Model: p.Model, Measure: measure, Warnings: p.warnings})
}

func (p *Problem) fitter() fit.Fitter {
	return fit.Fitter{
		Problem: optim.Problem{Objective: p, Preconditioner: p}, Team: p.threads,
		Start: p.nthStart, Idle: p.idle, Nudge: p.nudge,
	}
}
