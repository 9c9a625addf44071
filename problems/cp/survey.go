package cp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/tensor"
)

// A Survey compares the fits of one tensor at several ranks.
type Survey struct {
	Ranks []RankFit // from low to high
	// Suggested is the rank to use, or 0 if none is sound.
	Suggested int
	// Reason says why, in whole sentences.
	Reason string
	// WildCells has the index of each cell that lies so far from what the others predict that
	// it would sway the choice. All fits and checks treat these cells as missing.
	WildCells [][]int
}

// A RankFit is the best fit at one rank, with the checks on it.
type RankFit struct {
	Rank int // the number of components
	Result
	// HeldOutError is the relative error in cells that were hidden from the fits that predict them.
	// It stops falling where a further component fits only noise. Under the Poisson loss,
	// it is the root of their deviance over that of their mean.
	HeldOutError float64
	// CoreConsistency is in per cent; see the function. It is NaN if the core
	// would not fit in memory.
	CoreConsistency float64
	// SplitHalf is the [FactorMatchOn] the other modes, between fits to the even and
	// to the odd slices of mode 0, counted in the order of their labels. It is NaN if there are fewer than 10.
	SplitHalf float64
}

// Cancels reports whether the fit has components that cancel or run away.
func (f RankFit) Cancels() bool { return fit.NoBestFit(f.WarningKinds) }

// surveyStarts is enough to show whether starts agree.
const surveyStarts = 8

// SurveyRanks fits t at each of the ranks, checks the fits, and suggests a rank. The
// default is here 8 starts of at most 1,000 iterations. If done is not nil, it
// is called after each rank. After an error, the Survey has the ranks that were finished.
func SurveyRanks(ctx context.Context, t tensor.Tensor, ranks []int, a optim.Accelerator, o Options, done func(RankFit)) (Survey, error) {
	ranks = slices.Compact(slices.Sorted(slices.Values(ranks)))
	switch _, slab := t.(*tensor.Slab); {
	case len(ranks) == 0 || ranks[0] < 1 || ranks[len(ranks)-1] > maxRank:
		return Survey{}, fmt.Errorf("cp: a survey needs ranks from 1 to %d", maxRank)
	case o.Start != nil || len(o.Fixed) > 0:
		return Survey{}, errors.New("cp: a survey cannot have a start or fixed modes, which belong to one rank")
	case o.Reducer != nil || slab:
		return Survey{}, errors.New("cp: a survey needs the whole tensor in one process")
	}
	if !o.AutoStarts {
		o.Starts = cmp.Or(o.Starts, surveyStarts)
	}
	o.Settings.MaxIterations = cmp.Or(o.Settings.MaxIterations, crawl)
	survey, err := runSurvey(ctx, t, ranks, a, o, done)
	if errors.Is(err, optim.ErrStop) {
		err = nil
	}
	return survey, err
}

func runSurvey(ctx context.Context, t tensor.Tensor, ranks []int, a optim.Accelerator, o Options, done func(RankFit)) (survey Survey, err error) {
	s, err := newSurveyor(ctx, t, ranks, a, o)
	if err != nil {
		return survey, err
	}
	survey.WildCells = slices.Collect(slices.Chunk(s.wild, len(s.data.Shape)))
	e := evidence{kind: s.kind}
	for _, f := range s.folds {
		e.ofMean = append(e.ofMean, f.misses(s.kind, guessConstant(f.mean)))
	}
	for _, rank := range ranks {
		var f RankFit
		var misses heldOutMisses
		if f, misses, err = s.check(ctx, rank); err != nil {
			break
		}
		e.fits, e.misses = append(e.fits, f), append(e.misses, misses)
		if done != nil {
			done(f)
		}
	}
	survey.Ranks = e.fits
	survey.Suggested, survey.Reason = e.suggest()
	return survey, err
}

// A surveyor has the parts of a tensor that every rank is checked on.
type surveyor struct {
	a       optim.Accelerator
	options Options
	kind    loss.Kind

	data   contract.Data // without the wild cells
	wild   []int         // their indices, one after another
	folds  []*fold
	halves []half // none if there are few samples
}

func newSurveyor(ctx context.Context, t tensor.Tensor, ranks []int, a optim.Accelerator, o Options) (*surveyor, error) {
	p, err := NewProblemContext(ctx, t, ranks[0], o) // checks the options, and the data under its loss
	if err != nil {
		return nil, err
	}
	s := &surveyor{a: a, options: o, kind: p.kind, data: p.data.Local}
	const copies = 3 // without the wild cells, without a fold, and in halves
	if err := memory.Check(copies * s.data.Cost()); err != nil {
		return nil, fmt.Errorf("cp: a survey %w", err)
	}
	if s.wild, err = s.findWild(ctx, ranks); err != nil {
		return nil, err
	}
	if s.data, err = without(s.data, s.wild); err != nil {
		return nil, err
	}
	if s.folds, err = holdOut(s.data, o.Labels, fit.Rand(o.Seed, -1)); err != nil {
		return nil, err
	}
	s.halves, err = splitInHalves(s.data, o.Labels)
	return s, err
}

func (s *surveyor) check(ctx context.Context, rank int) (f RankFit, misses heldOutMisses, err error) {
	f = RankFit{Rank: rank}
	if f.Result, err = s.fit(ctx, s.data, rank, s.options); err != nil {
		return f, nil, err
	}
	t, err := asTensor(s.data)
	if err != nil {
		return f, nil, err
	}
	if f.CoreConsistency, err = CoreConsistency(t, f.Model); err != nil {
		f.CoreConsistency = math.NaN()
	}
	if misses, f.HeldOutError, err = s.crossValidate(ctx, rank); err != nil {
		return f, nil, err
	}
	f.SplitHalf, err = s.splitHalf(ctx, rank)
	return f, misses, err
}

// starts is the most that a check takes.
func (s *surveyor) starts() int { return cmp.Or(s.options.Starts, surveyStarts) }

// roughOptions are for fits that only serve a check, and need no last digits.
func (s *surveyor) roughOptions(starts int) Options {
	const roughly, shorter = 1e-6, 4
	o := s.options
	o.Starts, o.AutoStarts = starts, false
	if !o.Sweep.twoLevel { // such short fits do not repay a core
		o.Sweep = ALS()
	}
	o.Settings.RelFTol, o.Settings.Trace = max(o.Settings.RelFTol, roughly), false
	o.Settings.MaxIterations = (o.Settings.MaxIterations + shorter - 1) / shorter
	return o
}

func (s *surveyor) fit(ctx context.Context, d contract.Data, rank int, o Options) (Result, error) {
	t, err := asTensor(d)
	if err != nil {
		return Result{}, err
	}
	p, err := newProblem(ctx, t, d.Hidden, rank, o)
	if err != nil {
		return Result{}, err
	}
	r, err := p.Decompose(ctx, s.a)
	if r.Status == optim.Stopped {
		err = optim.ErrStop
	}
	return r, err
}
