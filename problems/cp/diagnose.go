package cp

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// CoreConsistency returns Bro and Kiers' diagnostic (CORCONDIA), in per cent:
// how near the best Tucker core for m's factors is to the diagonal one that CP
// assumes. It is close to 100 at a rank that suits t, and drops beyond it.
// Missing cells are taken from the model.
func CoreConsistency(t tensor.Tensor, m Model) (float64, error) {
	shape, factors, err := m.unpack()
	if err != nil {
		return 0, err
	}
	if dense, ok := t.(*tensor.Dense); ok && dense != nil && dense.Missing() > 0 {
		if t, err = m.Complete(dense); err != nil {
			return 0, err
		}
	}
	core, err := bestCore(t, shape, factors)
	if err != nil {
		return 0, fmt.Errorf("cp: core consistency: %w", err)
	}
	rank := factors[0].Rows
	for r := range rank {
		core[r*((len(core)-1)/max(rank-1, 1))]--
	}
	return 100 * (1 - floats.Dot(core, core)/float64(rank)), nil
}

// bestCore contracts t with the pseudoinverse of each factor.
func bestCore(t tensor.Tensor, shape []int, factors []kernel.Mat) ([]float64, error) {
	threads := team.New(0)
	data, err := contract.Inspect(t, threads)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(data.Shape, shape) {
		return nil, fmt.Errorf("the tensor has shape %v, and the model %v", data.Shape, shape)
	}
	rank := factors[0].Rows
	for n, f := range factors {
		// The value depends on where the weights lie; by custom, in the first mode.
		for r := 0; r < rank && n > 0; r++ {
			floats.Scale(normalise(f.Row(r)), factors[0].Row(r))
		}
	}
	for n, f := range factors {
		var svd mat.SVD
		if !svd.Factorize(fit.Export(f), mat.SVDThin) {
			return nil, fmt.Errorf("factor %d has no SVD", n)
		}
		var u, v mat.Dense
		svd.UTo(&u)
		svd.VTo(&v)
		values := svd.Values(nil)
		v.Apply(func(_, k int, entry float64) float64 {
			if values[k] <= 1e-13*values[0] {
				return 0
			}
			return entry / values[k]
		}, &v)
		mat.NewDense(f.Rows, f.Cols, f.Data).Mul(&v, u.T())
	}
	layout, err := contract.NewLayout(shape, slices.Repeat([]int{rank}, len(shape)))
	if err != nil {
		return nil, err
	}
	contractor, err := ttm.New(data, layout, factors, threads)
	if err != nil {
		return nil, err
	}
	core := make([]float64, dims.Product(layout.Ranks))
	ttm.Core(core, make([]float64, len(core)), contractor, factors)
	return core, nil
}

// FactorMatch returns the factor match score of two models of one shape: 1 if
// they have the same components in any order, signs and scaling, and near 0 if
// they are unrelated. It is the mean, over the best pairing of the smaller
// model's components, of their cosine times the ratio of their weights.
func FactorMatch(a, b Model) (float64, error) {
	shapeA, factorsA, err := a.unpack()
	if err != nil {
		return 0, err
	}
	shapeB, factorsB, err := b.unpack()
	if err != nil {
		return 0, err
	}
	if !slices.Equal(shapeA, shapeB) {
		return 0, fmt.Errorf("cp: the models have shapes %v and %v", shapeA, shapeB)
	}
	if factorsA[0].Rows > factorsB[0].Rows {
		factorsA, factorsB = factorsB, factorsA
	}
	weightsA, weightsB := extractWeights(factorsA), extractWeights(factorsB)
	scores := innerProducts(factorsA, factorsB)
	for r, u := range weightsA {
		for s, v := range weightsB {
			if scores.Row(r)[s] = math.Abs(scores.Row(r)[s]); u != v {
				scores.Row(r)[s] *= min(u, v) / max(u, v)
			}
		}
	}
	if !fit.AllFinite(scores.Data) {
		return 0, fmt.Errorf("cp: the models' weights overflow")
	}
	return min(bestAssignment(scores)/float64(scores.Rows), 1), nil
}

