// Package parafac2 fits the PARAFAC2 model (Harshman 1972; Kiers, ten Berge and Bro
// 1999) to matrices that share their columns but not their rows: chromatograms whose
// peaks shift, or batches that differ in length. Slice k is
//
//	Xₖ ≈ Bₖ·diag(aₖ)·Cᵀ,   where Bₖ = Pₖ·H and Pₖ has orthonormal columns.
//
// So each slice has a factor Bₖ of its own, and all of them have the same angles between
// their columns. f is half the sum of the squared differences, over the cells that are not NaN. A row
// with no other cell counts as absent.
//
// [Decompose] does all in one call. A [Problem] is for those who run
// [optim.Minimize] themselves.
package parafac2

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/warning"
)

// Options shape a decomposition. The zero value works.
type Options struct {
	// Start is the first model. Its Slices are not needed, since they follow from the rest.
	// A nil A, as for new slices, starts at ones.
	Start *Model
	// Init makes the first model if there is no Start. The default is SVD, which
	// Decompose replaces if one of two random starts is lower after 100 iterations.
	Init Init
	// Seed fixes the random numbers.
	Seed uint64
	// Labels may have a list for each mode, as a file does. Random starts then go by
	// label, and do not depend on the order of the indices.
	Labels [][]string
	// Starts is the number of runs, of which the best is kept; default 1. All
	// but the first start at random, and are given up once they cannot win.
	Starts int
	// AutoStarts goes on until the best fit has been found several times. Starts
	// is then the cap; default 128.
	AutoStarts bool

	// Nonnegative keeps A and C at or above zero; the slices' own factors stay free.
	// Accelerators with a line search are then refused.
	Nonnegative bool
	// Ridge adds Ridge/2 times the squared norms of A, H and C to f.
	Ridge float64
	// AutoRidge fits with no ridge, and if that finds no best fit, with about the
	// least ridge that does. [Result.Ridge] tells which.
	AutoRidge bool
	// Fixed lists the factors that stay as they are in Start: 0 for A, 1 for H and 2 for C. With 1 and 2,
	// a fit scores new slices.
	Fixed []int

	// Settings are those of each run. With no tolerance among them,
	// [Problem.GradTol] applies.
	Settings optim.Settings
	// Threads bounds the threads used; default GOMAXPROCS. Results do not depend on it.
	Threads int
}

func (o *Options) search() fit.Options {
	return fit.Options{Starts: o.Starts, AutoStarts: o.AutoStarts, Threads: o.Threads, Settings: o.Settings}
}

func (o *Options) fixes(mode int) bool { return slices.Contains(o.Fixed, mode) }

func (o *Options) checkFixed() error {
	for _, n := range o.Fixed {
		if n < modeA || n > modeC {
			return fmt.Errorf("mode %d cannot be fixed: the modes run from 0 to 2", n)
		}
		if o.Start == nil || o.Start.factors()[n] == nil {
			return fmt.Errorf("mode %d is fixed, so the start must have its factor", n)
		}
	}
	if o.fixes(modeA) && o.fixes(modeH) && o.fixes(modeC) {
		return errors.New("every mode is fixed; leave one to be fitted")
	}
	return nil
}

// Init is a way to make a start. In both, H is the identity.
type Init int

// The ways to make a start.
const (
	Random Init = iota + 1 // uniform entries in A and C
	SVD                    // ones in A, and in C the leading right singular vectors of all slices
)

// Result is a decomposition, with the run that gave it.
type Result struct {
	Model Model // in the form of [Problem.Model]
	// RelError is the norm of the residual over that of the data.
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
	// Ridge is the one that the model was fitted with.
	Ridge float64
	optim.Result
}

// Decompose fits a model with rank components to the slices, using accelerator a. If the
// run ends with an error once it has begun, the Result holds the best model so far.
func Decompose(ctx context.Context, slices []*mat.Dense, rank int, a optim.Accelerator, o Options) (Result, error) {
	p, err := NewProblem(ctx, slices, rank, o)
	if err != nil {
		return Result{}, err
	}
	return p.Decompose(ctx, a)
}

