package tucker_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/suites"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
)

var methods = []string{"plain", "auto", "nesterov", "nesterov-LS", "anderson", "anderson-LS", "ngmres", "lbfgs", "ncg"}

func decompose(t *testing.T, data tensor.Tensor, ranks []int, o tucker.Options) tucker.Result {
	return Must(tucker.Decompose(t.Context(), data, ranks, accel.Auto{}, o))
}

// cells evaluates a model by plain loops.
func cells(m tucker.Model) func(index []int) float64 {
	return func(index []int) (sum float64) {
		k := 0
		for inner := range Indices(m.Core.Shape()) {
			term := m.Core.Data()[k]
			for n, r := range inner {
				term *= m.Factors[n].At(index[n], r)
			}
			sum, k = sum+term, k+1
		}
		return sum
	}
}

func lowRank(shape, ranks []int) *tensor.Dense {
	m := tucker.Model{Core: Gaussian(1, ranks...)}
	for n, size := range shape {
		m.Factors = append(m.Factors, mat.NewDense(size, ranks[n], Gaussian(uint32(n+2), size, ranks[n]).Data()))
	}
	return Must(m.Full())
}

func withHoles(t *tensor.Dense) *tensor.Dense {
	rng, observed := nprand.New(9), make([]bool, len(t.Data()))
	for i := range observed {
		observed[i] = rng.Uniform() > 0.15
	}
	return Must(t.Masked(observed))
}

// checkStandardForm wants orthonormal factors and an all-orthogonal, ordered core.
func checkStandardForm(t *testing.T, m tucker.Model) {
	t.Helper()
	for n, u := range m.Factors {
		_, rank := u.Dims()
		unfolded, next := mat.NewDense(rank, len(m.Core.Data())/rank, nil), make([]int, rank)
		for index := range Indices(m.Core.Shape()) {
			unfolded.Set(index[n], next[index[n]], m.Core.At(index...))
			next[index[n]]++
		}
		var gram, slices mat.Dense
		gram.Mul(u.T(), u)
		slices.Mul(unfolded, unfolded.T())
		for r, slack := 0, 1e-12*slices.At(0, 0); r < rank; r++ {
			for s := range r {
				if !(math.Abs(gram.At(r, s)) < 1e-13 && math.Abs(slices.At(r, s)) <= slack && slices.At(r, r) <= slices.At(s, s)+slack) {
					t.Fatalf("mode %d: columns %d and %d are out of form", n, s, r)
				}
			}
			if !Near(gram.At(r, r), 1, 1e-13) {
				t.Fatalf("mode %d: column %d has squared length %g", n, r, gram.At(r, r))
			}
		}
	}
}

var cases = []struct{ shape, ranks []int }{
	{[]int{7, 9}, []int{3, 3}}, {[]int{6, 7, 8}, []int{2, 3, 4}}, {[]int{20, 3, 4}, []int{3, 2, 4}}, {[]int{1, 6, 1, 5}, []int{1, 2, 1, 2}},
	{[]int{2, 3, 4, 5, 6}, []int{2, 2, 3, 2, 3}}, {[]int{5, 4, 6, 3}, []int{2, 3, 2, 2}},
}

func TestGradientAndBasisIndependence(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		for _, c := range cases {
			dense := Gaussian(1, c.shape...)
			for _, data := range []tensor.Tensor{dense, Sparse(dense), withHoles(dense)} {
				p := Must(tucker.NewProblem(data, c.ranks, tucker.Options{}))
				skewed := nprand.Draw(len(p.Start()), nprand.New(2).Normal)
				for _, x := range [][]float64{p.Start(), skewed} {
					if err := optim.CheckGradient(p, x); err != nil {
						t.Errorf("%v, %T: %v", c, data, err)
					}
				}
				f := Must(p.Evaluate(skewed, nil))
				floats.AddScaled(skewed[:c.shape[0]], 3, skewed[(c.ranks[0]-1)*c.shape[0]:][:c.shape[0]])
				if mixed := Must(p.Evaluate(skewed, nil)); !Near(mixed, f, 1e-11) {
					t.Errorf("%v, %T: another basis changes f from %v to %v", c, data, f, mixed)
				}
			}
		}
	})
}

