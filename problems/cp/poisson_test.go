package cp

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

// counts are drawn from a model whose factors are skewed, so that many are 0.
func counts(seed uint64, rank int, shape ...int) *tensor.Dense {
	rng := rand.New(rand.NewPCG(seed, 8))
	data := planted(shape, rank, func() float64 { return 4 * math.Pow(rng.Float64(), 3) })
	for i, mean := range data.Data() {
		data.Data()[i] = distuv.Poisson{Lambda: mean, Src: rng}.Rand()
	}
	return data
}

// listed returns the observed cells as a list.
func listed(data *tensor.Dense) *tensor.Observed {
	var indices []int
	var values []float64
	for index := range Indices(data.Shape()) {
		if v := data.At(index...); !math.IsNaN(v) {
			indices, values = append(indices, index...), append(values, v)
		}
	}
	return Must(tensor.NewObserved(Must(tensor.NewSparse(data.Shape(), indices, values))))
}

func plainPoisson(data *tensor.Dense, m Model) (f, deviance float64) {
	for index := range Indices(data.Shape()) {
		if x, m := data.At(index...), m.at(index); x > 0 {
			f, deviance = f+m-x*math.Log(m), deviance+2*(m-x+x*math.Log(x/m))
		} else if x == 0 {
			f, deviance = f+m, deviance+2*m
		}
	}
	return f, deviance
}

func TestPoissonAgainstPlainLoopsAndFiniteDifferences(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		for _, shape := range [][]int{{7, 9}, {5, 6, 7}, {3, 4, 3, 4}} {
			whole := counts(1, 2, shape...)
			few, many := withHoles(whole, 0.05), withHoles(whole, 0.5)
			for form, data := range map[tensor.Tensor]*tensor.Dense{whole: whole, Sparse(whole): whole, few: few, many: many, listed(many): many} {
				p := Must(NewProblem(form, 3, Options{Loss: Poisson}))
				x, grad := p.Start(), p.Start()
				floats.AddConst(0.1, x)
				f := Must(p.Evaluate(x, grad))
				slopes := fd.Gradient(nil, func(x []float64) float64 { return Must(p.Evaluate(x, nil)) }, x, &fd.Settings{Formula: fd.Central})
				if want, _ := plainPoisson(data, Must(p.Model(x))); !Near(f, want, 1e-12) || floats.Distance(grad, slopes, 2) > 1e-7*floats.Norm(slopes, 2) {
					t.Errorf("%T of shape %v: f is %v, not %v, or the gradient is off by %g", form, shape, f, want, floats.Distance(grad, slopes, 2))
				}
				for range 20 {
					before := f
					if err := p.Apply(x, slices.Clone(x)); err != nil {
						t.Fatal(err)
					}
					if f = Must(p.Evaluate(x, nil)); !(f <= before+1e-12*math.Abs(before)) {
						t.Fatalf("%T of shape %v: a sweep raised f from %v to %v", form, shape, before, f)
					}
				}
				r := decompose(t, form, 2, Options{Loss: Poisson})
				if _, want := plainPoisson(data, r.Model); !Near(r.Deviance, want, 1e-9) || !Near(r.RelError, RelError(data, r.Model.at), 1e-9) {
					t.Errorf("%T of shape %v: deviance %v, not %v; error %v", form, shape, r.Deviance, want, r.RelError)
				}
			}
		}
	})
}

func TestPoissonZerosComeBack(t *testing.T) {
	data := counts(2, 3, 9, 10, 11)
	best := decompose(t, data, 3, Options{Loss: Poisson, Starts: 4})
	for _, zeros := range []int{1, 3} { // three empty a row, and make f infinite
		start := decompose(t, data, 3, Options{Loss: Poisson, Start: &best.Model}).Model
		row := floats.MaxIdx(mat.Col(nil, 0, start.Factors[1]))
		clear(start.Factors[1].RawRowView(row)[:zeros])
		for _, method := range []string{"plain", "auto", "nesterov", "anderson", "shifted", "squarem"} {
			r := Must(Decompose(t.Context(), data, 3, Must(accel.Parse(method)), Options{Loss: Poisson, Start: &start}))
			if !r.Status.Converged() || !Near(r.Deviance, best.Deviance, 1e-7) {
				t.Errorf("%s from %d zeros: deviance %v, not %v; %v", method, zeros, r.Deviance, best.Deviance, r.Result)
			}
		}
	}
}

func TestPoissonOnAwkwardData(t *testing.T) {
	empty := counts(3, 2, 6, 5, 4)
	clear(empty.Data()[:20])
	scattered := Must(tensor.NewSparse([]int{50, 50, 50}, []int{0, 1, 2, 7, 8, 9, 20, 30, 40}, []float64{1, 2, 3}))
	for name, data := range map[string]tensor.Tensor{"an empty slice": empty, "all zero": Constant(0, 3, 4, 5), "scattered": scattered, "tiny": Constant(1e-100, 3, 4, 5), "huge": Constant(1e100, 3, 4, 5)} {
		for _, init := range []Init{Random, SVD} {
			if r := decompose(t, data, 2, Options{Loss: Poisson, Init: init}); !r.Status.Converged() || !(r.RelError < 0.9) || !(r.Deviance >= 0) {
				t.Errorf("%s, start %d: error %g, %v", name, init, r.RelError, r.Result)
			}
		}
	}
	empty.Set(-1, 3, 2, 1)
	WantError(t, ErrorOf(NewProblem(empty, 2, Options{Loss: Poisson})), "[3 2 1]")
	WantError(t, ErrorOf(NewProblem(scattered, 2, Options{Loss: Poisson, Ridge: 1})), "no ridge")
}

