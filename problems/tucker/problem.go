package tucker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// A Problem is the objective and the sweep for one tensor and its ranks.
// Its variables are a basis of each mode's subspace, in mode order and one
// column after another, and then the missing cells, in units of ‖T‖. Any bases
// of the same subspaces give the same f. A nonnegative model has its factors there, and
// after them its core, in units of ‖T‖ too.
//
// It remembers its contractions to share them between the two, so it serves one
// run at a time, and the tensor may not change while it is in use.
type Problem struct {
	options    Options
	layout     contract.Layout
	data       contract.Data
	threads    *team.Team
	contractor ttm.Contractor
	missing    *missingCells // nil if no cell is missing
	start      []float64
	spent      time.Duration // on making it

	form        form
	factors     []kernel.Mat // at the point that was loaded; for HOOI, orthonormal
	core, spare []float64
}

// NewProblem prepares t for a model whose core has the shape ranks. With
// [Options.MaxRelError], ranks is nil.
func NewProblem(t tensor.Tensor, ranks []int, o Options) (*Problem, error) {
	return NewProblemContext(context.Background(), t, ranks, o)
}

// NewProblemContext is [NewProblem] with an SVD start that can be interrupted. If
// ctx ends or Settings.MaxTime passes, the modes that remain start at random, and
// have rank 1 if theirs was still to be chosen.
func NewProblemContext(ctx context.Context, t tensor.Tensor, ranks []int, o Options) (*Problem, error) {
	p := &Problem{options: o, threads: team.New(o.Threads)}
	var err error
	if p.spent, err = fit.Prepare(ctx, p.threads, o.Settings.MaxTime, func() error { return p.prepare(t, slices.Clone(ranks)) }); err != nil {
		return nil, fmt.Errorf("tucker: %w", err)
	}
	return p, nil
}

func (p *Problem) prepare(t tensor.Tensor, ranks []int) (err error) {
	if _, ok := t.(*tensor.Slab); ok {
		return errors.New("a slab is only part of a tensor; only CP runs on several processes")
	}
	if list, ok := t.(*tensor.Observed); ok && list != nil {
		if t, err = list.Dense(); err != nil {
			return fmt.Errorf("missing cells are variables here, so only CP can keep to a list of the observed ones: %w", err)
		}
	}
	if p.data, err = contract.Inspect(t, p.threads); err != nil {
		return err
	}
	if err := p.checkOptions(ranks); err != nil {
		return err
	}
	if p.data.Missing > 0 {
		// Zeros among other values would call for higher ranks than the data does.
		if p.missing, err = newMissingCells(p.data, len(ranks) == 0, p.threads); err != nil {
			return err
		}
	}

	var singular []kernel.Mat
	if len(ranks) == 0 {
		if singular, ranks, err = p.chooseRanks(p.complete()); err != nil {
			return err
		}
	}
	if p.layout, err = contract.NewLayout(p.data.Shape, ranks); err != nil {
		return err
	}
	if err := p.allocate(); err != nil {
		return err
	}
	return p.firstStart(p.complete(), singular)
}

// complete returns the data, with the missing cells at their present values.
func (p *Problem) complete() contract.Data {
	d := p.data
	if p.missing != nil {
		d.Cells, d.SquaredNorm = p.missing.cells, p.squaredNorm()
	}
	return d
}

// allocate makes all that a run changes.
func (p *Problem) allocate() (err error) {
	const copiesOfFactors = 6 // x, the start, U, and each mode's work
	ranks := p.layout.Ranks
	if err := memory.Check(copiesOfFactors * float64(p.layout.Len()+p.data.Missing)); err != nil {
		return fmt.Errorf("a model of ranks %v for shape %v %w", ranks, p.data.Shape, err)
	}
	p.factors = p.layout.Factors(kernel.New(1, p.layout.Len()).Data)
	if p.contractor, err = ttm.New(p.complete(), p.layout, p.factors, p.threads); err != nil {
		return err
	}
	cells := dims.Product(ranks)
	p.core, p.spare = make([]float64, cells), make([]float64, cells)
	if p.options.Nonnegative {
		p.form = newNonnegative(p)
	} else {
		p.form = newHOOI(p)
	}
	if p.missing != nil {
		p.missing.expansion = ttm.NewExpansion(p.layout)
	}
	return nil
}

// fork returns a fitter for the same data that can run beside p.
func (p *Problem) fork(threads int) (fit.Fitter, error) {
	q := &Problem{options: p.options, layout: p.layout, data: p.data, start: p.start, threads: team.New(threads)}
	if p.missing != nil {
		var err error
		if q.missing, err = newMissingCells(p.data, false, q.threads); err != nil {
			return fit.Fitter{}, err
		}
	}
	return q.fitter(), q.allocate()
}

func (p *Problem) checkOptions(ranks []int) error {
	o, shape := &p.options, p.data.Shape
	if err := o.search().Check(); err != nil {
		return err
	}
	switch {
	case o.Init < 0 || o.Init > SequentialSVD:
		return fmt.Errorf("there is no Init %d; use Random, SVD or SequentialSVD", o.Init)
	case !(0 <= o.MaxRelError && o.MaxRelError < 1):
		return fmt.Errorf("the relative error to meet is %g; it must lie between 0 and 1", o.MaxRelError)
	case o.MaxRelError > 0 && (len(ranks) > 0 || o.Start != nil):
		return errors.New("a relative error to meet chooses the ranks, so give neither ranks nor a start with it")
	case o.MaxRelError > 0:
		return nil
	case len(ranks) != len(shape):
		return fmt.Errorf("there are %d ranks for the %d modes of shape %v", len(ranks), len(shape), shape)
	}
	for n, rank := range ranks {
		if rank < 1 || rank > shape[n] {
			return fmt.Errorf("mode %d has size %d, so its rank must be from 1 to %d, not %d", n, shape[n], shape[n], rank)
		}
	}
	if n, most := excessRank(ranks); n >= 0 {
		return fmt.Errorf("no core has rank %d in mode %d, above the product of the other ranks; rank %d there fits just as well", ranks[n], n, most)
	}
	return nil
}

// excessRank returns the mode, or −1, whose rank is above the product of the
// others, and that product. There can be only one.
func excessRank(ranks []int) (mode, product int) {
	for n, rank := range ranks {
		if others := dims.Volume(ranks) / float64(rank); float64(rank) > others {
			return n, int(others)
		}
	}
	return -1, 0
}

// Start returns the first start that the options describe.
func (p *Problem) Start() []float64 { return slices.Clone(p.start) }

// GradTol returns the default bound on ‖∇f‖₂: 1e-9·‖T‖², which depends neither
// on the data's scale nor on the start.
func (p *Problem) GradTol() float64 { return fit.Tolerance * cmp.Or(p.data.SquaredNorm, 1) }

// Traits implements [optim.TraitObjective].
func (p *Problem) Traits() optim.Traits {
	return optim.Traits{Noise: p.noise, Project: p.form.projection()}
}

func (p *Problem) noise() float64 { return 8e-15 * p.squaredNorm() }

// squaredNorm includes the missing cells, at their present values.
func (p *Problem) squaredNorm() float64 {
	if p.missing != nil {
		return p.data.SquaredNorm + p.missing.squaredNorm()
	}
	return p.data.SquaredNorm
}
