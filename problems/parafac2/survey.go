package parafac2

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/survey"
)

// A Survey compares the fits of some slices at several ranks.
type Survey struct {
	Ranks []RankFit // from low to high
	// Suggested is the rank to use, or 0 if none is sound.
	Suggested int
	// Reason says why, in whole sentences.
	Reason string
	// WildCells has the slice, row and column of each cell that lies so far from what the others
	// predict that it would sway the choice. All fits and checks treat these cells as missing.
	WildCells [][]int
}

// A RankFit is the best fit at one rank, with the checks on it.
type RankFit struct {
	Rank int // the number of components
	Result
	// HeldOutError is the relative error in cells that were hidden from the fits that predict them.
	HeldOutError float64
	// SplitHalf is how well C matches, from 0 to 1, between fits to the even and to the odd
	// slices. It is NaN if there are fewer than 10.
	SplitHalf float64
}

// SurveyRanks fits the slices at each of the ranks, checks the fits, and suggests a rank, as the
// function of that name in package cp does. If done is not nil, it is called after each rank.
func SurveyRanks(ctx context.Context, matrices []*mat.Dense, ranks []int, a optim.Accelerator, o Options, done func(RankFit)) (Survey, error) {
	ranks = slices.Compact(slices.Sorted(slices.Values(ranks)))
	switch {
	case len(ranks) == 0 || ranks[0] < 1:
		return Survey{}, errors.New("parafac2: a survey needs ranks from 1 up")
	case o.Start != nil || len(o.Fixed) > 0:
		return Survey{}, errors.New("parafac2: a survey cannot have a start or fixed modes, which belong to one rank")
	}
	p, err := NewProblem(ctx, matrices, ranks[len(ranks)-1], o) // checks the options and the data
	if err != nil {
		return Survey{}, err
	}
	d, err := listCells(matrices)
	if err != nil {
		return Survey{}, fmt.Errorf("parafac2: %w", err)
	}
	s := &surveyed{a: a, options: o}
	m := survey.Model{
		Kind: kind, Trial: survey.Trial{Options: survey.Options(o.search()), Seed: o.Seed, Labels: o.Labels, AutoRidge: o.AutoRidge},
		Fit: s.fit, Parameters: p.parameters,
	}
	var fits []RankFit
	v, err := survey.Run(ctx, d, ranks, m, func(r survey.Rank) {
		fits = append(fits, RankFit{r.Rank, s.whole, r.HeldOutError, r.SplitHalf})
		if done != nil {
			done(fits[len(fits)-1])
		}
	})
	return Survey{fits, v.Suggested, v.Reason, v.WildCells}, err
}

// listCells returns the observed cells, as those of a tensor that is as tall as the longest slice.
func listCells(matrices []*mat.Dense) (contract.Data, error) {
	shape, count := []int{len(matrices), 0, matrices[0].RawMatrix().Cols}, 0
	for _, m := range matrices {
		rows := m.RawMatrix().Rows
		shape[1], count = max(shape[1], rows), count+rows*shape[2]
	}
	entries, err := contract.List(shape, count, func(yield func([]int, float64) bool) {
		index := make([]int, 3)
		for k, m := range matrices {
			for i := range m.RawMatrix().Rows {
				for j, v := range m.RawRowView(i) {
					index[0], index[1], index[2] = k, i, j
					if !math.IsNaN(v) && !yield(index, v) {
						return
					}
				}
			}
		}
	})
	return contract.Data{Shape: shape, Sparse: entries, Listed: true}, err
}

// cutList is the way back. A slice ends with its last observed row.
func cutList(d contract.Data) []*mat.Dense {
	rows, matrices := slices.Repeat([]int{1}, d.Shape[0]), make([]*mat.Dense, d.Shape[0])
	for index := range d.All() {
		rows[index[0]] = max(rows[index[0]], index[1]+1)
	}
	for k, count := range rows {
		matrices[k] = mat.NewDense(count, d.Shape[2], slices.Repeat([]float64{math.NaN()}, count*d.Shape[2]))
	}
	for index, v := range d.All() {
		matrices[index[0]].Set(index[1], index[2], v)
	}
	return matrices
}

// A surveyed model makes the fits that a survey asks for.
type surveyed struct {
	a       optim.Accelerator
	options Options
	whole   Result // the last fit that was not rough
}

func (s *surveyed) fit(ctx context.Context, d contract.Data, rank int, trial survey.Trial) (survey.Fit, error) {
	o := s.options
	o.Starts, o.AutoStarts, o.Settings, o.Seed, o.Labels, o.AutoRidge = trial.Starts, trial.AutoStarts, trial.Settings, trial.Seed, trial.Labels, trial.AutoRidge
	r, err := Decompose(ctx, cutList(d), rank, s.a, o)
	if r.Status == optim.Stopped {
		err = optim.ErrStop
	}
	if err != nil {
		return survey.Fit{}, err
	}
	if !trial.Rough {
		s.whole = r
	}
	m, products, loadings := r.Model, make([]float64, rank), kernel.New(rank, d.Shape[2])
	loadings.TransposeFrom(fit.View(m.C))
	guess := func(index []int) float64 {
		k, i, j := index[0], index[1], index[2]
		if i >= m.Slices[k].RawMatrix().Rows {
			return 0
		}
		floats.Mul(floats.MulTo(products, m.Weights, m.A.RawRowView(k)), m.Slices[k].RawRowView(i))
		return floats.Dot(products, m.C.RawRowView(j))
	}
	return survey.Fit{
		RelError: r.RelError, StartErrors: r.StartErrors, StartsAtBest: r.StartsAtBest, WarningKinds: r.WarningKinds,
		Guess: guess, Shared: []kernel.Mat{loadings}, CoreConsistency: math.NaN(),
	}, nil
}
