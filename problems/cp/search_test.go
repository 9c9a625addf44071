package cp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
)

func TestStartsAreTheSameOnAnyThreads(t *testing.T) {
	data := Gaussian(2, 7, 8, 6)
	holed := Gaussian(2, 7, 8, 6)
	holed.Set(math.NaN(), 1, 2, 3)
	for _, data := range []tensor.Tensor{data, Sparse(data), holed} {
		var watching atomic.Int32
		run := func(threads int) Result {
			return decompose(t, data, 3, Options{Starts: 5, Threads: threads, Settings: optim.Settings{MaxIterations: 250, Trace: true, Observer: func(optim.Iteration, []float64) error {
				if watching.Add(1) > 1 {
					t.Error("two calls of the observer at once")
				}
				runtime.Gosched()
				watching.Add(-1)
				return nil
			}}})
		}
		one, three := run(1), run(3)
		if !sameModel(one.Model, three.Model) || !slices.Equal(one.StartErrors, three.StartErrors) || len(one.StartErrors) != 5 || one.StartsAtBest < 1 || !Near(slices.Min(one.StartErrors), one.RelError, 1e-9) {
			t.Errorf("%T: errors %v on one thread, and %v on three", data, one.StartErrors, three.StartErrors)
		}
		for i, it := range one.Trace {
			if it.Index != i || len(one.Trace) != one.Iterations+1 {
				t.Fatalf("row %d of the trace is iteration %d, of %d", i, it.Index, one.Iterations)
			}
		}
	}
}

func TestAutoStartsEnd(t *testing.T) {
	easy, _ := lowRank(1, 9, 10, 11)
	if r := decompose(t, easy, 3, Options{AutoStarts: true}); len(r.StartErrors) != 16 || r.StartsAtBest != 16 {
		t.Errorf("where all agree, %d of %d starts", r.StartsAtBest, len(r.StartErrors))
	}
	if r := decompose(t, Gaussian(1, 8, 8, 8), 5, Options{AutoStarts: true, Starts: 20, Settings: optim.Settings{MaxIterations: 40}}); len(r.StartErrors) != 20 {
		t.Errorf("%d starts, under a cap of 20", len(r.StartErrors))
	}
}

func TestAutoStartsFindTheBestMinimum(t *testing.T) {
	NeedSpeed(t)
	for _, c := range []struct {
		file        string
		rank, seeds int
		nonnegative bool
		most        float64
	}{{"claus.npy", 4, 3, false, 0.02141}, {"enron.npy", 10, 3, false, 0.538}, {"sugar.mat", 4, 1, true, 0.0342865}} {
		for seed := range uint64(c.seeds) {
			if r := decompose(t, Data(t, c.file), c.rank, Options{AutoStarts: true, Seed: seed, Nonnegative: c.nonnegative}); r.RelError > c.most {
				t.Errorf("%s, seed %d: error %g", c.file, seed, r.RelError)
			}
		}
	}
}

// planted returns a model with entries from draw, and its tensor.
func planted(shape []int, rank int, draw func() float64) *tensor.Dense {
	var m Model
	for _, size := range shape {
		m.Factors = append(m.Factors, mat.NewDense(size, rank, nprand.Draw(size*rank, draw)))
	}
	return Must(m.Full())
}

func TestSeriesThatBeginLateOrEndEarly(t *testing.T) {
	NeedSpeed(t)
	missed := 0
	for seed := range 60 {
		rng := rand.New(rand.NewPCG(uint64(seed), 77))
		shape, rank := []int{10 + rng.IntN(15), 10 + rng.IntN(10), 20 + rng.IntN(20)}, 2+rng.IntN(3)
		data := planted(shape, rank, []func() float64{rng.Float64, rng.Float64, rng.NormFloat64}[seed%3])
		spread, noise, length := 0.02*data.Norm()/math.Sqrt(float64(len(data.Data()))), 0.0, float64(shape[2])
		windows := make([][2]int, shape[1])
		for j := range windows {
			windows[j] = [2]int{int(0.7 * length * rng.Float64()), shape[2] - seed%2*int(0.25*length*rng.Float64())}
		}
		windows[0] = [2]int{0, shape[2]}
		for index := range Indices(shape) {
			if w, e := windows[index[1]], spread*rng.NormFloat64(); index[2] < w[0] || index[2] >= w[1] {
				data.Set(math.NaN(), index...)
			} else {
				data.Set(data.At(index...)+e, index...)
				noise += e * e
			}
		}
		if r := decompose(t, data, rank, Options{Settings: optim.Settings{MaxIterations: 500}}); r.RelError > math.Sqrt(noise)/data.Norm() {
			missed++
		}
	}
	if t.Logf("%d of 60 fits are above their noise", missed); missed > 2 {
		t.Fail()
	}
}

