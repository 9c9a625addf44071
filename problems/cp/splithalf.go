package cp

import (
	"context"
	"math"
	"slices"

	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// splitHalf returns [RankFit.SplitHalf].
func (s *surveyor) splitHalf(ctx context.Context, rank int) (float64, error) {
	if s.halves == nil {
		return math.NaN(), nil
	}
	var models []Model
	for _, half := range s.halves {
		o := s.roughOptions(s.starts())
		o.Labels = half.labels
		r, err := s.fit(ctx, half.data, rank, o)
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

// A half is every other slice of mode 0.
type half struct {
	data   contract.Data
	labels [][]string
}

// splitInHalves returns none if mode 0 is short, or a half has nothing to fit.
func splitInHalves(d contract.Data, labels [][]string) (halves []half, err error) {
	const fewestSamples = 10
	if d.Shape[0] < fewestSamples {
		return nil, nil
	}
	places := fit.Places(labels, 0, d.Shape[0])
	for parity := range 2 {
		var kept []int
		for i, place := range places {
			if place%2 == parity {
				kept = append(kept, i)
			}
		}
		data, err := someSlices(d, kept)
		if err != nil || countNonzero(data) == 0 {
			return nil, err
		}
		halves = append(halves, half{data, someLabels(labels, kept, d.Shape[0])})
	}
	return halves, nil
}

// someLabels returns those that go with someSlices.
func someLabels(labels [][]string, kept []int, size int) [][]string {
	if len(labels) == 0 || len(labels[0]) != size {
		return labels
	}
	some := slices.Concat([][]string{nil}, labels[1:])
	for _, i := range kept {
		some[0] = append(some[0], labels[0][i])
	}
	return some
}

// someSlices returns the slices of mode 0 with the given indices, which rise.
func someSlices(d contract.Data, kept []int) (some contract.Data, err error) {
	some = contract.Data{Shape: slices.Concat([]int{len(kept)}, d.Shape[1:]), Listed: d.Listed}
	if d.Sparse == nil {
		size := len(d.Cells) / d.Shape[0]
		for _, i := range kept {
			some.Cells = append(some.Cells, d.Cells[i*size:][:size]...)
		}
		return some, nil
	}
	for index := range slices.Chunk(d.Hidden, len(d.Shape)) {
		if i, isKept := slices.BinarySearch(kept, index[0]); isKept {
			some.Hidden = append(append(some.Hidden, i), index[1:]...)
		}
	}
	var indices []int
	var values []float64
	for index, v := range d.All() {
		if i, isKept := slices.BinarySearch(kept, index[0]); isKept {
			indices, values = append(append(indices, i), index[1:]...), append(values, v)
		}
	}
	some.Sparse, err = tensor.NewSparse(some.Shape, indices, values)
	return some, err
}
