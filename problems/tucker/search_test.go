package tucker

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor"
)

func TestScatteredEntriesAreFitted(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 1))
		indices, values := make([]int, 3*100), make([]float64, 100)
		for i := range indices {
			indices[i], values[i/3] = rng.IntN(60), float64(1+rng.IntN(5))
		}
		r := Must(Decompose(t.Context(), Must(tensor.NewSparse([]int{60, 60, 60}, indices, values)), []int{2, 2, 2}, accel.Auto{}, Options{}))
		if r.RelError > 0.995 {
			t.Errorf("seed %d: error %g, %q", seed, r.RelError, r.Warnings)
		}
	}
}

func TestStartsAreTheSameOnAnyThreads(t *testing.T) {
	data := Gaussian(1, 8, 9, 7)
	data.Set(math.NaN(), 1, 1, 1)
	run := func(threads int) Result {
		return Must(Decompose(t.Context(), data, []int{2, 3, 2}, accel.Auto{}, Options{AutoStarts: true, Starts: 20, Threads: threads}))
	}
	if one, three := run(1), run(3); !slices.Equal(one.X, three.X) || !slices.Equal(one.StartErrors, three.StartErrors) || !Near(slices.Min(one.StartErrors), one.RelError, 1e-9) {
		t.Errorf("errors %v on one thread, and %v on three", one.StartErrors, three.StartErrors)
	}
}

func TestACancelledStartStillGivesAModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	data := Gaussian(1, 80, 9, 10)
	for _, o := range []Options{{}, {Init: SequentialSVD}, {MaxRelError: 0.5}} {
		ranks := []int{3, 3, 3}
		if o.MaxRelError > 0 {
			ranks = nil
		}
		r, err := Decompose(ctx, data, ranks, accel.Auto{}, o)
		full := Must(r.Model.Full())
		if !errors.Is(err, context.Canceled) || !Near(r.RelError, RelError(data, func(index []int) float64 { return full.At(index...) }), 1e-9) {
			t.Errorf("%+v: %v, %v", o, r.Result, err)
		}
	}
}
