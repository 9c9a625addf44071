package cp

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

var withCore = TwoLevel(accel.Auto{})

func collinearOf(rank int, shape ...int) *tensor.Dense {
	t, _, _, _ := Collinear{Shape: shape, Rank: rank, Congruence: 0.8, Noise: 1, Seed: 5}.Generate()
	return t
}

// A variant is one of the kinds of fit that the two-level sweep tells apart, at rank 3.
type variant struct {
	data    *tensor.Dense
	options Options
}

func variants(shape ...int) map[string]variant {
	truth := Model{Factors: UniformStart(shape, 3, 1)}
	data, start := Must(truth.Full()), &Model{Factors: UniformStart(shape, 3, 2)}
	floats.AddScaled(data.Data(), 0.01, Gaussian(3, shape...).Data())
	fixed := func(mode int) Options {
		factors := slices.Clone(start.Factors)
		factors[mode] = truth.Factors[mode]
		return Options{Start: &Model{Factors: factors}, Fixed: []int{mode}}
	}
	return map[string]variant{
		"free": {data, Options{Start: start}}, "ridge": {data, Options{Start: start, Ridge: 0.05}},
		"first fixed": {data, fixed(0)}, "last fixed": {data, fixed(len(shape) - 1)},
		"nonnegative": {data, Options{Start: start, Nonnegative: true}},
		"holes":       {withHoles(data, 0.2), Options{Start: start}},
		"all at once": {withHoles(data, 0.2), Options{Start: start, NonnegativeModes: []int{1}, Ridge: 0.05}},
	}
}

func (v variant) with(sweep Sweep) Options {
	v.options.Sweep = sweep
	return v.options
}

func TestTwoLevelSweepsLowerF(t *testing.T) {
	for k, shape := range shapes {
		dense := Gaussian(1, shape...)
		for kind, data := range []*tensor.Dense{dense, withHoles(dense, 0.45), dense} {
			rank, ridge := []int{1, 3, 4}[(k+kind)%3], float64(k%2)
			p := Must(NewProblem(data, rank, Options{Sweep: withCore, Init: Random, Ridge: ridge, Nonnegative: kind == 2}))
			x, grad := p.Start(), p.Start()
			before := Must(p.Evaluate(x, nil))
			for range 2 {
				if err := p.Apply(x, slices.Clone(x)); err != nil {
					t.Fatal(err)
				}
				f := Must(p.Evaluate(x, grad))
				want, wantGrad := plainLoops(data, rank, ridge, x)
				slack := 1e-11*want + 100*p.loss.Noise()
				if !(math.Abs(f-want) <= slack && f <= before+slack) || kind < 2 && !(floats.Distance(grad, wantGrad, 2) <= 1e3*slack) {
					t.Fatalf("%v, kind %d: f went from %g to %g, and is %g; the gradient is off by %g", shape, kind, before, f, want, floats.Distance(grad, wantGrad, 2))
				}
				before = f
			}
		}
	}
}

func TestTwoLevelReachesTheMinimumOfALSInFewerSweeps(t *testing.T) {
	for _, shape := range [][]int{{20, 22, 24}, {50, 14, 12}, {12, 50, 14}, {9, 20, 8, 7}} {
		for name, v := range variants(shape...) {
			want, got := decompose(t, v.data, 3, v.with(ALS())), decompose(t, v.data, 3, v.with(withCore))
			if !got.Status.Converged() || !Near(got.F, want.F, 1e-7) || 3*got.Sweeps > 2*want.Sweeps {
				t.Errorf("%v, %s: %v, and with ALS %v", shape, name, got.Result, want.Result)
			}
		}
	}
}

func TestTwoLevelServesEveryMethod(t *testing.T) {
	data := collinearOf(3, 20, 22, 24)
	want := decompose(t, data, 3, Options{})
	for _, method := range methods {
		if got := Must(Decompose(t.Context(), data, 3, Must(accel.Parse(method)), Options{Sweep: withCore})); !Near(got.F, want.F, 1e-8) || got.Sweeps > want.Sweeps {
			t.Errorf("%s: %v, want %v", method, got.Result, want.Result)
		}
	}
}

// rewritten returns a three-way fit in other units, with its modes rotated and the slices of each reversed.
func (v variant) rewritten(unit float64) variant {
	shape, o := v.data.Shape(), v.options
	data := Must(tensor.NewDense([]int{shape[1], shape[2], shape[0]}, nil))
	for i := range Indices(shape) {
		data.Set(unit*v.data.At(i...), shape[1]-1-i[1], shape[2]-1-i[2], shape[0]-1-i[0])
	}
	moved := func(modes []int) (to []int) {
		for _, n := range modes {
			to = append(to, (n+2)%3)
		}
		return to
	}
	o.Start, o.Fixed, o.NonnegativeModes, o.Ridge = &Model{}, moved(o.Fixed), moved(o.NonnegativeModes), o.Ridge*unit*math.Cbrt(unit)
	for _, n := range []int{1, 2, 0} {
		factor := mat.NewDense(shape[n], 3, nil)
		factor.Apply(func(i, r int, _ float64) float64 {
			return math.Cbrt(unit) * v.options.Start.Factors[n].At(shape[n]-1-i, r)
		}, factor)
		o.Start.Factors = append(o.Start.Factors, factor)
	}
	return variant{data, o}
}

