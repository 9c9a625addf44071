package cp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

// solveByRows is one ALS sweep with missing cells, by gonum's least squares on each row.
func solveByRows(data *tensor.Dense, factors []*mat.Dense) Model {
	_, rank := factors[0].Dims()
	for n, factor := range factors {
		for i := range data.Shape()[n] {
			var design, values []float64
			for index := range Indices(data.Shape()) {
				if v := data.At(index...); index[n] == i && !math.IsNaN(v) {
					z := slices.Repeat([]float64{1}, rank)
					for m, other := range factors {
						if m != n {
							floats.Mul(z, other.RawRowView(index[m]))
						}
					}
					design, values = append(design, z...), append(values, v)
				}
			}
			if err := mat.NewVecDense(rank, factor.RawRowView(i)).SolveVec(mat.NewDense(len(values), rank, design), mat.NewVecDense(len(values), values)); err != nil {
				panic(err)
			}
		}
	}
	return Model{Weights: slices.Repeat([]float64{1}, rank), Factors: factors}
}

// The shares and ranks reach each way to sum the rows' equations.
func TestASweepWithHolesMatchesLeastSquares(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		for _, c := range []struct {
			share float64
			rank  int
		}{{0.03, 3}, {0.5, 3}, {0.9, 2}, {0.4, 9}, {0.3, 33}} {
			data, start := withHoles(Gaussian(1, 12, 13, 14), c.share), func() []*mat.Dense { return UniformStart([]int{12, 13, 14}, c.rank, 1) }
			want := RelError(data, solveByRows(data, solveByRows(data, start()).Factors).at)
			for _, form := range []tensor.Tensor{data, listed(data)} {
				r := Must(Decompose(t.Context(), form, c.rank, optim.Plain{}, Options{Start: &Model{Factors: start()}, Settings: optim.Settings{MaxIterations: 2}}))
				if !Near(r.RelError, want, 1e-8) {
					t.Errorf("%T, %+v: error %v, want %v", form, c, r.RelError, want)
				}
			}
		}
	})
}

func TestAListHasTheChecksOfADenseTensor(t *testing.T) {
	whole, _ := lowRank(1, 12, 11, 10)
	data := withHoles(whole, 0.6)
	m := decompose(t, data, 4, Options{Settings: optim.Settings{MaxIterations: 5}}).Model
	dense, _, _ := Influence(data, m, 1)
	list, _, _ := Influence(listed(data), m, 1)
	if got, want := Must(CoreConsistency(listed(data), m)), Must(CoreConsistency(data, m)); !Near(got, want, 1e-8) || !floats.EqualApprox(list, dense, 1e-12) {
		t.Errorf("core consistency %v, want %v; shares %v, want %v", got, want, list, dense)
	}
	if s := surveyUpTo(t, listed(data), 4); s.Suggested != 3 {
		t.Error(s.Reason)
	}
}

func TestAVastTensorWithFewObservedCells(t *testing.T) {
	NeedSpeed(t)
	const observed = 150_000
	shape, rng := []int{2000, 1500, 1000}, rand.New(rand.NewPCG(1, 1)) // 24 GB if dense
	truth := Model{Weights: []float64{1, 1}, Factors: UniformStart(shape, 2, 1)}
	var indices []int
	var values []float64
	for e := range observed {
		index := []int{e % 2000, e / 100, rng.IntN(1000)}
		index[0] = (index[0] + 37*index[1]) % 2000
		indices, values = append(indices, index...), append(values, truth.at(index))
	}
	r := decompose(t, Must(tensor.NewObserved(Must(tensor.NewSparse(shape, indices, values)))), 2, Options{})
	if score := Must(FactorMatch(r.Model, truth)); r.RelError > 1e-6 || score < 0.9999 || len(r.Warnings) > 0 {
		t.Errorf("error %g, score %g, %q; %v", r.RelError, score, r.Warnings, r.Result)
	}
}

func TestProcessesWithHolesOrCounts(t *testing.T) {
	whole := counts(6, 3, 4, 11, 13)
	holed := withHoles(whole, 0.3)
	copy(holed.Data(), whole.Data()[:11*13]) // so one slab is complete
	for _, c := range []struct {
		data *tensor.Dense
		loss Loss
	}{{holed, LeastSquares}, {whole, Poisson}, {holed, Poisson}} {
		o := Options{Loss: c.loss, Init: Random, Settings: optim.Settings{MaxIterations: 5}}
		want := decompose(t, c.data, 3, o)
		for name, part := range map[string]func(rank int) tensor.Tensor{
			"slabs": func(rank int) tensor.Tensor { return share(c.data, 0, rank, 5, false) },
			"lists": func(rank int) tensor.Tensor {
				mine := make([]bool, len(c.data.Data()))
				for i := range mine {
					mine[i] = i%4 == rank
				}
				return listed(Must(c.data.Masked(mine)))
			},
		} {
			results := make([]Result, 5)
			Together(len(results), func(rank int, r optim.Reducer) {
				o := o
				o.Reducer = r
				results[rank] = decompose(t, part(rank), 3, o)
			})
			for _, got := range results {
				if !sameModel(got.Model, results[0].Model) || !Near(got.F, want.F, 1e-7) || !Near(got.RelError, want.RelError, 1e-6) || !Near(got.Deviance, want.Deviance, 1e-6) {
					t.Errorf("%s, loss %d: %v with error %v, want %v with %v", name, c.loss, got.Result, got.RelError, want.Result, want.RelError)
				}
			}
		}
	}
}
