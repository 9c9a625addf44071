package cp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/collective"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/poisson"
	"github.com/nlprec/nlprec/tensor"
)

// maxRank bounds the R×R normal equations, far above any useful rank.
const maxRank = 4096

// A Problem is the objective and the ALS sweep for one tensor and rank. Its
// variables are the factors in mode order, each one column after another.
//
// It remembers its contractions to share them between the two, so it serves one
// run at a time, and the tensor may not change while it is in use.
type Problem struct {
	options       Options
	layout        contract.Layout
	rank          int
	data          contract.Data // this process's part
	slab          *tensor.Slab
	squaredNorm   float64 // of all parts
	observedShare float64 // of all cells
	sparse        bool    // all parts are
	threads       *team.Team
	counts        *poisson.Problem // which stands in for the next two under that loss
	contractor    mttkrp.Contractor
	holes         *holes        // nil if no cell is missing
	coverage      *fit.Coverage // likewise
	start         []float64
	spent         time.Duration // on making it
	negative      negativeCells
	free          []int   // the modes that are not fixed
	nonnegative   []bool  // by mode
	ridge         float64 // in force, which a search may vary

	x     []float64 // the point that the modes describe
	modes []mode
	noise float64

	normal  kernel.Mat // the matrix of one mode's normal equations
	solver  *linalg.Solver
	scales  kernel.Mat
	scratch []float64
	line    *line
}

// A mode is one factor and what is known of it at x.
type mode struct {
	factor       kernel.Mat // in x, rank × size
	gram, mttkrp kernel.Mat
	hasGram      bool
	hasMTTKRP    bool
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
	p := &Problem{options: o, rank: rank, ridge: o.Ridge, threads: team.New(o.Threads)}
	err := p.prepare(t, hidden)
	if o.Reducer != nil {
		if err = collective.Agree(o.Reducer, err); err == nil {
			err = p.join()
		}
	}
	if err == nil && p.observedShare == 0 {
		err = contract.ErrAllMissing
	}
	if err == nil {
		if err = p.contract(); o.Reducer != nil {
			err = collective.Agree(o.Reducer, err)
		}
	}
	if err == nil && p.counts != nil {
		err = p.counts.Join()
	}
	if err == nil && p.observedShare < 1 && hidden == nil {
		p.coverage, err = p.cover()
	}
	if err == nil {
		p.spent, err = fit.Prepare(ctx, p.threads, o.Settings.MaxTime, p.firstStart)
	}
	if err != nil {
		return nil, fmt.Errorf("cp: %w", err)
	}
	return p, nil
}

func (p *Problem) prepare(t tensor.Tensor, hidden []int) (err error) {
	if p.data, err = contract.InspectPart(t, p.threads); err != nil {
		return err
	}
	if hidden != nil {
		p.data.Hidden, p.data.Missing = hidden, len(hidden)/len(p.data.Shape)
	}
	p.slab, _ = t.(*tensor.Slab)
	shape := t.Shape()
	if err := p.checkOptions(len(shape)); err != nil {
		return err
	}
	if p.layout, err = contract.NewLayout(shape, slices.Repeat([]int{p.rank}, len(shape))); err != nil {
		return err
	}
	for n := range shape {
		free := !slices.Contains(p.options.Fixed, n)
		if p.nonnegative = append(p.nonnegative, free && (p.options.Nonnegative || p.options.Loss == Poisson || slices.Contains(p.options.NonnegativeModes, n))); free {
			p.free = append(p.free, n)
		}
	}
	if len(p.free) == 0 {
		return errors.New("every mode is fixed; leave one to be fitted")
	}
	if !slices.Contains(p.nonnegative, false) {
		p.negative = countNegative(p.data)
	}
	if p.options.Reducer == nil {
		p.data = p.data.Thinned()
	}
	p.squaredNorm, p.sparse = p.data.SquaredNorm, p.data.Sparse != nil
	p.observedShare = p.data.ObservedCells() / dims.Volume(shape)
	if hidden != nil { // on a vast tensor, the share may round to 1
		p.observedShare = min(p.observedShare, math.Nextafter(1, 0))
	}
	p.allocate()
	return nil
}

