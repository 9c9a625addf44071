package tucker

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

// plantedNonnegative has factors and a core of which about half the entries are 0.
func plantedNonnegative(seed uint32, shape, ranks []int) *tensor.Dense {
	positivePart := func(seed uint32, shape ...int) *tensor.Dense {
		t := Gaussian(seed, shape...)
		for i, v := range t.Data() {
			t.Data()[i] = max(v+0.2, 0)
		}
		return t
	}
	m := Model{Core: positivePart(seed, ranks...)}
	for n, size := range shape {
		m.Factors = append(m.Factors, mat.NewDense(size, ranks[n], positivePart(seed+uint32(n+1)*100, size, ranks[n]).Data()))
	}
	return Must(m.Full())
}

func TestNonnegativeClaus(t *testing.T) {
	r := Must(Decompose(t.Context(), Data(t, "claus.npy"), []int{3, 3, 3}, accel.Auto{}, Options{Nonnegative: true}))
	if !r.Status.Converged() || math.Abs(r.RelError-0.0244742737) > 1e-10 {
		t.Errorf("error %.10f; %v", r.RelError, r.Result)
	}
}

func TestTheCoresDescentIsThatOfPlainLoops(t *testing.T) {
	for _, ranks := range [][]int{{3, 2}, {2, 3, 4}, {3, 1, 2, 1}, {1, 1}} {
		k, whole := newKronecker(ranks), mat.NewDense(1, 1, []float64{1})
		for n, rank := range ranks {
			u := kernel.View(rank, 6, Gaussian(uint32(n), rank, 6).Data())
			kernel.MulT(k.grams[n], u, u)
			var product mat.Dense
			product.Kronecker(whole, mat.NewDense(rank, rank, k.grams[n].Data))
			whole = &product
		}
		y := Gaussian(9, ranks...).Data()
		got, want := Constant(1, ranks...).Data(), Constant(1, ranks...).Data()
		k.descend(got, y, 3)
		for step := range 3 * len(y) {
			i := step % len(y)
			want[i] = max(want[i]+(y[i]-floats.Dot(whole.RawRowView(i), want))/whole.At(i, i), 0)
		}
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("%v: %v, want %v", ranks, got, want)
		}
	}
}

func TestNonnegativeFitsInAnyUnitsAndForm(t *testing.T) {
	for _, c := range [][2][]int{{{12, 10, 11}, {3, 2, 3}}, {{6, 7, 5, 8}, {2, 2, 2, 2}}, {{14, 9}, {2, 2}}} {
		truth := plantedNonnegative(1, c[0], c[1])
		for _, unit := range []float64{1, 1e-100, 1e100} {
			dense := Must(tensor.NewDense(c[0], floats.ScaleTo(make([]float64, len(truth.Data())), unit, truth.Data())))
			holed := Must(tensor.NewDense(c[0], slices.Clone(dense.Data())))
			for i := 3; i < len(truth.Data()); i += 13 {
				holed.Data()[i] = math.NaN()
			}
			for _, data := range []tensor.Tensor{dense, Sparse(dense), holed} {
				r := Must(Decompose(t.Context(), data, c[1], accel.Auto{}, Options{Nonnegative: true, Starts: 3}))
				off := floats.Distance(Must(r.Model.Full()).Data(), dense.Data(), 2) / dense.Norm()
				isNegative := slices.Min(r.Model.Core.Data()) < 0 || slices.ContainsFunc(r.Model.Factors, func(m *mat.Dense) bool { return mat.Min(m) < 0 })
				if !r.Status.Converged() || r.RelError > 1e-6 || off > 1e-5 && len(c[0]) > 2 || isNegative || !Near(mat.Norm(r.Model.Factors[1].ColView(1), 2), 1, 1e-12) {
					t.Errorf("%v, %T, unit %g: %v; error %g, and %g in all cells", c, data, unit, r.Result, r.RelError, off)
				}
			}
		}
	}
}

func TestNonnegativeGradientSweepAndStart(t *testing.T) {
	data, ranks := plantedNonnegative(2, []int{7, 8, 9}, []int{3, 3, 3}), []int{2, 3, 2}
	data.Set(math.NaN(), 1, 2, 3)
	p := Must(NewProblem(data, ranks, Options{Nonnegative: true}))
	const h = 1e-6
	x, grad, dir := p.Start(), p.Start(), Gaussian(1, 1, len(p.Start())).Data()
	floats.AddConst(0.1, x)
	Must(p.Evaluate(x, grad))
	at := func(step float64) float64 { return Must(p.Evaluate(floats.AddScaledTo(p.Start(), x, step, dir), nil)) }
	if got, want := floats.Dot(grad, dir), (at(h)-at(-h))/(2*h); !Near(got, want, 1e-6) {
		t.Errorf("the slope is %g, and by differences %g", got, want)
	}
	problem := optim.Problem{Objective: p, Preconditioner: p}
	trace := Must(optim.Minimize(t.Context(), problem, x, optim.Plain{}, optim.Settings{MaxIterations: 20, Trace: true})).Trace
	if !slices.IsSortedFunc(trace, func(a, b optim.Iteration) int { return int(math.Copysign(1, b.F-a.F)) }) {
		t.Error("a sweep raised f")
	}
	if count := SteadyAllocations(t, problem, x, optim.Plain{}, 3, 5); count != 0 {
		t.Errorf("%d allocations", count)
	}
	r := Must(p.Decompose(t.Context(), accel.Auto{}))
	if again := Must(Decompose(t.Context(), data, ranks, accel.Auto{}, Options{Nonnegative: true, Start: &r.Model})); again.Iterations > 3 || !Near(again.F, r.F, 1e-10) {
		t.Errorf("from its own model: %v, want %v", again.Result, r.Result)
	}
	WantError(t, ErrorOf(p.Decompose(t.Context(), Must(accel.Parse("ncg")))), "line search")
	free := Must(Decompose(t.Context(), data, ranks, accel.Auto{}, Options{}))
	WantError(t, ErrorOf(NewProblem(data, ranks, Options{Nonnegative: true, Start: &free.Model})), "negative entry")
	for _, v := range []float64{0, 1, -1} {
		if r := Must(Decompose(t.Context(), Constant(v, 3, 4, 5), []int{2, 2, 2}, accel.Auto{}, Options{Nonnegative: true})); !r.Status.Converged() || math.Abs(r.RelError-max(-v, 0)) > 1e-7 {
			t.Errorf("all cells %g: %v; error %g", v, r.Result, r.RelError)
		}
	}
}
