package cp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// A Survey compares the fits of one tensor at several ranks.
type Survey struct {
	Ranks []RankFit // from low to high
	// Suggested is the rank to use, or 0 if none is sound.
	Suggested int
	// Reason says why, in whole sentences.
	Reason string
}

// A RankFit is the best fit at one rank, with the checks on it.
type RankFit struct {
	Rank int // the number of components
	Result
	// HeldOutError is the relative error in cells that were hidden from a refit.
	// It stops falling where a further component fits only noise. Under the Poisson loss,
	// it is the root of their deviance over that of their mean.
	HeldOutError float64
	// CoreConsistency is in per cent; see the function. It is NaN if the core
	// would not fit in memory.
	CoreConsistency float64
	// SplitHalf is the [FactorMatchOn] the other modes, between fits to the even and
	// to the odd slices of mode 0. It is NaN if there are fewer than 10.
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
	s, err := newSurveyor(t, a, o)
	if err != nil {
		return Survey{}, fmt.Errorf("cp: %w", err)
	}
	var survey Survey
	var misses [][]float64
	for _, rank := range ranks {
		var f RankFit
		var missed []float64
		if f, missed, err = s.check(ctx, rank); err != nil {
			break
		}
		survey.Ranks, misses = append(survey.Ranks, f), append(misses, missed)
		if done != nil {
			done(f)
		}
	}
	survey.Suggested, survey.Reason = suggest(survey.Ranks, misses, s.heldOut)
	if errors.Is(err, optim.ErrStop) {
		err = nil
	}
	return survey, err
}

// A surveyor has the parts of a tensor that every rank is checked on.
type surveyor struct {
	t       tensor.Tensor
	a       optim.Accelerator
	options Options
	heldOut *heldOut
	halves  []tensor.Tensor // none if there are few samples
}

func newSurveyor(t tensor.Tensor, a optim.Accelerator, o Options) (*surveyor, error) {
	data, err := contract.Inspect(t, team.New(1))
	if err == nil {
		err = memory.Check(2 * data.Cost())
	}
	if err != nil {
		return nil, err
	}
	kind, err := o.chooseLoss()
	if err != nil {
		return nil, err
	}
	s := &surveyor{t: t, a: a, options: o}
	if s.heldOut, err = holdOut(data, kind, fit.Rand(o.Seed, -1)); err != nil {
		return nil, err
	}
	const fewestSamples = 10
	for parity := 0; parity < 2 && data.Shape[0] >= fewestSamples; parity++ {
		half, err := everyOtherSlice(data, parity)
		if err != nil {
			return nil, err
		}
		if half.Norm() == 0 {
			s.halves = nil
			break
		}
		s.halves = append(s.halves, half)
	}
	return s, nil
}

// check also returns the squared miss in each held-out cell.
func (s *surveyor) check(ctx context.Context, rank int) (f RankFit, misses []float64, err error) {
	f = RankFit{Rank: rank, SplitHalf: math.NaN()}
	if f.Result, err = s.fit(ctx, s.t, nil, rank, s.options); err != nil {
		return f, nil, err
	}
	if f.CoreConsistency, err = CoreConsistency(s.t, f.Model); err != nil {
		f.CoreConsistency = math.NaN()
	}

	o := s.options
	o.AutoRidge, o.Ridge, o.Settings.Trace = false, f.Ridge, false
	refit := o
	refit.Start, refit.Starts, refit.AutoStarts = &f.Model, 1, false
	rest, err := s.fit(ctx, s.heldOut.rest, s.heldOut.hidden, rank, refit)
	if err == nil {
		misses, err = s.heldOut.misses(rest.Model)
	}
	if err != nil {
		return f, nil, err
	}
	f.HeldOutError = s.heldOut.relError(misses)

	var models []Model
	for _, half := range s.halves {
		r, err := s.fit(ctx, half, nil, rank, o)
		if err != nil {
			return f, nil, err
		}
		models = append(models, r.Model)
	}
	if models != nil {
		others := make([]int, len(f.Model.Factors)-1)
		for n := range others {
			others[n] = n + 1
		}
		f.SplitHalf, err = FactorMatchOn(models[0], models[1], others)
	}
	return f, misses, err
}

func (s *surveyor) fit(ctx context.Context, t tensor.Tensor, hidden []int, rank int, o Options) (Result, error) {
	p, err := newProblem(ctx, t, hidden, rank, o)
	if err != nil {
		return Result{}, err
	}
	r, err := p.Decompose(ctx, s.a)
	if r.Status == optim.Stopped {
		err = optim.ErrStop
	}
	return r, err
}

// everyOtherSlice returns the even or the odd slices of mode 0.
func everyOtherSlice(d contract.Data, parity int) (tensor.Tensor, error) {
	shape := slices.Clone(d.Shape)
	shape[0] = (shape[0] + 1 - parity) / 2
	var indices []int
	var values []float64
	if d.Sparse == nil {
		size := len(d.Cells) / d.Shape[0]
		for i := parity; i < d.Shape[0]; i += 2 {
			values = append(values, d.Cells[i*size:][:size]...)
		}
		return tensor.NewDense(shape, values)
	}
	for index, v := range d.Sparse.All() {
		if index[0]%2 == parity {
			indices, values = append(append(indices, index[0]/2), index[1:]...), append(values, v)
		}
	}
	return entriesLike(d, shape, indices, values)
}
