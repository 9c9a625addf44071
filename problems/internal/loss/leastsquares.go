package loss

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// LeastSquares is f = ½‖T − model‖², over the observed cells.
var LeastSquares = Kind{
	Name: "least-squares", New: newLeastSquares, TwoLevel: newTwoLevel, TakesRidge: true, TakesConstraints: true, Euclidean: true,
	Misfit: func(x, m float64) float64 { return (x - m) * (x - m) },
	ZeroMisfits: func(dst []float64, factor kernel.Mat, others []kernel.Mat) {
		product := kernel.New(factor.Rows, factor.Cols)
		kernel.Mul(product, kruskal.InnerProducts(others, others), factor)
		floats.Mul(product.Data, factor.Data)
		for r := range factor.Rows {
			floats.Add(dst, product.Row(r))
		}
	},
	Miss:     func(x, guess, _ float64) float64 { return (x - guess) * (x - guess) },
	Baseline: func(float64) float64 { return 0 },
}

// leastSquares remembers its contractions, to share them between sweeps and evaluations.
type leastSquares struct {
	data       *Data
	rank       int
	threads    *team.Team
	contractor mttkrp.Contractor
	missing    *missingCells // nil if there are none

	// damping adds damping/2 times the components' squared weights to f. Unlike a ridge, that removes no
	// component, however small. It is for complete data.
	damping float64

	x     []float64 // the point that the modes describe
	modes []mode
	noise float64

	curvature []float64 // the penalties' part of the diagonal of Γₙ, for the mode in hand
	scales    kernel.Mat
	scratch   []float64
	line      *polynomial
}

// A mode is one factor and what is known of it at x. All modes share the room for Γₙ.
type mode struct {
	term.Equations
	gram              kernel.Mat
	hasGram, hasRight bool
}

func newLeastSquares(d *Data, terms *term.Set, threads *team.Team) (Loss, error) {
	contractor, err := mttkrp.NewPart(d.Local, d.Layout, d.Part, threads)
	l := allocateLeastSquares(d, contractor, terms, threads)
	if err == nil && (d.Incomplete() || d.Weighted()) {
		l.missing, err = newMissingCells(l, terms)
	}
	return l, d.Agree(err)
}

func (l *leastSquares) Fork(terms *term.Set, threads *team.Team) (Loss, error) {
	contractor, err := l.contractor.Fork(threads)
	fork := allocateLeastSquares(l.data, contractor, terms, threads)
	if err == nil && l.missing != nil {
		fork.missing, err = l.missing.fork(fork)
	}
	return fork, err
}

func allocateLeastSquares(d *Data, contractor mttkrp.Contractor, terms *term.Set, threads *team.Team) *leastSquares {
	shape, rank := d.Layout.Shape, d.Layout.Ranks[0]
	l := &leastSquares{
		data: d, rank: rank, threads: threads, contractor: contractor, x: memory.Floats(d.Layout.Len()),
		curvature: make([]float64, rank), scales: kernel.New(len(shape), rank), scratch: make([]float64, rank*slices.Max(shape)),
	}
	floats.AddConst(1, l.scales.Data)
	normal, solver := kernel.New(rank, rank), linalg.NewWideSolver(rank, terms.CoupledRows())
	solver.Halted = threads.Halted
	for n, size := range shape {
		e := term.Equations{Mode: n, Factor: d.Layout.Factor(l.x, n), Normal: normal, Right: kernel.New(rank, size), X: l.x, Solver: solver}
		l.modes = append(l.modes, mode{Equations: e, gram: kernel.New(rank, rank)})
	}
	return l
}

func (l *leastSquares) Admit([]float64) error { return nil }
func (l *leastSquares) Noise() float64        { return l.noise }
func (l *leastSquares) Floor() float64        { return 0 }
func (l *leastSquares) Scale() float64        { return l.data.SquaredNorm }

// Passes returns how often the tensor has been read.
func (l *leastSquares) Passes() int { return l.contractor.Passes() }

// Error is the relative error.
func (l *leastSquares) Error(value float64) float64 { return fit.RelError(2*value, l.data.SquaredNorm) }

func (l *leastSquares) Measure(run optim.Result, terms *term.Set) (fit.Quality, error) {
	misfit, err := l.misfit(run, terms)
	quality := fit.LeastSquares(misfit, l.data.SquaredNorm)
	quality.F += terms.Penalty(run.X)
	return quality, err
}

// misfit returns ‖T − model‖² at the end of a run, to eight digits or more however
// small it is. Processes settle for f if they hold entries, or may be out of step.
func (l *leastSquares) misfit(run optim.Result, terms *term.Set) (float64, error) {
	const digits = 1e9
	d, penalty := l.data, terms.Penalty(run.X)
	misfit := 2 * (run.F - penalty)
	if d.Reducer != nil && (d.Sparse && !d.Incomplete() || run.Status == optim.Failed) {
		return max(misfit, 0), nil
	}
	if fit.Interrupted(run) && misfit > digits*roundingOfTerms*d.SquaredNorm {
		return misfit, nil
	}
	f, err := l.Evaluate(run.X, nil, terms)
	if misfit := 2 * (f - penalty); err != nil || misfit > digits*l.noise {
		return misfit, err
	}
	if d.Sparse && !d.ListsObserved() {
		return mttkrp.SparseMisfit(d.Local.Sparse, d.Layout.Factors(run.X)), nil
	}
	return d.misfitByCell(run.X)
}
