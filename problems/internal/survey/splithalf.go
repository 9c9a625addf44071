package survey

import (
	"context"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/tensor"
)

// splitHalf returns how well fits to the two halves match, or NaN if there are none.
func (s *Surveyor) splitHalf(ctx context.Context, rank int) (float64, error) {
	var shared [][]kernel.Mat
	for _, half := range s.halves {
		t := s.rough(s.starts())
		t.Labels = half.labels
		r, err := s.Fit(ctx, half.data, rank, t)
		if err != nil {
			return 0, err
		}
		shared = append(shared, r.Shared)
	}
	if len(shared) < 2 {
		return math.NaN(), nil
	}
	return kruskal.Match(shared[0], shared[1], nil, nil), nil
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
