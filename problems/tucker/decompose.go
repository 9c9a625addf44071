// Package tucker computes the Tucker decomposition of a tensor: a small core,
// multiplied in each mode by a factor with orthonormal columns, that minimises
// f = ½‖T − model‖² over the observed cells. Its preconditioner is a sweep of
// higher-order orthogonal iteration (HOOI). The model may be nonnegative instead,
// and the sweep is then one of coordinate descent.
//
// [Decompose] does all in one call. A [Problem] is for those who run
// [optim.Minimize] themselves.
package tucker

import (
	"context"
	"slices"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
)

// Options shape a decomposition. The zero value works.
type Options struct {
	// Start is the first model. Its factors are used as given, and need only
	// have independent columns. Its core, which may be nil, fills missing cells.
	Start *Model
	// Init makes the first model if there is no Start; default SVD.
	Init Init
	// Seed fixes the random numbers.
	Seed uint64
	// Labels may have a list for each mode, as a file does. Random starts then go by
	// label, and do not depend on the order of the indices.
	Labels [][]string
	// Starts is the number of runs, of which the best is kept; default 1. All
	// but the first start at random, and are given up once they cannot win. They
	// may run side by side; an observer then sees them mixed, one call at a time.
	Starts int
	// AutoStarts goes on until the best fit has been found several times. Starts
	// is then the cap; default 128.
	AutoStarts bool

	// Nonnegative keeps the factors and the core at or above zero, in place of orthonormal
	// factors. Accelerators with a line search are then refused.
	Nonnegative bool

	// MaxRelError, in place of ranks, has SequentialSVD choose ranks that keep
	// the relative error within it.
	MaxRelError float64

	// Settings are those of each run. With no tolerance among them,
	// [Problem.GradTol] applies.
	Settings optim.Settings
	// Threads bounds the threads used; default GOMAXPROCS. Results do not depend on it.
	Threads int
}

func (o *Options) search() fit.Options {
	return fit.Options{Starts: o.Starts, AutoStarts: o.AutoStarts, Threads: o.Threads, Settings: o.Settings}
}

// Init is a way to make a start.
type Init int

// The ways to make a start.
const (
	Random Init = iota + 1 // uniformly random subspaces
	SVD                    // each unfolding's leading singular vectors: the higher-order SVD
	// SequentialSVD truncates each mode before it turns to the next (ST-HOSVD).
	// That is faster, and depends on the order of the modes.
	SequentialSVD
)

// Result is a decomposition, with the run that gave it.
type Result struct {
	Model Model // in the form of [Problem.Model]
	// RelError is ‖T − model‖/‖T‖ over the observed cells.
	RelError float64
	// Warnings are reasons to distrust the model, with their remedies.
	Warnings []string
	// WarningKinds has the cause of each warning.
	WarningKinds []warning.Kind
	// StartErrors has, for each start that was run, the relative error at which it
	// ended or was given up.
	StartErrors []float64
	// StartsAtBest counts those that reached the best fit, to five digits.
	StartsAtBest int
	optim.Result
}

// Decompose fits a model whose core has the shape ranks to t, using accelerator
// a. If the run ends with an error once it has begun, the Result holds the best
// model so far.
func Decompose(ctx context.Context, t tensor.Tensor, ranks []int, a optim.Accelerator, o Options) (Result, error) {
	p, err := NewProblemContext(ctx, t, ranks, o)
	if err != nil {
		return Result{}, err
	}
	return p.Decompose(ctx, a)
}

// Decompose is the function of that name, for a problem already made.
func (p *Problem) Decompose(ctx context.Context, a optim.Accelerator) (Result, error) {
	s := &fit.Search{
		Fitter: p.fitter(), Options: p.options.search(), GradTol: p.GradTol(), Spent: p.spent, Scale: p.data.SquaredNorm,
		Fork: p.fork, SweepCost: p.data.Cost() * float64(slices.Max(p.layout.Ranks)), Size: len(p.start) + len(p.core),
	}
	model, r, err := fit.Decompose(ctx, a, s, fit.Ending[Model]{Model: p.Model, Measure: p.measure, Warnings: p.warnings})
	return Result{
		Model: model, Result: r.Result, RelError: r.RelError,
		Warnings: r.Warnings.Texts, WarningKinds: r.Warnings.Kinds, StartErrors: r.Errors, StartsAtBest: r.AtBest,
	}, err
}

func (p *Problem) fitter() fit.Fitter {
	return fit.Fitter{
		Problem: optim.Problem{Objective: p, Preconditioner: p}, Team: p.threads,
		Start: p.nthStart, Idle: p.idle, Nudge: p.nudge,
	}
}