func TestErrorIsThatOfPlainLoops(t *testing.T) {
	for _, c := range cases {
		for _, dense := range []*tensor.Dense{Gaussian(1, c.shape...), lowRank(c.shape, c.ranks)} {
			for _, init := range []tucker.Init{tucker.Random, tucker.SVD, tucker.SequentialSVD} {
				var starts []float64
				for _, data := range []tensor.Tensor{dense, Sparse(dense)} {
					o := tucker.Options{Init: init, Seed: 3, Settings: optim.Settings{Trace: true}}
					r := decompose(t, data, c.ranks, o)
					checkStandardForm(t, r.Model)
					if want := RelError(dense, cells(r.Model)); !r.Status.Converged() || !(math.Abs(r.RelError-want) < 1e-14+1e-9*want) {
						t.Errorf("%v, %T, init %d: error %g, want %g; %v", c, data, init, r.RelError, want, r.Result)
					}
					if !slices.Equal(r.X, decompose(t, data, c.ranks, o).X) {
						t.Errorf("%v, init %d: one seed gave two models", c, init)
					}
					starts = append(starts, r.Trace[0].F)
				}
				if math.Abs(starts[0]-starts[1]) > 1e-11*dense.Norm()*dense.Norm() {
					t.Errorf("%v, init %d: dense and sparse start at %v", c, init, starts)
				}
			}
		}
	}
}

func TestMatrixMatchesSVD(t *testing.T) {
	data := Gaussian(1, 30, 12)
	var svd mat.SVD
	svd.Factorize(mat.NewDense(30, 12, data.Data()), mat.SVDNone)
	r := decompose(t, data, []int{4, 4}, tucker.Options{Init: tucker.Random})
	if want := floats.Norm(svd.Values(nil)[4:], 2) / data.Norm(); !Near(r.RelError, want, 1e-12) {
		t.Errorf("error %v, want %v", r.RelError, want)
	}
}

func TestReferenceErrors(t *testing.T) {
	NeedSpeed(t)
	run := func(t *testing.T, data tensor.Tensor, want float64, hooi int, ranks ...int) {
		t.Parallel()
		o := tucker.Options{Threads: 1, Settings: optim.Settings{GradTol: 1e-10 * data.Norm() * data.Norm()}}
		for _, method := range methods {
			r := Must(tucker.Decompose(t.Context(), data, ranks, Must(accel.Parse(method)), o))
			if !r.Status.Converged() || math.Abs(r.RelError-want) > 1e-10 || method == "plain" && r.Sweeps != hooi || method == "auto" && float64(r.Sweeps) > 0.4*float64(hooi) {
				t.Errorf("%s: error %.10f, %v", method, r.RelError, r.Result)
			}
			t.Log(method, r.Sweeps)
		}
	}
	t.Run("fmri", func(t *testing.T) { run(t, Data(t, "fmri.mat"), 0.2449994787, 47, 20, 20, 10) })
	t.Run("enron", func(t *testing.T) { run(t, Data(t, "enron.npy"), 0.5520186598, 47, 10, 10, 5) })
	t.Run("sparse enron", func(t *testing.T) { run(t, Data(t, "enron.tns"), 0.5520186598, 47, 10, 10, 5) })
	t.Run("c6s0", func(t *testing.T) {
		data, _, _, _ := suites.PaperTensor(6, 0).Generate()
		run(t, data, 0.1376247995, 72, 10, 10, 10)
	})
}

func TestEveryMethodOnAGaussianTensor(t *testing.T) {
	NeedSpeed(t)
	for seed := range uint32(3) {
		for _, method := range methods {
			r := Must(tucker.Decompose(t.Context(), Gaussian(seed, 30, 30, 30), []int{5, 5, 5}, Must(accel.Parse(method)), tucker.Options{}))
			if !r.Status.Converged() || method == "plain" && r.Sweeps < 200 {
				t.Errorf("seed %d, %s: %v", seed, method, r.Result)
			}
		}
	}
}

func TestSingularAndScaledProblems(t *testing.T) {
	for _, v := range []float64{0, 1, 1e100, 1e-100} {
		for _, init := range []tucker.Init{tucker.Random, tucker.SVD} {
			r := decompose(t, Constant(v, 5, 5, 5), []int{3, 3, 3}, tucker.Options{Init: init})
			if checkStandardForm(t, r.Model); !r.Status.Converged() || !(r.RelError < 1e-14) {
				t.Errorf("constant %g: error %g, %v", v, r.RelError, r.Result)
			}
		}
	}
	data, ranks := Gaussian(1, 6, 7, 8), []int{2, 3, 4}
	want := decompose(t, data, ranks, tucker.Options{}).RelError
	for _, scale := range []float64{1e100, 1e-200} {
		floats.Scale(scale, data.Data())
		for _, method := range methods {
			if r := Must(tucker.Decompose(t.Context(), data, ranks, Must(accel.Parse(method)), tucker.Options{})); !r.Status.Converged() || !Near(r.RelError, want, 1e-10) {
				t.Errorf("scale %g, %s: error %v, want %v; %v", scale, method, r.RelError, want, r.Result)
			}
		}
	}
}

