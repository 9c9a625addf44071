package cp

import (
	"math"
	"slices"
	"testing"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

// share returns one process's slices along a mode, as a slab or as entries.
func share(data *tensor.Dense, mode, rank, size int, sparse bool) tensor.Tensor {
	shape, local := data.Shape(), data.Shape()
	first := shape[mode] * rank / size
	if local[mode] = shape[mode]*(rank+1)/size - first; local[mode] == 0 {
		return Must(tensor.NewSparse(shape, nil, nil))
	}
	var indices []int
	var values []float64
	for index := range Indices(local) {
		indices = append(indices, index...)
		indices[len(indices)-len(shape)+mode] += first
		values = append(values, data.At(indices[len(indices)-len(shape):]...))
	}
	if sparse {
		return Must(tensor.NewSparse(shape, indices, values))
	}
	return Must(tensor.NewSlab(Must(tensor.NewDense(local, values)), mode, first, shape[mode]))
}

func TestProcessesGiveTheSingleTrace(t *testing.T) {
	data, _ := lowRank(1, 4, 11, 13)
	o := Options{Settings: optim.Settings{MaxIterations: 8, Trace: true}}
	for _, method := range methods {
		a := Must(accel.Parse(method))
		want := Must(Decompose(t.Context(), data, 3, a, o))
		for _, c := range []struct {
			size, mode int
			sparse     bool
		}{{1, 0, false}, {2, 2, false}, {3, 0, false}, {3, 1, true}, {6, 0, false}} {
			results := make([]Result, c.size)
			Together(c.size, func(rank int, r optim.Reducer) {
				o := o
				o.Reducer = r
				results[rank] = Must(Decompose(t.Context(), share(data, c.mode, rank, c.size, c.sparse), 3, a, o))
			})
			for _, got := range results {
				if !sameModel(got.Model, results[0].Model) || !Near(got.RelError, want.RelError, 1e-8) ||
					!slices.EqualFunc(got.Trace, want.Trace, func(a, b optim.Iteration) bool { return Near(a.F, b.F, 1e-8) && a.Sweeps == b.Sweeps }) {
					t.Errorf("%s, %+v: %v, want %v", method, c, got.Result, want.Result)
				}
			}
		}
	}
}

func TestProcessesMeasureAnExactFit(t *testing.T) {
	data, _ := lowRank(0, 4, 11, 13)
	Together(5, func(rank int, r optim.Reducer) {
		got := decompose(t, share(data, 0, rank, 5, false), 3, Options{Reducer: r, Settings: optim.Settings{GradTol: 1e-12}})
		if want := RelError(data, got.Model.at); want > 1e-10 || math.Abs(got.RelError-want) > 1e-14 {
			t.Errorf("error %g, want %g", got.RelError, want)
		}
	})
}

func TestProcessesFailTogether(t *testing.T) {
	data := Gaussian(1, 4, 3, 2)
	Together(2, func(_ int, r optim.Reducer) {
		WantError(t, ErrorOf(NewProblem(data, 2, Options{Reducer: r})), "each cell must be in one slab")
	})
	data.Set(math.Inf(1), 3, 1, 1)
	Together(2, func(rank int, r optim.Reducer) {
		WantError(t, ErrorOf(NewProblem(share(data, 0, rank, 2, false), 2, Options{Reducer: r})), "[3 1 1] is +Inf")
	})
}

type countingReducer struct{ calls, bytes int }

func (c *countingReducer) AllReduce(x []float64) error {
	c.calls, c.bytes = c.calls+1, c.bytes+8*len(x)
	return nil
}

// These are the formulas of docs/mpi.md.
func TestBytesOfAnIteration(t *testing.T) {
	const rank, i, j, k = 3, 7, 11, 13
	var sent, before countingReducer
	decompose(t, Gaussian(1, i, j, k), rank, Options{Reducer: &sent, Settings: optim.Settings{MaxIterations: 2, Observer: func(it optim.Iteration, _ []float64) error {
		if want := (countingReducer{before.calls + 7, before.bytes + 8*rank*(2*(i+j+k)-k) + 64}); it.Index == 2 && sent != want {
			t.Errorf("sent %v, want %v", sent, want)
		}
		before = sent
		return nil
	}}})
}
