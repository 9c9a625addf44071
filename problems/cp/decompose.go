// Package cp computes the canonical polyadic decomposition (CP, PARAFAC) of a
// tensor: a sum of rank-one components that minimises f = ½‖T − model‖² over the
// observed cells. Its preconditioner is a sweep of alternating least squares.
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
	"github.com/nlprec/nlprec/tensor"
)

// Options shape a decomposition. The zero value works.
type Options struct {
	// Start is the first model, used as given, with its weights spread evenly
	// over the modes. A nil factor in it comes from Init.
	Start *Model
	// Init makes the first model where Start does not; default Random, or SVD
	// if cells are missing, where a random start often runs away in them.
	Init Init
	// Seed fixes the random numbers.
	Seed uint64
	// Starts is the number of runs, of which the best is kept; default 1. All
	// but the first start at random.
	Starts int

	// Nonnegative keeps the factors at or above zero. Accelerators with a line
	// search are then refused.
	Nonnegative bool
	// Ridge adds Ridge/2 times the squared norms of the factors to f.
	Ridge float64
	// Fixed lists modes whose factors stay as they are in Start.
	Fixed []int

	// Settings are those of each run. With no tolerance among them,
	// [Problem.GradTol] applies.
	Settings optim.Settings
	// Threads bounds the threads used; default GOMAXPROCS. Results do not depend on it.
	Threads int
	// Reducer joins processes that each hold a part of the tensor: a
	// [tensor.Slab], or a [tensor.Sparse] with entries that no other has. All
	// make the same calls, with the same other options.
	Reducer optim.Reducer
}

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
	// Warnings are reasons to distrust the model, with their remedies.
	Warnings []string
	optim.Result
}

// Decompose fits a model with rank components to t, using accelerator a. If the
// run ends with an error once it has begun, the Result holds the best model so far.
func Decompose(ctx context.Context, t tensor.Tensor, rank int, a optim.Accelerator, o Options) (Result, error) {
	p, err := NewProblem(t, rank, o)
	if err != nil {
		return Result{}, err
	}
	return p.Decompose(ctx, a)
}

// Decompose is the function of that name, for a problem already made.
func (p *Problem) Decompose(ctx context.Context, a optim.Accelerator) (Result, error) {
	settings := p.options.Settings
	settings.Threads = cmp.Or(settings.Threads, p.options.Threads)
	run, runErr := fit.Best(ctx, p, a, settings, p.options.Starts, p.nthStart)
	result := Result{Result: run}
	if !kernel.Finite(run.F) {
		return result, runErr
	}
	misfit, err := p.misfit(run)
	if err == nil {
		result.Model, err = p.Model(run.X)
	}
	if err != nil {
		return result, cmp.Or(runErr, err)
	}
	result.F = misfit/2 + p.penalty(run.X)
	result.RelError = fit.RelError(misfit, p.squaredNorm)
	result.Warnings = p.warnings(result.Model, result.RelError)
	return result, runErr
}