func TestPoissonIsTheSameOnAnyThreads(t *testing.T) {
	data := counts(4, 3, 30, 25, 20)
	for _, starts := range []int{1, 3} {
		run := func(threads int) Model {
			return decompose(t, data, 3, Options{Loss: Poisson, Starts: starts, Threads: threads, Settings: optim.Settings{MaxIterations: 5}}).Model
		}
		if !sameModel(run(1), run(3)) {
			t.Errorf("%d starts depend on the threads", starts)
		}
	}
	p := Must(NewProblem(data, 3, Options{Loss: Poisson, Threads: 1}))
	if count := SteadyAllocations(t, optim.Problem{Objective: p, Preconditioner: p}, p.Start(), accel.Auto{}, 3, 5); count > 0 {
		t.Errorf("%d allocations", count)
	}
}

func TestPoissonSurvey(t *testing.T) {
	data := counts(5, 3, 16, 14, 12)
	for _, form := range []tensor.Tensor{data, Sparse(data)} {
		if s := Must(SurveyRanks(t.Context(), form, []int{1, 2, 3, 4}, accel.Auto{}, Options{Loss: Poisson, Starts: 3}, nil)); s.Suggested != 3 {
			t.Errorf("%T: %s", form, s.Reason)
		}
	}
}

func TestPoissonKnownValue(t *testing.T) {
	if r := decompose(t, Data(t, "poisson10.tns"), 5, Options{Loss: Poisson, AutoStarts: true}); math.Abs(r.F+8794116.7325) > 1e-3 || !r.Status.Converged() {
		t.Error(r.Result)
	}
}

func TestPoissonStaysFiniteWithFewObservedCells(t *testing.T) {
	for seed := range uint64(20) {
		data := withHoles(counts(seed, 2, 11, 3+int(seed%8), 5), 0.95)
		r, err := Decompose(t.Context(), data, 3, optim.Plain{}, Options{Loss: Poisson, Seed: seed, Settings: optim.Settings{MaxIterations: 100}})
		if err != nil || !(r.Deviance < 1e3) || !(floats.Max(r.Model.Weights) < math.MaxFloat64) {
			t.Errorf("seed %d: %v, deviance %g, weights %g", seed, err, r.Deviance, r.Model.Weights)
		}
	}
}

// So many counts are read from the dense tensor's own cells, where a sparse one has lists.
func TestManyDenseCountsFitAsListedOnesDo(t *testing.T) {
	for _, shape := range [][]int{{80, 70, 90}, {25, 20, 30, 25}} {
		data := counts(6, 2, shape...)
		for i := range data.Data() {
			data.Data()[i] += float64(min(i%7, 1))
		}
		dense, sparse := Must(NewProblem(data, 2, Options{Loss: Poisson})), Must(NewProblem(Sparse(data), 2, Options{Loss: Poisson}))
		x, got, want := dense.Start(), dense.Start(), dense.Start()
		if dense.Apply(got, x) != nil || sparse.Apply(want, x) != nil || !slices.Equal(got, want) {
			t.Errorf("shape %v: the sweeps differ by %g", shape, floats.Distance(got, want, 2))
		}
	}
}

func TestPoissonInfluenceAgainstPlainLoops(t *testing.T) {
	whole := counts(7, 2, 5, 6, 7)
	m, holes := decompose(t, whole, 2, Options{Loss: Poisson}).Model, withHoles(whole, 0.3)
	for form, data := range map[tensor.Tensor]*tensor.Dense{whole: whole, Sparse(whole): whole, holes: holes, listed(holes): holes} {
		want := make([]float64, 6)
		for index := range Indices(data.Shape()) {
			if x, m := data.At(index...), m.at(index); x > 0 {
				want[index[1]] += m - x + x*math.Log(x/m)
			} else if x == 0 {
				want[index[1]] += m
			}
		}
		floats.Scale(1/floats.Sum(want), want)
		if got, _, err := Poisson.Influence(form, m, 1); err != nil || !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("%T: %v, not %v; %v", form, got, want, err)
		}
	}
}

func TestPoissonLeavesOutWhatFixedFactorsCannotReach(t *testing.T) {
	data := counts(8, 2, 5, 6, 7)
	m := decompose(t, data, 2, Options{Loss: Poisson}).Model
	for _, factor := range m.Factors {
		floats.AddConst(0.1, factor.RawMatrix().Data)
	}
	m.Factors[1].Set(3, 0, 0) // each component is 0 at the cells by another mode
	m.Factors[2].Set(4, 1, 0)
	fill := func(v float64) {
		for i := range 5 {
			data.Set(v, i, 3, 4)
		}
	}
	fill(math.NaN())
	o := Options{Loss: Poisson, Start: &m, Fixed: []int{1, 2}}
	want := decompose(t, data, 2, o)
	fill(9)
	for _, form := range []tensor.Tensor{data, Sparse(data), listed(data)} {
		r := decompose(t, form, 2, o)
		if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "5 cells, such as at index [0 3 4], [1 3 4]") || !Near(r.Deviance, want.Deviance, 1e-9) || data.At(0, 3, 4) != 9 {
			t.Errorf("%T: deviance %g, not %g; %q", form, r.Deviance, want.Deviance, r.Warnings)
		}
	}
}