// contract prepares the passes over the data.
func (p *Problem) contract() (err error) {
	if p.options.Loss == Poisson {
		c := poisson.Config{Layout: p.layout, Free: p.free, Part: p.part(), Incomplete: p.observedShare < 1, Reducer: p.options.Reducer}
		p.counts, err = poisson.New(p.data, c, p.threads)
		return err
	}
	if p.contractor, err = mttkrp.NewPart(p.data, p.layout, p.part(), p.threads); err == nil && p.observedShare < 1 {
		p.holes, err = newHoles(p)
	}
	return err
}

func (p *Problem) part() mttkrp.Part {
	part := mttkrp.Part{Shared: p.options.Reducer != nil, Slab: p.slab != nil}
	if part.Slab {
		_, part.Mode, part.First = p.slab.Local()
	}
	return part
}

// allocate makes all that a run changes, but the contractions.
func (p *Problem) allocate() {
	shape := p.layout.Shape
	p.x, p.modes, p.line = kernel.New(1, p.layout.Len()).Data, nil, nil
	for n, size := range shape {
		p.modes = append(p.modes, mode{factor: p.layout.Factor(p.x, n), gram: kernel.New(p.rank, p.rank), mttkrp: kernel.New(p.rank, size)})
	}
	p.normal, p.solver = kernel.New(p.rank, p.rank), p.newSolver()
	p.scales, p.scratch = kernel.New(len(shape), p.rank), make([]float64, p.rank*slices.Max(shape))
	floats.AddConst(1, p.scales.Data)
}

func (p *Problem) newSolver() *linalg.Solver {
	s := linalg.NewSolver(p.rank)
	s.Halted = p.threads.Halted
	return s
}

// fork returns a fitter for the same data that can run beside p.
func (p *Problem) fork(threads int) (fit.Fitter, error) {
	q := *p
	q.threads = team.New(threads)
	q.allocate()
	var err error
	if p.counts != nil {
		q.counts, err = p.counts.Fork(q.threads)
	} else if q.contractor, err = p.contractor.Fork(q.threads); err == nil && p.holes != nil {
		q.holes, err = p.holes.fork(&q)
	}
	return q.fitter(), err
}

// Start returns the first start that the options describe.
func (p *Problem) Start() []float64 { return slices.Clone(p.start) }

// GradTol returns the default bound on ‖∇f‖₂: 1e-9·‖T‖^(2−1/N) for N modes,
// which depends neither on the data's scale nor on the start. Under the Poisson
// loss it is 1e-9 times the sum of the counts, over ‖T‖^(1/N).
func (p *Problem) GradTol() float64 {
	if p.squaredNorm == 0 {
		return fit.Tolerance
	}
	return fit.Tolerance * p.scale() / p.factorSize()
}

// scale returns the size of the terms of f.
func (p *Problem) scale() float64 {
	if p.counts != nil {
		return p.counts.Total
	}
	return p.squaredNorm
}

// factorSize returns the norm of a free factor in a balanced model as large as the
// data. Fixed factors keep the size that they came with.
func (p *Problem) factorSize() float64 {
	norm, fixed := kruskal.Root(p.squaredNorm, 2), 1.0
	for n := range p.modes {
		if !slices.Contains(p.free, n) {
			fixed *= kernel.Norm(p.layout.Factor(p.start, n).Data) / kruskal.Root(float64(p.rank), 2)
		}
	}
	return kruskal.Root(norm/cmp.Or(fixed, 1), len(p.free))
}

// Traits implements [optim.TraitObjective].
func (p *Problem) Traits() optim.Traits {
	t := optim.Traits{Noise: func() float64 { return p.noise }, Reducer: p.options.Reducer}
	if slices.Contains(p.nonnegative, true) {
		t.Project = p.project
	}
	// On sparse data the polynomial takes passes that double with each mode.
	if order := len(p.modes); p.holes == nil && p.counts == nil && (order <= 4 || order <= mttkrp.MaxAlongOrder && !p.sparse) {
		t.Line = p.along
	}
	return t
}

func (p *Problem) project(x []float64) {
	for n, nonnegative := range p.nonnegative {
		if nonnegative {
			kruskal.Project(p.layout.Factor(x, n).Data)
		}
	}
}

// signFirst returns the free modes, led by the one that carries a component's sign.
func (p *Problem) signFirst() []int {
	k := max(slices.IndexFunc(p.free, func(n int) bool { return !p.nonnegative[n] }), 0)
	return slices.Concat(p.free[k:], p.free[:k])
}