func TestAutoRidge(t *testing.T) {
	// This tensor has rank 3, and is the limit of tensors of rank 2 that cancel.
	border := Must(tensor.NewDense([]int{2, 2, 2}, []float64{0, 1, 1, 0, 1, 0, 0, 0}))
	r := decompose(t, border, 2, Options{AutoRidge: true})
	if again := decompose(t, border, 2, Options{Ridge: r.Ridge}); r.Ridge == 0 || !r.Status.Converged() || len(r.Warnings) > 0 || !sameModel(r.Model, again.Model) {
		t.Errorf("ridge %g: %v, %q", r.Ridge, r.Result, r.Warnings)
	}
	WantError(t, ErrorOf(NewProblem(border, 2, Options{AutoRidge: true, Ridge: 1})), "not both")
}

func TestAutoRidgeOnRealData(t *testing.T) {
	NeedSpeed(t)
	limit := optim.Settings{MaxIterations: 1000}
	for file, rank := range map[string]int{"claus.npy": 5, "il2.npy": 3, "covid.npy": 6, "fmri.mat": 10} {
		data := Data(t, file)
		free, r := decompose(t, data, rank, Options{Settings: limit}), decompose(t, data, rank, Options{AutoRidge: true, Settings: limit})
		if !r.Status.Converged() || len(r.Warnings) > 0 || r.RelError > 1.01*free.RelError {
			t.Errorf("%s: ridge %g, error %g against %g, %v, %q", file, r.Ridge, r.RelError, free.RelError, r.Status, r.Warnings)
		}
	}
	claus := Data(t, "claus.npy")
	if r := decompose(t, claus, 3, Options{AutoRidge: true}); r.Ridge != 0 || !sameModel(r.Model, decompose(t, claus, 3, Options{}).Model) {
		t.Errorf("a sound fit got the ridge %g", r.Ridge)
	}
}

func TestNonnegativeModes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	data := planted([]int{6, 7, 8}, 2, rng.Float64)
	for index := range Indices(data.Shape()) {
		data.Set(data.At(index...)*float64(2*index[1]-7), index...)
	}
	r := decompose(t, data, 2, Options{NonnegativeModes: []int{0, 2}, Starts: 4})
	if f := r.Model.Factors; RelError(data, r.Model.at) > 1e-6 || mat.Min(f[0]) < 0 || mat.Min(f[2]) < 0 || len(r.Warnings) > 0 {
		t.Errorf("error %g, %q", r.RelError, r.Warnings)
	}
	WantError(t, ErrorOf(NewProblem(data, 2, Options{NonnegativeModes: []int{3}})), "mode 3")
	if r := decompose(t, Data(t, "claus.npy"), 3, Options{NonnegativeModes: []int{1, 2}}); math.Abs(r.RelError-0.0251193278) > 1e-10 {
		t.Errorf("Claus has error %.10f", r.RelError)
	}
}

func TestACancelledStartStillGivesAModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	data := Gaussian(1, 80, 9, 10)
	r, err := Decompose(ctx, data, 3, accel.Auto{}, Options{Init: SVD, Starts: 1 << 30})
	if !errors.Is(err, context.Canceled) || r.Status != optim.Cancelled || !Near(r.RelError, RelError(data, r.Model.at), 1e-9) {
		t.Errorf("%v, %v", r.Result, err)
	}
	if r, err := Decompose(ctx, counts(1, 2, 9, 8, 7), 2, accel.Auto{}, Options{Loss: Poisson}); !errors.Is(err, context.Canceled) || !(r.Deviance > 0) {
		t.Errorf("under the Poisson loss: %v, %v", r.Result, err)
	}
}

func TestWhatTheObservedCellsLeaveOpen(t *testing.T) {
	for words, c := range map[string]struct {
		missing func(i, j, k int) bool
		left    int
	}{
		"slice 0 has fewer observed cells": {func(i, j, k int) bool { return i == 0 && j+k > 0 }, 35},
		"2 blocks":                         {func(i, j, k int) bool { return i/3 != j/3 || j/3 != k/3 }, 162},
		"free parameters":                  {func(i, j, k int) bool { return (i+j+k)%6 != 0 || i == j }, 0},
	} {
		data, _ := lowRank(0, 6, 6, 6)
		for index := range Indices(data.Shape()) {
			if c.missing(index[0], index[1], index[2]) {
				data.Set(math.NaN(), index...)
			}
		}
		r := decompose(t, data, 2, Options{Settings: optim.Settings{MaxIterations: 20}})
		if len(r.Warnings) == 0 || r.WarningKinds[0] != warning.Undetermined || !strings.Contains(r.Warnings[0], words) || Must(r.Model.Complete(data)).Missing() != c.left {
			t.Errorf("%s: %q", words, r.Warnings)
		}
	}
}
