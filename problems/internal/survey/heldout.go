package survey

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/problems/warning"
)

// A Fold is a sample of cells, and the data without them.
type Fold struct {
	rest contract.Data
	Mean float64 // of the rest

	Indices []int // one after another
	Values  []float64
	weights []float64 // how many cells each stands for
}

const (
	// Without one part in ten, a model is much as it was.
	fewestParts = 10
	// Folds are added until they have enoughHeldOut cells, which tell an error to about 2%.
	// More than mostHeldOut would only cost time.
	enoughHeldOut, mostHeldOut = 2000, 20_000
	// A row of a factor costs a fit as much as so many cells, so long modes make for fewer folds too.
	cellsARow = 10
)

// holdOut deals the cells into parts, and makes folds of one or more of those.
func holdOut(d contract.Data, labels [][]string, rng *rand.Rand) (folds []*Fold, err error) {
	var places [][]int
	for n, size := range d.Shape {
		places = append(places, fit.Places(labels, n, size))
	}
	parts := max(fewestParts, d.Count()/mostHeldOut)
	size := max(d.Count(), cellsARow*CPParameters(d.Shape, 1))
	folds = make([]*Fold, min(parts, 1+enoughHeldOut*parts/size))
	for k := range folds {
		folds[k] = &Fold{}
	}
	partOf := deal(places, parts, rng)
	for index, v := range d.All() {
		if k := partOf(index); k < len(folds) && !math.IsNaN(v) {
			folds[k].add(index, v, float64(parts))
		}
	}
	folds = slices.DeleteFunc(folds, func(f *Fold) bool { return len(f.Values) == 0 || len(f.Values) == d.Count() })
	for _, f := range folds {
		if d.Sparse != nil && !d.Listed {
			f.addZeros(d, places, mostHeldOut/len(folds), rng)
		}
		if f.rest, err = without(d, f.Indices); err != nil {
			return nil, err
		}
		f.Mean = meanCell(f.rest)
	}
	return folds, nil
}

// deal gives each cell a part, along the diagonals of the tensor with its slices shuffled. So
// all rows lose about the same share of their cells, and a short one does not lose most.
func deal(places [][]int, parts int, rng *rand.Rand) (partOf func(index []int) int) {
	var shuffled [][]int
	for _, mode := range places {
		shuffled = append(shuffled, rng.Perm(max(len(mode), parts)))
	}
	return func(index []int) (sum int) {
		for n, i := range index {
			sum += shuffled[n][places[n][i]]
		}
		return sum % parts
	}
}

// addZeros draws them apart from a sparse tensor's entries, since they may be too many to deal.
func (f *Fold) addZeros(d contract.Data, places [][]int, most int, rng *rand.Rand) {
	order := len(d.Shape)
	indexAt := make([][]int, order)
	for n, mode := range places {
		indexAt[n] = make([]int, len(mode))
		for i, place := range mode {
			indexAt[n][place] = i
		}
	}
	drawn := make([]int, order*int(min(dims.Volume(d.Shape)/fewestParts, float64(most))))
	for k := range drawn {
		drawn[k] = indexAt[k%order][rng.IntN(d.Shape[k%order])]
	}
	zeros := cellSet(drawn, d.Shape)
	for index := range d.All() {
		delete(zeros, cellKey(index, d.Shape))
	}
	for index := range slices.Chunk(d.Hidden, order) {
		delete(zeros, cellKey(index, d.Shape))
	}
	weight := (d.ObservedCells() - float64(d.Count())) / float64(len(zeros))
	for index := range slices.Chunk(drawn, order) {
		if key := cellKey(index, d.Shape); zeros[key] {
			f.add(index, 0, weight)
			delete(zeros, key)
		}
	}
}

func (f *Fold) add(index []int, v, weight float64) {
	f.Indices, f.Values, f.weights = append(f.Indices, index...), append(f.Values, v), append(f.weights, weight)
}

func guessConstant(v float64) Guess { return func([]int) float64 { return v } }

// misses returns the weighted misfit of a guess in each cell.
func (f *Fold) misses(kind loss.Kind, g Guess) []float64 {
	misses, order := make([]float64, len(f.Values)), len(f.rest.Shape)
	for k, v := range f.Values {
		misses[k] = f.weights[k] * kind.Miss(v, g(f.Indices[k*order:][:order]), f.Mean)
	}
	return misses
}

// crossValidate fits the rest of each fold afresh, so that no start, scale or ridge comes
// from the cells that judge the fit.
func (s *Surveyor) crossValidate(ctx context.Context, rank int) (misses heldOutMisses, relError float64, err error) {
	var ofNoModel heldOutMisses
	for k, f := range s.Folds {
		r, err := s.FitFold(ctx, k, rank)
		if err != nil {
			return nil, 0, err
		}
		misses = append(misses, f.misses(s.Kind, r.Guess))
		ofNoModel = append(ofNoModel, f.misses(s.Kind, guessConstant(s.Kind.Baseline(f.Mean))))
	}
	return misses, fit.RelError(misses.sum(), ofNoModel.sum()), nil
}

// FitFold makes do with a fold's share of the starts, unless those show that the best fit is hard to find.
func (s *Surveyor) FitFold(ctx context.Context, k, rank int) (Fit, error) {
	const fewestStarts, farApart = 2, 1.1
	all := s.starts()
	o := s.rough(min(all, max(fewestStarts, all/len(s.Folds))))
	o.Seed += uint64(k) // so that the folds do not all share a poor start
	r, err := s.Fit(ctx, s.Folds[k].rest, rank, o)
	if err != nil || o.Starts == all || r.RelError <= fit.Exact {
		return r, err
	}
	if slices.Contains(r.WarningKinds, warning.Runaway) || slices.Max(r.StartErrors) > farApart*slices.Min(r.StartErrors) {
		o.Starts = all
		return s.Fit(ctx, s.Folds[k].rest, rank, o)
	}
	return r, nil
}
