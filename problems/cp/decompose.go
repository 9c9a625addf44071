// Package cp computes the canonical polyadic decomposition (CP, PARAFAC) of a
// tensor: a sum of rank-one components that minimises f = ½‖T − model‖² over the
// observed cells. Its preconditioner is a sweep of alternating least squares.
// For counts there is also the [Poisson] loss.
//
// [Decompose] does all in one call. A [Problem] is for those who run
// [optim.Minimize] themselves.
package cp

import (
	"cmp"
	"context"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
)

// Options shape a decomposition. The zero value works.
type Options struct {
	// Start is the first model, used as given, with its weights spread evenly
	// over the modes. A nil factor in it comes from Init.
	Start *Model
	// Init makes the first model where Start does not. The default is Random, or
	// SVD if cells are missing, but not almost all. With missing cells, Decompose fits
	// that start with a fading ridge first, so that the model does not run away in them.
	Init Init
	// Seed fixes the random numbers.
	Seed uint64
	// Starts is the number of runs, of which the best is kept; default 1. All
	// but the first start at random, and are given up once they cannot win. They
	// may run side by side; an observer then sees them mixed, one call at a time.
	Starts int
	// AutoStarts goes on until the best fit has been found several times. Starts
	// is then the cap; default 128.
	AutoStarts bool

	// Loss is what the model minimises; default LeastSquares.
	Loss Loss
	// Nonnegative keeps the factors at or above zero. Accelerators with a line
	// search are then refused.
	Nonnegative bool
	// NonnegativeModes does the same in these modes alone.
	NonnegativeModes []int
	// Ridge adds Ridge/2 times the squared norms of the factors to f.
	Ridge float64
	// AutoRidge fits with no ridge, and if that finds no best fit, with about the
	// least ridge that does. [Result.Ridge] tells which.
	AutoRidge bool
	// Fixed lists modes whose factors stay as they are in Start.
	Fixed []int

	// Settings are those of each run. With no tolerance among them,
	// [Problem.GradTol] applies.
	Settings optim.Settings
	// Threads bounds the threads used; default GOMAXPROCS. Results do not depend on it.
	Threads int
	// Reducer joins processes that each hold a part of the tensor: a
	// [tensor.Slab], or a [tensor.Sparse] or [tensor.Observed] with entries that no
	// other has. All make the same calls, with the same other options.
	Reducer optim.Reducer
}

// Loss is a measure of how far a model is from the data.
type Loss int

// The losses.
const (
	LeastSquares Loss = iota // f = ½ Σ (x − m)², over the data's cells x and the model's m
	// Poisson is f = Σ m − x·ln m, for counts. The factors are then nonnegative, and
	// a sweep takes time in proportion to the counts that are not zero.
	Poisson
)

// Init is a way to make a start.
type Init int

// The ways to make a start. Each is scaled to the norm of the data.
const (
	Random Init = iota + 1 // uniform entries
	SVD                    // each unfolding's leading singular vectors
)

// Result is a decomposition, with the run that gave it.
type Result struct {
	Model Model // in the form of [Problem.Model]
	// RelError is ‖T − model‖/‖T‖ over the observed cells.
	RelError float64
	// Deviance, under the Poisson loss, is 2·(f − the f of an exact fit).
	Deviance float64
	// Warnings are reasons to distrust the model, with their remedies.
	Warnings []string
	// WarningKinds has the cause of each warning.
	WarningKinds []warning.Kind
	// StartErrors has, for each start that was run, the relative error at which it
	// ended or was given up; under the Poisson loss, the deviance.
	StartErrors []float64
	// StartsAtBest counts those that reached the best fit, to five digits.
	StartsAtBest int
	// Ridge is the one that the model was fitted with.
	Ridge float64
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
	result, err := p.search(ctx, a, p.options.Settings)
	if err == nil && p.options.AutoRidge && needsRidge(result) {
		return p.leastRidge(ctx, a, result)
	}
	return result, err
}

// search fits from all starts, with the ridge in force.
func (p *Problem) search(ctx context.Context, a optim.Accelerator, settings optim.Settings) (Result, error) {
	o := &p.options
	settings.Threads = cmp.Or(settings.Threads, o.Threads)
	s := fit.Search{
		Fitter: p.fitter(), Shared: o.Reducer, Starts: o.Starts, Auto: o.AutoStarts,
		Settings: settings, GradTol: p.GradTol(), Spent: p.spent, Scale: p.scale(),
		Error: func(r optim.Result) float64 { return fit.RelError(2*(r.F-p.penalty(r.X)), p.squaredNorm) },
	}
	if p.counts != nil {
		s.Floor, s.Error = p.counts.Floor, func(r optim.Result) float64 { return max(2*(r.F-p.counts.Floor), 0) }
	}
	if o.Reducer == nil && fit.Forks(p.data.Cost()*float64(p.rank), len(p.x)+p.rank*p.rank) {
		s.Fork = func(threads int) (fit.Fitter, error) {
			q, err := p.fork(threads)
			return q.fitter(), err
		}
	}
	run, runErr := s.Run(ctx, a)
	result := Result{Result: run.Result, StartErrors: run.Errors, StartsAtBest: run.AtBest, Ridge: p.ridge}
	if !kernel.Finite(run.F) {
		return result, runErr
	}
	misfit, err := p.misfit(run.Result)
	if err == nil {
		result.Model, err = p.Model(run.X)
	}
	if err != nil {
		return result, cmp.Or(runErr, err)
	}
	if result.RelError = fit.RelError(misfit, p.squaredNorm); p.counts != nil {
		result.Deviance = result.StartErrors[run.Best]
	} else {
		result.F, result.StartErrors[run.Best] = misfit/2+p.penalty(run.X), result.RelError
	}
	w := p.warnings(result)
	w.Explain(&result.Result)
	result.Warnings, result.WarningKinds = w.Texts, w.Kinds
	return result, runErr
}

func (p *Problem) fitter() fit.Fitter {
	return fit.Fitter{
		Problem: optim.Problem{Objective: p, Preconditioner: p}, Threads: p.threads,
		Start: p.nthStart, Idle: p.idle, Nudge: p.nudge,
	}
}
