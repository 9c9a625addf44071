// Package parafac2 fits the PARAFAC2 model (Harshman 1972; Kiers, ten Berge and Bro
// 1999) to matrices that share their columns but not their rows: chromatograms whose
// peaks shift, or batches that differ in length. Slice k is
//
//	Xₖ ≈ Bₖ·diag(aₖ)·Cᵀ,   where Bₖ = Pₖ·H and Pₖ has orthonormal columns.
//
// So each slice has a factor Bₖ of its own, and all of them have the same angles between
// their columns. f is half the sum of the squared differences.
//
// [Decompose] does all in one call. A [Problem] is for those who run
// [optim.Minimize] themselves.
package parafac2

import (
	"context"
	"math"
	"slices"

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

	// Settings are those of each run. With no tolerance among them,
	// [Problem.GradTol] applies.
	Settings optim.Settings
	// Threads bounds the threads used; default GOMAXPROCS. Results do not depend on it.
	Threads int
}

func (o *Options) search() fit.Options {
	return fit.Options{Starts: o.Starts, AutoStarts: o.AutoStarts, Threads: o.Threads, Settings: o.Settings}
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
	s := &fit.Search{
		Fitter: p.fitter(), Options: p.options.search(), GradTol: p.GradTol(), Spent: p.spent, Scale: p.squaredNorm,
		Fork: p.fork, SweepCost: p.cost(), Size: len(p.x) + p.rank*p.firstRows[len(p.slices)],
	}
	model, r, err := fit.Decompose(ctx, a, s, fit.Ending[Model]{Model: p.Model, Measure: p.measure, Warnings: p.warnings})
	return Result{
		Model: model, Result: r.Result, RelError: r.RelError,
		Warnings: r.Warnings.Texts, WarningKinds: r.Warnings.Kinds, StartErrors: r.Errors, StartsAtBest: r.AtBest,
	}, err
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
		Start: p.nthStart, Idle: func(x []float64) bool { return p.unused(x) >= 0 }, Nudge: p.nudge,
	}
}

// unused returns a component that is zero at x, or −1.
func (p *Problem) unused(x []float64) int {
	weights := kruskal.ExtractWeights(p.layout.Factors(slices.Clone(x)))
	return slices.IndexFunc(weights, func(w float64) bool { return w <= kruskal.Negligible*math.Sqrt(p.squaredNorm) })
}

// warnings looks at A, H and C, which have the norms and the angles of the whole model.
func (p *Problem) warnings(m Model, r fit.Result) (w fit.Warnings) {
	x := make([]float64, len(p.x))
	if p.importModel(x, m) != nil {
		return w
	}
	if k := p.unused(x); k >= 0 && r.RelError > fit.Exact {
		w.Add(warning.UnusedComponent, "component %d is zero, so the model has a lower rank than was asked for; try another start", k)
	}
	factors := p.layout.Factors(x)
	if _, worst := kruskal.MostOpposed(kruskal.ExtractWeights(factors), factors); worst.Cancels() {
		w.Add(warning.Cancelling, "%v. There may be no best fit at rank %d; lower the rank", worst, p.rank)
	}
	return w
}
