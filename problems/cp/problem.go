package cp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/problems/internal/term"
	"github.com/nlprec/nlprec/tensor"
)

// maxRank bounds the R×R normal equations, far above any useful rank.
const maxRank = 4096

// A Problem is the objective and the sweep for one tensor and rank. Its
// variables are the factors in mode order, each one column after another. An orthogonal
// or simplex factor is there multiplied by a constant, which makes it as large as the others.
//
// It remembers its contractions to share them between the two, so it serves one
// run at a time, and the tensor may not change while it is in use.
type Problem struct {
	options     Options
	layout      contract.Layout
	rank        int
	data        *loss.Data
	axes        map[int][]int // of the constrained modes
	coverage    *fit.Coverage // nil if no cell is missing
	negative    negativeCells
	unreachable unreachableCells
	share       *fixedShare // nil if the fixed factors have none
	start       []float64
	spent       time.Duration // on making it

	kind    loss.Kind
	loss    loss.Loss
	terms   *term.Set
	threads *team.Team
}

// NewProblem prepares t for a model with rank components.
func NewProblem(t tensor.Tensor, rank int, o Options) (*Problem, error) {
	return NewProblemContext(context.Background(), t, rank, o)
}

// NewProblemContext is [NewProblem] with an SVD start that can be interrupted. If
// ctx ends or Settings.MaxTime passes, the modes that remain start at random.
func NewProblemContext(ctx context.Context, t tensor.Tensor, rank int, o Options) (*Problem, error) {
	return newProblem(ctx, t, nil, rank, o)
}

// newProblem takes the cells of a sparse t that count as missing.
func newProblem(ctx context.Context, t tensor.Tensor, hidden []int, rank int, o Options) (*Problem, error) {
	p := &Problem{options: o, rank: rank, data: &loss.Data{Reducer: o.Reducer, MeanWeight: 1}, threads: team.New(o.Threads)}
	if err := p.prepare(ctx, t, hidden); err != nil {
		return nil, fmt.Errorf("cp: %w", err)
	}
	return p, nil
}

func (p *Problem) prepare(ctx context.Context, t tensor.Tensor, hidden []int) (err error) {
	if err := p.data.Agree(p.inspect(t, hidden)); err != nil {
		return err
	}
	if p.data.Reducer != nil {
		if err := p.join(); err != nil {
			return err
		}
	}
	if p.data.ObservedShare == 0 {
		return contract.ErrAllMissing
	}
	p.axes = p.findAxes()
	p.terms = p.chooseTerms(p.options.Ridge)
	if p.loss, err = p.kind.New(p.data, p.terms, p.threads); err != nil {
		return err
	}
	if sweep := p.options.Sweep; sweep.twoLevel {
		if p.loss, err = p.twoLevel(sweep.core); err != nil {
			return err
		}
	}
	if p.data.ListsObserved() {
		if p.coverage, err = p.cover(); err != nil {
			return err
		}
	}
	p.spent, err = fit.Prepare(ctx, p.threads, p.options.Settings.MaxTime, p.firstStart)
	if err == nil {
		p.shareWeights()
		p.firstThreshold()
	}
	return err
}

