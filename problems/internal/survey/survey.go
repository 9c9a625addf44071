// Package survey checks the fits of one model at several ranks, and suggests a rank.
package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/problems/warning"
)

// A Model is what a survey needs of one.
type Model struct {
	Kind  loss.Kind
	Trial // as the user has asked for
	// Fit fits some of the data. An observer's stop is an error.
	Fit func(ctx context.Context, d contract.Data, rank int, t Trial) (Fit, error)
	// Parameters counts those of a model of all data, but for the scales that its columns can trade.
	Parameters func(rank int) int
}

// A Trial has the options that a survey varies.
type Trial struct {
	fit.Options
	Seed      uint64
	Labels    [][]string
	AutoRidge bool
	Rough     bool // it only serves a check
}

// A Fit is what a survey is told of one.
type Fit struct {
	RelError     float64
	StartErrors  []float64
	StartsAtBest int
	WarningKinds []warning.Kind

	Guess Guess
	// Shared has the factors that do not depend on the slices of mode 0, with columns of length 1.
	Shared []kernel.Mat
	// CoreConsistency is needed only of a fit that is not rough. It may be NaN.
	CoreConsistency float64
}

// A Guess is a value for any cell.
type Guess func(index []int) float64

// A Rank is the best fit at one, with the checks on it.
type Rank struct {
	Rank int
	Fit
	HeldOutError, SplitHalf float64
}

// A Verdict is the rank to use, or 0, with the reason and the cells that were left out.
type Verdict struct {
	Suggested int
	Reason    string
	WildCells [][]int
}

// Options returns those of a survey's fits, with its defaults.
func Options(o fit.Options) fit.Options {
	if !o.AutoStarts {
		o.Starts = cmp.Or(o.Starts, usualStarts)
	}
	o.Settings.MaxIterations = cmp.Or(o.Settings.MaxIterations, fit.Crawl)
	return o
}

// usualStarts is enough to show whether starts agree.
const usualStarts = 8

// A Surveyor has the parts of a tensor that every rank is checked on.
type Surveyor struct {
	Model
	ranks []int

	data   contract.Data // without the wild cells
	wild   []int         // their indices, one after another
	Folds  []*Fold
	halves []half // none if there are few samples
}

// New takes ranks that rise.
func New(ctx context.Context, d contract.Data, ranks []int, m Model) (_ *Surveyor, err error) {
	s := &Surveyor{Model: m, ranks: ranks, data: d}
	const copies = 3 // without the wild cells, without a fold, and in halves
	if err := memory.Check(copies * d.Cost()); err != nil {
		return nil, fmt.Errorf("a survey %w", err)
	}
	if m.Kind.Clip == nil { // a robust loss needs no help
		if s.wild, err = s.findWild(ctx); err != nil {
			return nil, err
		}
	}
	if s.data, err = without(d, s.wild); err != nil {
		return nil, err
	}
	if s.Folds, err = holdOut(s.data, m.Labels, fit.Rand(m.Seed, -1)); err != nil {
		return nil, err
	}
	s.halves, err = splitInHalves(s.data, m.Labels)
	return s, err
}

// Run checks each rank, and calls done after each. After an error, the verdict is on the ranks that were finished.
func Run(ctx context.Context, d contract.Data, ranks []int, m Model, done func(Rank)) (v Verdict, err error) {
	s, err := New(ctx, d, ranks, m)
	if err == nil {
		v, err = s.run(ctx, done)
	}
	if errors.Is(err, optim.ErrStop) {
		err = nil
	}
	return v, err
}

func (s *Surveyor) run(ctx context.Context, done func(Rank)) (v Verdict, err error) {
	e := evidence{kind: s.Kind, isMatrix: len(s.data.Shape) == 2}
	for _, f := range s.Folds {
		e.ofMean = append(e.ofMean, f.misses(s.Kind, guessConstant(f.Mean)))
	}
	for _, rank := range s.ranks {
		var r Rank
		var misses heldOutMisses
		if r, misses, err = s.check(ctx, rank); err != nil {
			break
		}
		e.fits, e.misses = append(e.fits, r), append(e.misses, misses)
		done(r)
	}
	v.Suggested, v.Reason = e.suggest()
	v.WildCells = slices.Collect(slices.Chunk(s.wild, len(s.data.Shape)))
	return v, err
}

func (s *Surveyor) check(ctx context.Context, rank int) (r Rank, misses heldOutMisses, err error) {
	r = Rank{Rank: rank}
	if r.Fit, err = s.Fit(ctx, s.data, rank, s.Trial); err != nil {
		return r, nil, err
	}
	if misses, r.HeldOutError, err = s.crossValidate(ctx, rank); err != nil {
		return r, nil, err
	}
	r.SplitHalf, err = s.splitHalf(ctx, rank)
	return r, misses, err
}

// starts is the most that a check takes.
func (s *Surveyor) starts() int { return cmp.Or(s.Starts, usualStarts) }

// rough returns the options of a fit that needs no last digits.
func (s *Surveyor) rough(starts int) Trial {
	const roughly, shorter = 1e-6, 4
	t := s.Trial
	t.Starts, t.AutoStarts, t.Rough = starts, false, true
	t.Settings.RelFTol, t.Settings.Trace = max(t.Settings.RelFTol, roughly), false
	t.Settings.MaxIterations = (t.Settings.MaxIterations + shorter - 1) / shorter
	return t
}