func TestTwoLevelIgnoresUnitsAndOrder(t *testing.T) {
	for name, v := range variants(12, 40, 14) {
		want := decompose(t, v.data, 3, v.with(withCore))
		for _, unit := range []float64{1e-60, 1e45} {
			v := v.rewritten(unit)
			if got := decompose(t, v.data, 3, v.with(withCore)); !got.Status.Converged() || !Near(got.RelError, want.RelError, 1e-6) || got.Sweeps > 2*want.Sweeps {
				t.Errorf("%s, in units of %g: %v, want %v", name, unit, got.Result, want.Result)
			}
		}
	}
}

func TestTwoLevelOnProcesses(t *testing.T) {
	for name, v := range variants(12, 40, 14) {
		v.options.Settings.MaxIterations = 2
		want := decompose(t, v.data, 3, v.with(withCore))
		for mode := range 3 {
			Together(3, func(rank int, r optim.Reducer) {
				o := v.with(withCore)
				o.Reducer = r
				if got := decompose(t, share(v.data, mode, rank, 3, false), 3, o); !Near(got.F, want.F, 1e-5) {
					t.Errorf("%s, split in mode %d: %v, want %v", name, mode, got.Result, want.Result)
				}
			})
		}
	}
}

func TestTwoLevelHasTheSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for name, v := range variants(40, 45, 50) {
		on := func(threads int) []float64 {
			o := v.with(withCore)
			o.Threads, o.Settings.MaxIterations = threads, 2
			return decompose(t, v.data, 3, o).X
		}
		if !slices.Equal(on(1), on(3)) {
			t.Errorf("%s: three threads differ from one", name)
		}
	}
}

func TestTwoLevelDoesNotAllocate(t *testing.T) {
	for name, v := range variants(12, 13, 30) {
		o := v.with(withCore)
		o.Threads = 1
		p := Must(NewProblem(v.data, 3, o))
		x, y := p.Start(), p.Start()
		sweeps := func() {
			copy(x, p.start)
			for range 3 {
				if err := p.Apply(y, x); err != nil {
					t.Fatal(err)
				}
				x, y = y, x
			}
		}
		if n := testing.AllocsPerRun(2, sweeps); n != 0 {
			t.Errorf("%s: %g allocations", name, n)
		}
	}
}

func TestTheCoreCostsNoPass(t *testing.T) {
	for _, shape := range [][]int{{20, 22, 24}, {9, 20, 8, 7}} {
		p := Must(NewProblem(collinearOf(3, shape...), 3, Options{Sweep: withCore}))
		if r := run(t, p, "plain", 4); passes(p) > 2*r.Sweeps+2 {
			t.Errorf("%v: %d passes for %v", shape, passes(p), r)
		}
	}
}

func TestOnlyAutoChoosesTwoLevel(t *testing.T) {
	large, small := collinearOf(3, 44, 46, 48), collinearOf(3, 20, 20, 20)
	for i, c := range []struct {
		data   tensor.Tensor
		method string
		starts int
		want   Sweep
	}{
		{large, "auto", 1, withCore}, {large, "auto", 3, withCore}, {withHoles(large, 0.1), "auto", 1, withCore},
		{large, "nesterov", 1, ALS()}, {small, "auto", 1, ALS()}, {Sparse(large), "auto", 1, ALS()}, {withHoles(large, 0.6), "auto", 1, ALS()},
	} {
		end := func(sweep Sweep) []float64 {
			o := Options{Sweep: sweep, Init: Random, Starts: c.starts, Settings: optim.Settings{MaxIterations: 3}}
			return Must(Decompose(t.Context(), c.data, 3, Must(accel.Parse(c.method)), o)).X
		}
		if !slices.Equal(end(Sweep{}), end(c.want)) {
			t.Errorf("case %d has the wrong sweep", i)
		}
	}

	p := Must(NewProblem(large, 3, Options{}))
	Must(p.Decompose(t.Context(), accel.Auto{}))
	if got, want := run(t, p, "plain", 3), run(t, Must(NewProblem(large, 3, Options{Sweep: ALS()})), "plain", 3); !Near(got.F, want.F, 1e-10) {
		t.Errorf("Apply is not ALS: f = %g, want %g", got.F, want.F)
	}
}

func TestTwoLevelRefusals(t *testing.T) {
	data := Constant(1, 3, 4, 5)
	WantError(t, ErrorOf(NewProblem(Sparse(data), 2, Options{Sweep: withCore})), "needs a dense tensor")
	WantError(t, ErrorOf(NewProblem(data, 2, Options{Sweep: withCore, Loss: Poisson})), "no two-level sweep")
	WantError(t, ErrorOf(NewProblem(data, 2, Options{Sweep: TwoLevel(nil)})), "is nil")
}

func TestTwoLevelOnDataOfLowerRank(t *testing.T) {
	for _, cell := range []float64{0, 1} {
		for _, nonnegative := range []bool{false, true} {
			if r := decompose(t, Constant(cell, 9, 10, 11), 3, Options{Sweep: withCore, Nonnegative: nonnegative}); !r.Status.Converged() || r.RelError > 1e-7 {
				t.Errorf("cells of %g: error %g after %v", cell, r.RelError, r.Result)
			}
		}
	}
}