// inspect checks the options and this process's part of the tensor.
func (p *Problem) inspect(t tensor.Tensor, hidden []int) error {
	d := p.data
	local, err := contract.InspectPart(t, p.threads)
	if err != nil {
		return err
	}
	if hidden != nil {
		local.Hidden, local.Missing = hidden, len(hidden)/len(local.Shape)
	}
	d.Part.Shared = d.Reducer != nil
	if slab, ok := t.(*tensor.Slab); ok {
		d.Part.Slab = true
		_, d.Part.Mode, d.Part.First = slab.Local()
	}
	if p.kind, err = p.options.chooseLoss(); err != nil {
		return err
	}
	shape := t.Shape()
	if err := p.checkOptions(shape); err != nil {
		return err
	}
	if p.layout, err = contract.NewLayout(shape, slices.Repeat([]int{p.rank}, len(shape))); err != nil {
		return err
	}
	if len(p.freeModes()) == 0 {
		return errors.New("every mode is fixed; leave one to be fitted")
	}
	if math.IsInf(p.kind.Misfit(1, 0), 1) {
		if local, err = p.leaveOutUnreachable(local); err != nil {
			return err
		}
	}
	if p.allNonnegative() && p.kind.Clip == nil { // outliers may well be negative
		p.negative.count, p.negative.squaredNorm = local.Negatives(p.threads)
		p.negative.of = float64(local.Count())
	}
	if p.needsAllCells() {
		if local, err = p.weigh(local); err != nil {
			return err
		}
	} else if d.Reducer == nil && !p.options.Sweep.twoLevel {
		local = local.Thinned()
	}
	d.Local, d.Layout, d.SquaredNorm, d.Sparse = local, p.layout, local.SquaredNorm, local.Sparse != nil
	d.ObservedShare = local.ObservedCells() / dims.Volume(shape)
	if hidden != nil { // on a vast tensor, the share may round to 1
		d.ObservedShare = min(d.ObservedShare, math.Nextafter(1, 0))
	}
	if p.needsAllCells() {
		return p.measureWeighted()
	}
	return nil
}

// fork returns a fitter for the same data that can run beside p.
func (p *Problem) fork(threads int) (f fit.Fitter, err error) {
	q := *p
	q.threads, q.terms = team.New(threads), p.chooseTerms(p.terms.Ridge)
	q.loss, err = p.loss.Fork(q.terms, q.threads)
	return q.fitter(), err
}

// Apply stores one sweep from x in dst. It implements [optim.Preconditioner].
func (p *Problem) Apply(dst, x []float64) error {
	if err := fit.CheckLengths(p.layout.Len(), dst, x); err != nil {
		return fmt.Errorf("cp: %w", err)
	}
	return p.loss.Sweep(dst, x, p.terms)
}

// Evaluate implements [optim.Objective].
func (p *Problem) Evaluate(x, grad []float64) (float64, error) {
	if err := fit.CheckEvaluate(p.layout.Len(), x, grad); err != nil {
		return 0, fmt.Errorf("cp: %w", err)
	}
	return p.loss.Evaluate(x, grad, p.terms)
}

// Start returns the first start that the options describe.
func (p *Problem) Start() []float64 { return slices.Clone(p.start) }

// GradTol returns the default bound on ‖∇f‖₂: 1e-9·‖T‖^(2−1/N) for N modes,
// which depends neither on the data's scale nor on the start. Under the Poisson
// loss it is 1e-9 times the sum of the counts, over ‖T‖^(1/N).
func (p *Problem) GradTol() float64 {
	if p.data.SquaredNorm == 0 {
		return fit.Tolerance
	}
	return fit.Tolerance * p.loss.Scale() / p.factorSize()
}

func (p *Problem) factorSize() float64 {
	return fit.FactorSize(p.layout, p.start, p.terms.Free, p.data.SquaredNorm)
}

// ridgeUnit returns ‖T‖^(2−2/N) for N modes, at which the penalty of a model is as
// large as the data. With cells missing, a model is larger than the data, and the unit less.
func (p *Problem) ridgeUnit() float64 {
	if size := p.factorSize(); size > 0 {
		return p.loss.Scale() / size / size * kruskal.Root(p.data.ObservedShare, len(p.terms.Free))
	}
	return 0
}

// Traits implements [optim.TraitObjective].
func (p *Problem) Traits() optim.Traits {
	t := optim.Traits{Noise: p.loss.Noise, Project: p.terms.Projection(), Reducer: p.data.Reducer}
	if line := p.loss.Line(p.terms); line != nil {
		t.Line = func(x, dir []float64) (optim.LineFunc, error) {
			if err := fit.CheckLengths(p.layout.Len(), x, dir); err != nil {
				return nil, fmt.Errorf("cp: %w", err)
			}
			return line(x, dir)
		}
	}
	return t
}
