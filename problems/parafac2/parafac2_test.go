package parafac2

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func random(rows, cols int, draw func() float64) *mat.Dense {
	return mat.NewDense(rows, cols, nprand.Draw(rows*cols, draw))
}

// planted returns slices of rank 3 with the given rows and 9 columns, and their model.
func planted(seed uint64, noise float64, rows ...int) (all []*mat.Dense, truth Model) {
	const rank, cols = 3, 9
	rng := rand.New(rand.NewPCG(seed, 1))
	truth = Model{A: random(len(rows), rank, func() float64 { return 0.2 + rng.Float64() }), H: random(rank, rank, rng.Float64), C: random(cols, rank, rng.Float64)}
	truth.H.Add(truth.H, mat.NewDiagDense(rank, []float64{1, 1, 1}))
	for _, count := range rows {
		var svd mat.SVD
		var p, own mat.Dense
		svd.Factorize(random(count, rank, rng.NormFloat64), mat.SVDThin)
		svd.UTo(&p)
		own.Mul(&p, truth.H)
		truth.Slices = append(truth.Slices, &own)
	}
	for k, count := range rows {
		slice := random(count, cols, func() float64 { return noise * rng.NormFloat64() })
		slice.Add(slice, Must(truth.Slice(k)))
		all = append(all, slice)
	}
	return all, truth
}

var ragged = []int{5, 30, 9, 14, 3, 8, 21, 12}

func decompose(t *testing.T, all []*mat.Dense, rank int, o Options) Result {
	return Must(Decompose(t.Context(), all, rank, accel.Auto{}, o))
}

// plainMisfit sums the squared differences cell by cell.
func plainMisfit(all []*mat.Dense, m Model) (sum float64) {
	for k, x := range all {
		for index := range Indices([]int{x.RawMatrix().Rows, x.RawMatrix().Cols}) {
			difference := x.At(index[0], index[1])
			for r, w := range m.Weights {
				difference -= w * m.A.At(k, r) * m.Slices[k].At(index[0], r) * m.C.At(index[1], r)
			}
			sum += difference * difference
		}
	}
	return sum
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		all, _ := planted(1, 0.1, ragged...)
		p := Must(NewProblem(t.Context(), all, 3, Options{}))
		x, grad := nprand.Draw(len(p.Start()), nprand.New(1).Normal), p.Start()
		if f := Must(p.Evaluate(x, grad)); !Near(f, plainMisfit(all, Must(p.Model(x)))/2, 1e-12) {
			t.Errorf("f is %v, and the model's misfit %v", f, plainMisfit(all, Must(p.Model(x))))
		}
		want := fd.Gradient(nil, func(x []float64) float64 { return Must(p.Evaluate(x, nil)) }, x, &fd.Settings{Formula: fd.Central})
		if distance := floats.Distance(grad, want, 2); distance > 1e-7*floats.Norm(want, 2) {
			t.Errorf("the gradient is off by %g", distance)
		}
	})
}

func TestPlantedFactorsAreRecovered(t *testing.T) {
	for seed := range uint64(4) {
		all, truth := planted(seed, 0, ragged...)
		r := decompose(t, all, 3, Options{Starts: 8, Nonnegative: seed%2 == 1, Settings: optim.Settings{GradTol: 1e-11}})
		as := func(m Model) cp.Model {
			return cp.Model{Weights: m.Weights, Factors: []*mat.Dense{m.A, m.Slices[1], m.C}}
		}
		if score := Must(cp.FactorMatch(as(r.Model), as(truth))); score < 0.99999 || r.RelError > 1e-8 || len(r.Warnings) > 0 || mat.Min(r.Model.A) < 0 {
			t.Errorf("seed %d: score %g, error %g, %q", seed, score, r.RelError, r.Warnings)
		}
	}
}

func TestEveryMethodAndTheStandardForm(t *testing.T) {
	all, _ := planted(2, 0.02, ragged...)
	best := decompose(t, all, 3, Options{Starts: 4})
	var cross, own mat.Dense
	cross.Mul(best.Model.H.T(), best.Model.H)
	for _, b := range best.Model.Slices {
		if own.Mul(b.T(), b); !mat.EqualApprox(&own, &cross, 1e-12) || !Near(own.At(1, 1), 1, 1e-12) {
			t.Errorf("a slice's factor has the products %v", own)
		}
	}
	if again := decompose(t, all, 3, Options{Start: &best.Model}); again.Iterations > 1 || !Near(2*best.F, plainMisfit(all, best.Model), 1e-12) {
		t.Errorf("from its own result: %v", again.Result)
	}
	near := decompose(t, all, 3, Options{Start: &best.Model, Settings: optim.Settings{MaxIterations: 1}}).Model
	near.C.Apply(func(i, _ int, v float64) float64 { return v + 0.01*float64(i%3) }, near.C)
	for _, method := range []string{"plain", "nesterov", "anderson", "shifted", "squarem", "ngmres", "lbfgs", "ncg"} {
		r := Must(Decompose(t.Context(), all, 3, Must(accel.Parse(method)), Options{Start: &near, Settings: optim.Settings{GradTol: 1e-6}}))
		if !r.Status.Converged() || !Near(r.F, best.F, 1e-6) {
			t.Errorf("%s: %v, and the best f is %v", method, r.Result, best.F)
		}
	}
}

