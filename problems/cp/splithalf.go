package cp

import (
	"context"
	"math"
	"slices"

	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// splitHalf returns [RankFit.SplitHalf].
func (s *surveyor) splitHalf(ctx context.Context, rank int) (float64, error) {
	if s.halves == nil {
		return math.NaN(), nil
	}
	var models []Model
	for _, half := range s.halves {
		r, err := s.fit(ctx, half, rank, s.roughOptions(s.starts()))
		if err != nil {
			return 0, err
		}
		models = append(models, r.Model)
	}
	others := make([]int, len(s.data.Shape)-1)
	for n := range others {
		others[n] = n + 1
	}
	return FactorMatchOn(models[0], models[1], others)
}

// splitInHalves returns none if mode 0 is short, or a half has nothing to fit.
func splitInHalves(d contract.Data) (halves []contract.Data, err error) {
	const fewestSamples = 10
	if d.Shape[0] < fewestSamples {
		return nil, nil
	}
	for parity := range 2 {
		half, err := everyOtherSlice(d, parity)
		if err != nil || countNonzero(half) == 0 {
			return nil, err
		}
		halves = append(halves, half)
	}
	return halves, nil
}

// everyOtherSlice returns the even or the odd slices of mode 0.
func everyOtherSlice(d contract.Data, parity int) (half contract.Data, err error) {
	half = contract.Data{Shape: slices.Clone(d.Shape), Listed: d.Listed}
	half.Shape[0] = (d.Shape[0] + 1 - parity) / 2
	if d.Sparse == nil {
		size := len(d.Cells) / d.Shape[0]
		for i := parity; i < d.Shape[0]; i += 2 {
			half.Cells = append(half.Cells, d.Cells[i*size:][:size]...)
		}
		return half, nil
	}
	appendHalved := func(indices, index []int) []int { return append(append(indices, index[0]/2), index[1:]...) }
	for index := range slices.Chunk(d.Hidden, len(d.Shape)) {
		if index[0]%2 == parity {
			half.Hidden = appendHalved(half.Hidden, index)
		}
	}
	var indices []int
	var values []float64
	for index, v := range d.All() {
		if index[0]%2 == parity {
			indices, values = appendHalved(indices, index), append(values, v)
		}
	}
	half.Sparse, err = tensor.NewSparse(half.Shape, indices, values)
	return half, err
}
