package cp

import (
	"fmt"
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
	if len(factorsA) < order {
		weightsA, weightsB = nil, nil
	}
	if !fit.AllFinite(slices.Concat(weightsA, weightsB)) || slices.ContainsFunc(slices.Concat(factorsA, factorsB), func(f kernel.Mat) bool { return !fit.AllFinite(f.Data) }) {
		return 0, fmt.Errorf("cp: the models' weights overflow")
	}
	return kruskal.Match(factorsA, factorsB, weightsA, weightsB), nil
}