func TestSameOnAnyThreadsAndNoAllocation(t *testing.T) {
	all, _ := planted(3, 0.1, slices.Repeat(ragged, 8)...)
	for _, starts := range []int{1, 3} {
		run := func(threads int) []float64 {
			return decompose(t, all, 3, Options{Starts: starts, Threads: threads, Settings: optim.Settings{MaxIterations: 10}}).X
		}
		if !slices.Equal(run(1), run(3)) {
			t.Errorf("%d starts depend on the threads", starts)
		}
	}
	p := Must(NewProblem(t.Context(), all, 3, Options{Threads: 1}))
	if count := SteadyAllocations(t, optim.Problem{Objective: p, Preconditioner: p}, p.Start(), accel.Auto{}, 5, 10); count > 0 {
		t.Errorf("%d allocations", count)
	}
}

func TestDegenerateSlices(t *testing.T) {
	all, _ := planted(4, 0, ragged...)
	all[1].Zero()
	all[3].Outer(1, mat.NewVecDense(14, mat.Col(nil, 0, all[3])), mat.NewVecDense(9, slices.Repeat([]float64{1}, 9)))
	for name, data := range map[string][]*mat.Dense{
		"a zero slice and one of rank 1": all, "one slice": all[:1], "all zero": {all[1], all[1]}, "one column": {mat.NewDense(4, 1, []float64{1, 2, 3, 4})},
	} {
		r := decompose(t, data, 3, Options{Settings: optim.Settings{MaxIterations: 50}})
		if want := plainMisfit(data, r.Model); !(math.Abs(2*r.F-want) <= 1e-10) || !(r.RelError < 0.2) {
			t.Errorf("%s: f %g, misfit %g, error %g", name, r.F, want, r.RelError)
		}
	}
}

func TestBadInput(t *testing.T) {
	one := func(v float64) *mat.Dense { return mat.NewDense(2, 2, []float64{1, 2, v, 4}) }
	for words, all := range map[string][]*mat.Dense{
		"no slices": nil, "slice 1 is empty": {one(3), nil}, "[0 1 0] is +Inf": {one(math.Inf(1))},
		"slice 1 has 3 columns": {one(3), mat.NewDense(2, 3, nil)}, "fewer than the rank": {mat.NewDense(1, 2, nil)}, "scale it": {one(1e200)},
	} {
		WantError(t, ErrorOf(NewProblem(t.Context(), all, 2, Options{})), words)
	}
	WantError(t, ErrorOf(NewProblem(t.Context(), []*mat.Dense{one(3)}, 2, Options{Start: &Model{}})), "the start")
	WantError(t, ErrorOf(Model{Slices: []*mat.Dense{nil}}.Slice(0)), "the model")
}

func TestACancelledStartStillGivesAModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	all := []*mat.Dense{random(90, 70, nprand.New(1).Normal), random(80, 70, nprand.New(2).Normal)}
	if r, err := Decompose(ctx, all, 2, accel.Auto{}, Options{}); !errors.Is(err, context.Canceled) || !Near(2*r.F, plainMisfit(all, r.Model), 1e-12) {
		t.Errorf("%v, %v", r.Result, err)
	}
}

func TestClaus(t *testing.T) {
	all := Must(tensorio.ReadSlices([]string{DataPath(t, "claus.npy")}, tensorio.Options{})).Matrices
	if r := decompose(t, all, 3, Options{Init: Random, Starts: 8}); r.RelError > 0.0198005 || !r.Status.Converged() {
		t.Errorf("error %.10f, %v", r.RelError, r.Result)
	}
	if r := decompose(t, all, 3, Options{}); r.RelError > 0.0198005 {
		t.Errorf("from the default start, error %.10f", r.RelError)
	}
	if fast, slow := decompose(t, all, 3, Options{Init: SVD}), Must(Decompose(t.Context(), all, 3, optim.Plain{}, Options{Init: SVD})); 6*fast.Sweeps > slow.Sweeps {
		t.Errorf("%d sweeps, and plain %d", fast.Sweeps, slow.Sweeps)
	}
}