func TestRanksChosenByError(t *testing.T) {
	for _, shape := range [][]int{{9, 10, 11}, {800, 5, 6}} {
		exact := lowRank(shape, []int{2, 3, 4})
		for _, data := range []tensor.Tensor{exact, Sparse(exact)} {
			if got := decompose(t, data, nil, tucker.Options{MaxRelError: 1e-9}).Model.Core.Shape(); !slices.Equal(got, []int{2, 3, 4}) {
				t.Errorf("%v, %T: ranks %v", shape, data, got)
			}
		}
		for _, limit := range []float64{0.2, 0.6, 0.99} {
			if r := decompose(t, Gaussian(1, shape...), nil, tucker.Options{MaxRelError: limit}); r.RelError > limit || len(r.Warnings) > 0 {
				t.Errorf("%v: error %g for a limit of %g", shape, r.RelError, limit)
			}
		}
	}
}

func TestMissingCells(t *testing.T) {
	ranks := []int{2, 3, 4}
	full := lowRank([]int{9, 10, 11}, ranks)
	holes := withHoles(full)
	for _, method := range methods {
		r := Must(tucker.Decompose(t.Context(), holes, ranks, Must(accel.Parse(method)), tucker.Options{}))
		if completed := Must(r.Model.Complete(holes)); !floats.EqualApprox(completed.Data(), full.Data(), 1e-5) || math.Abs(r.RelError-RelError(holes, cells(r.Model))) > 1e-14 {
			t.Errorf("%s: the completed tensor is off by %g", method, floats.Distance(completed.Data(), full.Data(), 2))
		}
		before := mat.DenseCopyOf(r.Model.Factors[0])
		if warm := decompose(t, holes, ranks, tucker.Options{Start: &r.Model}); warm.Iterations > 1 || !mat.Equal(before, r.Model.Factors[0]) {
			t.Errorf("%s: a warm start gave %v, or was changed", method, warm.Result)
		}
	}
}

func TestHugeSparseTensorStaysSparse(t *testing.T) {
	var indices []int
	var values []float64
	for e := range 24 {
		indices, values = append(indices, 400*e, 9999-7*e, 13*e), append(values, math.Pow(0.5, float64(e)))
	}
	data := Must(tensor.NewSparse([]int{10000, 10000, 10000}, indices, values))
	var r tucker.Result
	if bytes := Allocated(func() { r = decompose(t, data, []int{2, 2, 2}, tucker.Options{}) }); bytes > 1e8 || !Near(r.RelError, 0.25, 1e-9) {
		t.Errorf("%.0f bytes, error %g", bytes, r.RelError)
	}
}

func TestSameBitsAndNoAllocation(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	dense, ranks := Gaussian(1, 40, 50, 30), []int{7, 3, 8}
	for _, data := range []tensor.Tensor{dense, Sparse(Gaussian(1, 20, 25, 30)), withHoles(dense)} {
		few := optim.Settings{MaxIterations: 4}
		if !slices.Equal(decompose(t, data, ranks, tucker.Options{Threads: 1, Settings: few}).X, decompose(t, data, ranks, tucker.Options{Settings: few}).X) {
			t.Errorf("%T: threads change the result", data)
		}
		p := Must(tucker.NewProblem(data, ranks, tucker.Options{Threads: 1}))
		if n := SteadyAllocations(t, optim.Problem{Objective: p, Preconditioner: p}, p.Start(), accel.Auto{}, 3, 8); n != 0 {
			t.Errorf("%T: %d allocations", data, n)
		}
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	data := Gaussian(1, 10, 10, 5)
	dependent := &tucker.Model{Factors: UniformStart(data.Shape(), 2, 1)}
	dependent.Factors[1].SetCol(0, make([]float64, 10))
	problem := func(o tucker.Options, ranks ...int) error { return ErrorOf(tucker.NewProblem(data, ranks, o)) }
	for words, err := range map[string]error{
		"mode 2 has size 5":   problem(tucker.Options{}, 4, 3, 6),
		"rank 4 there":        problem(tucker.Options{}, 7, 2, 2),
		"2 ranks for the 3":   problem(tucker.Options{}, 2, 2),
		"neither ranks":       problem(tucker.Options{MaxRelError: 0.1}, 2, 2, 2),
		"between 0 and 1":     problem(tucker.Options{MaxRelError: 2}),
		"factor 1 has a zero": problem(tucker.Options{Start: dependent}, 2, 2, 2),
		"factor 0 is 10×2":    problem(tucker.Options{Start: dependent}, 3, 2, 2),
		"no core":             ErrorOf(dependent.Full()),
	} {
		WantError(t, err, words)
	}
}