// extractWeights normalises every column and returns the components' weights.
func extractWeights(factors []kernel.Mat) []float64 {
	weights := slices.Repeat([]float64{1}, factors[0].Rows)
	for _, f := range factors {
		for r := range weights {
			weights[r] *= normalise(f.Row(r))
		}
	}
	return weights
}

// bestAssignment returns the highest sum of scores that gives each row a column
// of its own, by the Hungarian method: each row in turn enters along the
// shortest path to a free column.
func bestAssignment(scores kernel.Mat) float64 {
	cols := scores.Cols
	rowPrice, colPrice := make([]float64, scores.Rows), make([]float64, cols+1)
	owner, previous := slices.Repeat([]int{-1}, cols+1), make([]int, cols)
	for entering := range scores.Rows {
		slack, reached := slices.Repeat([]float64{math.Inf(1)}, cols), make([]bool, cols+1)
		at := cols // a column that stands for the entering row
		for owner[at] = entering; owner[at] >= 0; {
			reached[at] = true
			row, nearest := owner[at], -1
			for c := range cols {
				if reached[c] {
					continue
				}
				if s := -scores.Row(row)[c] - rowPrice[row] - colPrice[c]; s < slack[c] {
					slack[c], previous[c] = s, at
				}
				if nearest < 0 || slack[c] < slack[nearest] {
					nearest = c
				}
			}
			step := slack[nearest]
			for c, inTree := range reached {
				if inTree {
					rowPrice[owner[c]] += step
					colPrice[c] -= step
				} else {
					slack[c] -= step
				}
			}
			at = nearest
		}
		for ; at != cols; at = previous[at] {
			owner[at] = owner[previous[at]]
		}
	}
	sum := 0.0
	for c, row := range owner[:cols] {
		if row >= 0 {
			sum += scores.Row(row)[c]
		}
	}
	return sum
}

// warnings looks for the two ways in which a fit behaves where no best one
// exists: components that are larger than the model they are part of and cancel
// each other, and a model that grows in the missing cells. It also looks for
// components that are not in use.
func (p *Problem) warnings(m Model, relError float64) (warnings []string) {
	_, factors, err := m.unpack()
	if err != nil {
		return nil
	}
	weights := extractWeights(factors)
	if r := slices.Index(weights, 0); r >= 0 && relError > 1e-6 {
		warnings = append(warnings, fmt.Sprintf("component %d is zero, so the model has a lower rank than was asked for; try another start, or a smaller ridge if there is one", r))
	}
	cosines := innerProducts(factors, factors)
	squared, first, second, worst := 0.0, 0, 0, 0.0
	for r, u := range weights {
		for s, v := range weights {
			term := u * v * cosines.Row(r)[s]
			if squared += term; term < worst {
				first, second, worst = min(r, s), max(r, s), term
			}
		}
	}
	size, cosine := min(weights[first], weights[second])/math.Sqrt(squared), cosines.Row(first)[second]
	if len(factors) > 2 && (size > 1 && cosine < -0.8 || size > 3 && cosine < -0.4) { // a matrix has a best fit
		ridge := 1e-3 * p.squaredNorm / root(p.squaredNorm, len(factors))
		warnings = append(warnings, fmt.Sprintf("components %d and %d cancel each other and may diverge (a degenerate model): "+
			"each is at least %.1f times as large as the whole model, and their cosine is %.4f. "+
			"There may be no best fit at rank %d; try a ridge (such as %.1g), nonnegative factors, a lower rank or more starts",
			first, second, size, cosine, p.rank, ridge))
	}
	return append(warnings, fit.Runaway(p.data, squared, "more starts, a ridge or a lower rank")...)
}
