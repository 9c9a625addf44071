package cp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/survey"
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
	// it would sway the choice. All fits and checks treat these cells as missing. The Huber loss needs none.
	WildCells [][]int
}

// A RankFit is the best fit at one rank, with the checks on it.
type RankFit struct {
	Rank int // the number of components
	Result
	// HeldOutError is the relative error in cells that were hidden from the fits that predict them.
	// It stops falling where a further component fits only noise. Under the Poisson loss,
	// it is the root of their deviance over that of their mean, and under the Huber loss, of their absolute errors over their sizes.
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
	case o.Weights != nil:
		return Survey{}, errors.New("cp: a survey takes no weights")
	}
	s := &surveyed{a: a, options: o}
	d, m, err := s.prepare(ctx, t, ranks[0])
	if err != nil {
		return Survey{}, err
	}
	var fits []RankFit
	v, err := survey.Run(ctx, d, ranks, m, func(r survey.Rank) {
		fits = append(fits, RankFit{r.Rank, s.whole, r.HeldOutError, r.CoreConsistency, r.SplitHalf})
		if done != nil {
			done(fits[len(fits)-1])
		}
	})
	return Survey{fits, v.Suggested, v.Reason, v.WildCells}, err
}

// A surveyed model makes the fits that a survey asks for.
type surveyed struct {
	a       optim.Accelerator
	options Options
	whole   Result // the last fit that was not rough
}

// prepare checks the options, and the data under its loss.
func (s *surveyed) prepare(ctx context.Context, t tensor.Tensor, rank int) (contract.Data, survey.Model, error) {
	o := s.options
	p, err := NewProblemContext(ctx, t, rank, o)
	if err != nil {
		return contract.Data{}, survey.Model{}, err
	}
	return p.data.Local, survey.Model{
		Kind: p.kind, Trial: survey.Trial{Options: survey.Options(o.search()), Seed: o.Seed, Labels: o.Labels, AutoRidge: o.AutoRidge},
		Fit: s.fit, Parameters: func(rank int) int { return survey.CPParameters(t.Shape(), rank) },
	}, nil
}

func (s *surveyed) fit(ctx context.Context, d contract.Data, rank int, trial survey.Trial) (f survey.Fit, err error) {
	o := s.options
	o.Starts, o.AutoStarts, o.Settings, o.Seed, o.Labels, o.AutoRidge = trial.Starts, trial.AutoStarts, trial.Settings, trial.Seed, trial.Labels, trial.AutoRidge
	if trial.Rough && !o.Sweep.twoLevel { // such short fits do not repay a core
		o.Sweep = ALS()
	}
	if trial.Rough && d.Shape[0] < rank && o.constraintOf(0).Rule == Orthogonal { // a half may be too short
		o.Constraints = slices.DeleteFunc(slices.Clone(o.Constraints), func(c Constraint) bool { return c.Rule == Orthogonal && c.Mode == 0 })
	}
	t, err := asTensor(d)
	if err != nil {
		return f, err
	}
	p, err := newProblem(ctx, t, d.Hidden, rank, o)
	if err != nil {
		return f, err
	}
	r, err := p.Decompose(ctx, s.a)
	if r.Status == optim.Stopped {
		err = optim.ErrStop
	}
	if err != nil {
		return f, err
	}
	f = survey.Fit{RelError: r.RelError, StartErrors: r.StartErrors, StartsAtBest: r.StartsAtBest, WarningKinds: r.WarningKinds}
	if !trial.Rough {
		s.whole = r
		if f.CoreConsistency, err = CoreConsistency(t, r.Model); err != nil {
			f.CoreConsistency = math.NaN()
		}
	}
	_, factors, err := r.Model.unpack()
	if err != nil {
		return f, err
	}
	for k, w := range kruskal.ExtractWeights(factors[1:]) {
		floats.Scale(w, factors[0].Row(k))
	}
	f.Guess, f.Shared = func(index []int) float64 { return mttkrp.Cell(factors, index) }, factors[1:]
	return f, nil
}

// asTensor returns the cells of d. A sparse tensor cannot mark those that are hidden.
func asTensor(d contract.Data) (tensor.Tensor, error) {
	switch {
	case d.Listed:
		return tensor.NewObserved(d.Sparse)
	case d.Sparse != nil:
		return d.Sparse, nil
	}
	return tensor.NewDense(d.Shape, d.Cells)
}
