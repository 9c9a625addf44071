package cp

import (
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// FactorMatch returns the factor match score of two models of one shape: 1 if
// they have the same components in any order, signs and scaling, and near 0 if
// they are unrelated. It is the mean, over the best pairing of the smaller
// model's components, of their cosine times the ratio of their weights.
func FactorMatch(a, b Model) (float64, error) { return FactorMatchOn(a, b, nil) }

// FactorMatchOn is [FactorMatch] in some modes alone, or in all if there are none.
// The models may differ in the size of the others, as fits to two sets of samples
// do. Weights then do not count, since they depend on those modes too.
func FactorMatchOn(a, b Model, modes []int) (float64, error) {
	shapeA, factorsA, err := a.unpack()
	if err != nil {
		return 0, err
	}
	shapeB, factorsB, err := b.unpack()
	if err != nil {
		return 0, err
	}
	order := len(shapeA)
	if i := slices.IndexFunc(modes, func(n int) bool { return n < 0 || n >= order }); i >= 0 {
		return 0, fmt.Errorf("cp: there is no mode %d to match: the modes run from 0 to %d", modes[i], order-1)
	}
	chosen := func(n int) bool { return len(modes) == 0 || slices.Contains(modes, n) }
	for n, size := range shapeA {
		if len(shapeB) != order || chosen(n) && size != shapeB[n] {
			return 0, fmt.Errorf("cp: the models have shapes %v and %v", shapeA, shapeB)
		}
	}
	if factorsA[0].Rows > factorsB[0].Rows {
		factorsA, factorsB = factorsB, factorsA
	}
	weightsA, weightsB := kruskal.ExtractWeights(factorsA), kruskal.ExtractWeights(factorsB)
	for n := order - 1; n >= 0; n-- {
		if !chosen(n) {
			factorsA, factorsB = slices.Delete(factorsA, n, n+1), slices.Delete(factorsB, n, n+1)
		}
	}
	scores := kruskal.InnerProducts(factorsA, factorsB)
	for r, u := range weightsA {
		for s, v := range weightsB {
			scores.Row(r)[s] = math.Abs(scores.Row(r)[s])
			if u != v && len(factorsA) == order {
				scores.Row(r)[s] *= min(u, v) / max(u, v)
			}
		}
	}
	if !fit.AllFinite(scores.Data) {
		return 0, fmt.Errorf("cp: the models' weights overflow")
	}
	return min(bestAssignment(scores)/float64(scores.Rows), 1), nil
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