// Decompose is the function of that name, for a problem already made.
func (p *Problem) Decompose(ctx context.Context, a optim.Accelerator) (Result, error) {
	unit := func() float64 { return p.squaredNorm / p.factorSize() / p.factorSize() }
	model, r, err := fit.WithRidge(p.options.Ridge, p.options.AutoRidge, unit, p.options.Settings, func(ridge float64, s optim.Settings) (Model, fit.Result, error) {
		if ridge == p.options.Ridge {
			return p.search(ctx, a, s)
		}
		q := *p
		q.options.Ridge = ridge
		q.allocate(p.threads)
		return q.search(ctx, a, s)
	})
	return Result{
		Model: model, Result: r.Result, RelError: r.RelError, Ridge: r.Ridge,
		Warnings: r.Warnings.Texts, WarningKinds: r.Warnings.Kinds, StartErrors: r.Errors, StartsAtBest: r.AtBest,
	}, err
}

// search fits from all starts.
func (p *Problem) search(ctx context.Context, a optim.Accelerator, settings optim.Settings) (Model, fit.Result, error) {
	s := &fit.Search{
		Fitter: p.fitter(), Options: p.options.search(), GradTol: p.GradTol(), Spent: p.spent, Scale: p.squaredNorm,
		Fork: p.fork, SweepCost: p.cost(), Size: len(p.x) + p.rank*p.firstRows[len(p.slices)],
		Error: func(run optim.Result) float64 { return fit.RelError(2*(run.F-p.terms.Penalty(run.X)), p.squaredNorm) },
	}
	s.Settings = settings
	return fit.Decompose(ctx, a, s, fit.Ending[Model]{Model: p.Model, Measure: p.measure, Warnings: p.warnings})
}

// fork returns a fitter for the same slices that can run beside p.
func (p *Problem) fork(threads int) (fit.Fitter, error) {
	q := *p
	q.allocate(team.New(threads))
	return q.fitter(), nil
}

func (p *Problem) fitter() fit.Fitter {
	return fit.Fitter{
		Problem: optim.Problem{Objective: p, Preconditioner: p}, Team: p.threads,
		Start: p.nthStart, Idle: func(x []float64) bool { return p.terms.Ridge == 0 && p.unused(x) >= 0 }, Nudge: p.nudge,
	}
}

// unused returns a component that is zero at x, or −1.
func (p *Problem) unused(x []float64) int {
	weights := kruskal.ExtractWeights(p.layout.Factors(slices.Clone(x)))
	return slices.IndexFunc(weights, func(w float64) bool { return w <= kruskal.Negligible*math.Sqrt(p.squaredNorm) })
}

// warnings looks at A, H and C, which have the norms and the angles of the whole model.
func (p *Problem) warnings(m Model, r fit.Result) (w fit.Warnings) {
	_, x, err := fit.ImportAll(m.factors())
	if err != nil {
		return w
	}
	factors := p.layout.Factors(x)
	for k, weight := range m.Weights {
		floats.Scale(weight, factors[modeA].Row(k))
	}
	coverage := p.cover()
	w.CheckData(coverage, append([]int{modeA, modeH}, p.options.Fixed...), p.parameters(p.rank))
	if k := p.unused(x); k >= 0 && r.RelError > fit.Exact {
		w.Add(warning.UnusedComponent, "component %d is zero, so the model has a lower rank than was asked for; try another start, or lower any ridge", k)
	}
	remedy := fit.RidgeRemedy(p.terms.Ridge, p.options.AutoRidge)
	squared, worst := kruskal.MostOpposed(kruskal.ExtractWeights(factors), factors)
	w.CheckRunaway(coverage, p.squaredNorm, squared, r.RelError, r.Status.Converged(), remedy)
	if worst.Cancels() && !fit.NoBestFit(w.Kinds) {
		w.Add(warning.Cancelling, "%v. There may be no best fit at rank %d; %s", worst, p.rank, remedy)
	}
	return w
}

// parameters counts those that are free at some rank.
func (p *Problem) parameters(rank int) (count int) {
	angles := rank * (rank - 1) / 2
	for _, x := range p.slices {
		count += x.Rows*rank - angles - rank
	}
	for _, n := range p.terms.Free {
		count += [...]int{modeA: rank * len(p.slices), modeH: angles, modeC: rank * (p.slices[0].Cols - 1)}[n]
	}
	return count
}
