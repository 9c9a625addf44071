package hosvd

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/team"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

func TestSingularVectorsMatchGonums(t *testing.T) {
	const count = 2
	for _, shape := range [][]int{{6, 7, 8}, {3, largestGram + 30, 3}} {
		data, threads := Gaussian(1, shape...), team.New(0)
		for mode, size := range shape {
			unfolded, filled := mat.NewDense(size, len(data.Data())/size, nil), make([]int, size)
			for index := range Indices(shape) {
				unfolded.Set(index[mode], filled[index[mode]], data.At(index...))
				filled[index[mode]]++
			}
			var svd mat.SVD
			var want mat.Dense
			svd.Factorize(unfolded, mat.SVDThin)
			svd.UTo(&want)
			for _, form := range []tensor.Tensor{data, Sparse(data)} {
				got := Must(SingularVectors(Must(contract.Inspect(form, threads)), mode, count, threads))
				for r := range count {
					if cosine := math.Abs(floats.Dot(got.Row(r), mat.Col(nil, r, &want))); !Near(cosine, 1, 1e-9) {
						t.Errorf("%T of shape %v: vector %d of mode %d has the cosine %v", form, shape, r, mode, cosine)
					}
				}
			}
		}
	}
}
