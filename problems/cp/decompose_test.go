package cp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

var methods = []string{"plain", "auto", "nesterov", "anderson", "ngmres", "lbfgs", "ncg"}

func decompose(t *testing.T, data tensor.Tensor, rank int, o Options) Result {
	return Must(Decompose(t.Context(), data, rank, accel.Auto{}, o))
}

func (m Model) at(index []int) (sum float64) {
	for r, term := range m.Weights {
		for n, i := range index {
			term *= m.Factors[n].At(i, r)
		}
		sum += term
	}
	return sum
}

func sameModel(a, b Model) bool {
	return slices.Equal(a.Weights, b.Weights) && slices.EqualFunc(a.Factors, b.Factors, func(x, y *mat.Dense) bool { return mat.Equal(x, y) })
}

func lowRank(noise float64, shape ...int) (*tensor.Dense, Model) {
	data, truth, _, _ := Collinear{Shape: shape, Rank: 3, Congruence: 0.5, Noise: noise, Seed: 1}.Generate()
	return data, truth
}

func TestStandardFormAndTrueError(t *testing.T) {
	for _, noise := range []float64{0, 1} {
		data, truth := lowRank(noise, 9, 10, 11)
		for _, form := range []tensor.Tensor{data, Sparse(data)} {
			r := decompose(t, form, 3, Options{Settings: optim.Settings{GradTol: 1e-12}})
			if want := RelError(data, r.Model.at); !r.Status.Converged() || math.Abs(r.RelError-want) > 1e-14+1e-9*want || noise == 0 && want > 1e-10 {
				t.Errorf("noise %g, %T: error %g, want %g; %v", noise, form, r.RelError, want, r.Result)
			}
			if match := Must(FactorMatch(truth, r.Model)); match < 0.95 || len(r.Warnings) > 0 {
				t.Errorf("match %g, warnings %q", match, r.Warnings)
			}
			if w := r.Model.Weights; !(w[0] >= w[1] && w[1] >= w[2] && w[2] > 0) {
				t.Errorf("weights %v", w)
			}
			for n, factor := range r.Model.Factors {
				for c := range 3 {
					if column := mat.Col(nil, c, factor); !Near(floats.Norm(column, 2), 1, 1e-14) || n > 0 && -floats.Min(column) > floats.Max(column) {
						t.Errorf("factor %d has column %v", n, column)
					}
				}
			}
		}
	}
}

func TestSingularProblems(t *testing.T) {
	zeroSlice, _ := lowRank(0, 5, 6, 7)
	clear(zeroSlice.Data()[:42])
	zeroColumn := &Model{Factors: UniformStart([]int{5, 6, 7}, 3, 1)}
	zeroColumn.Factors[1].SetCol(1, make([]float64, 6))
	for name, c := range map[string]struct {
		data  *tensor.Dense
		rank  int
		start *Model
	}{
		"ones":        {Constant(1, 2, 3, 4), 2, nil},
		"high rank":   {Gaussian(1, 2, 2, 2), 9, nil},
		"zeros":       {Constant(0, 2, 3, 4), 2, nil},
		"zero slice":  {zeroSlice, 3, nil},
		"zero column": {zeroSlice, 3, zeroColumn},
	} {
		for _, method := range methods {
			for _, init := range []Init{Random, SVD} {
				r, err := Decompose(t.Context(), c.data, c.rank, Must(accel.Parse(method)), Options{Start: c.start, Init: init})
				if err != nil || !r.Status.Converged() || !(r.RelError < 1e-6) || !floats.EqualApprox(Must(r.Model.Full()).Data(), c.data.Data(), 1e-6) {
					t.Errorf("%s, %s, init %d: error %g; %v, %v", name, method, init, r.RelError, r.Result, err)
				}
			}
		}
	}
}

func TestZeroStartIsReported(t *testing.T) {
	zero := mat.NewDense(3, 1, nil)
	r := decompose(t, Gaussian(1, 3, 3, 3), 1, Options{Start: &Model{Factors: []*mat.Dense{zero, zero, zero}}})
	if !Near(r.RelError, 1, 1e-15) || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "another start") {
		t.Errorf("error %g, warnings %q", r.RelError, r.Warnings)
	}
}

func TestRunawayInMissingCellsIsReported(t *testing.T) {
	// Rank one fits the three observed cells only with 1e6 in the fourth.
	r := decompose(t, Must(tensor.NewDense([]int{2, 2}, []float64{1e-6, 1, 1, math.NaN()})), 1, Options{})
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "missing cells") {
		t.Errorf("warnings %q", r.Warnings)
	}
}

func TestScaleDoesNotMatter(t *testing.T) {
	data, _ := lowRank(1, 9, 10, 11)
	want := decompose(t, data, 3, Options{}).RelError
	for _, scale := range []float64{1e-100, 1e100} {
		scaled := Must(tensor.NewDense(data.Shape(), floats.ScaleTo(make([]float64, 990), scale, data.Data())))
		for _, method := range methods {
			for _, o := range []Options{{}, {Init: SVD}} {
				if r := Must(Decompose(t.Context(), scaled, 3, Must(accel.Parse(method)), o)); !r.Status.Converged() || !Near(r.RelError, want, 1e-9) {
					t.Errorf("scale %g, %s: error %v, want %v; %v", scale, method, r.RelError, want, r.Result)
				}
			}
		}
	}
}

func TestStarts(t *testing.T) {
	data, _ := lowRank(1, 9, 10, 11)
	for _, o := range []Options{{Seed: 4}, {Seed: 4, Init: SVD}, {Seed: 4, Starts: 3}} {
		o.Settings.MaxIterations = 300 // at this rank, runs go on to any limit
		if !sameModel(decompose(t, data, 10, o).Model, decompose(t, data, 10, o).Model) {
			t.Errorf("%+v twice gave two models", o)
		}
	}
	p := Must(NewProblem(data, 3, Options{Seed: 1}))
	if norm := Must(Must(p.Model(p.Start())).Full()).Norm(); !Near(norm, data.Norm(), 1e-13) || slices.Equal(p.Start(), p.nthStart(1, func(_ optim.Problem, _ int, x ...[]float64) []float64 { return x[0] })) {
		t.Errorf("a random start has norm %g, and the data %g", norm, data.Norm())
	}

	first, again := decompose(t, data, 3, Options{}), decompose(t, data, 3, Options{})
	warm := decompose(t, data, 3, Options{Start: &first.Model})
	if warm.Iterations > 1 || !Near(warm.F, first.F, 1e-12) || !sameModel(first.Model, again.Model) {
		t.Errorf("a warm start gave %v, or was changed", warm.Result)
	}

	hard := Gaussian(3, 6, 6, 6)
	limit := optim.Settings{MaxIterations: 30}
	if one, best := decompose(t, hard, 4, Options{Settings: limit}), decompose(t, hard, 4, Options{Starts: 12, Settings: limit}); !(best.F < one.F) {
		t.Errorf("the best of 12 starts has f = %g, and the first %g", best.F, one.F)
	}
}

// At far too high a rank, ALS is so ill-conditioned that a sweep may raise f.
func TestADegenerateFitWastesNoSweeps(t *testing.T) {
	NeedSpeed(t)
	data, _ := lowRank(1, 9, 10, 11)
	for _, seed := range []uint64{4, 6} {
		if r := decompose(t, data, 10, Options{Seed: seed}); r.Sweeps > 2*r.Iterations {
			t.Error(r.Result)
		}
	}
}

func TestSVDStartMatchesGonum(t *testing.T) {
	for _, shape := range [][]int{{6, 5, 4}, {900, 3, 4}, {3, 4, 900}} {
		data, _ := lowRank(1, shape...)
		for _, form := range []tensor.Tensor{data, Sparse(data)} {
			p := Must(NewProblem(form, 1, Options{Init: SVD}))
			for n, got := range Must(p.Model(p.Start())).Factors {
				unfolded, next := mat.NewDense(shape[n], len(data.Data())/shape[n], nil), make([]int, shape[n])
				for index := range Indices(shape) {
					unfolded.Set(index[n], next[index[n]], data.At(index...))
					next[index[n]]++
				}
				var svd mat.SVD
				var u mat.Dense
				svd.Factorize(unfolded, mat.SVDThin)
				if svd.UTo(&u); !Near(math.Abs(mat.Dot(u.ColView(0), got.ColView(0))), 1, 1e-8) {
					t.Errorf("%v, %T: mode %d has the wrong vector", shape, form, n)
				}
			}
		}
	}
}

func TestMemoryStaysNearTheData(t *testing.T) {
	NeedSpeed(t)
	few := optim.Settings{MaxIterations: 3}
	dense := Gaussian(1, 512, 3, 3, 512)
	if bytes := Allocated(func() { decompose(t, dense, 5, Options{Init: SVD, Settings: few}) }); bytes > 0.75*8*float64(len(dense.Data())) {
		t.Errorf("an SVD start took %.0f bytes beside the tensor", bytes)
	}
	rng := nprand.New(1)
	var indices []int
	for range 72 {
		indices = append(indices, int(10000*rng.Uniform()))
	}
	sparse := Must(tensor.NewSparse([]int{10000, 10000, 10000}, indices, nprand.Draw(24, rng.Normal)))
	for _, init := range []Init{Random, SVD} {
		var r Result
		if bytes := Allocated(func() { r = decompose(t, sparse, 2, Options{Init: init}) }); bytes > 1e8 || !r.Status.Converged() || !(r.RelError < 1) {
			t.Errorf("24 entries took %.0f bytes: error %g, %v", bytes, r.RelError, r.Result)
		}
	}
}

func TestMissingCells(t *testing.T) {
	full, _ := lowRank(0, 9, 10, 11)
	holes := withHoles(full, 0.3)
	want := decompose(t, holes, 3, Options{})
	if completed := Must(want.Model.Complete(holes)); !floats.EqualApprox(completed.Data(), full.Data(), 1e-7) || math.Abs(want.RelError-RelError(holes, want.Model.at)) > 1e-14 {
		t.Errorf("the completed tensor is off by %g", floats.Distance(completed.Data(), full.Data(), 2))
	}
	for _, filler := range []float64{0, 1e6, math.NaN()} {
		filled, observed := Must(tensor.NewDense(full.Shape(), slices.Clone(holes.Data()))), make([]bool, 990)
		for i, v := range holes.Data() {
			if observed[i] = !math.IsNaN(v); !observed[i] {
				filled.Data()[i] = filler
			}
		}
		if got := decompose(t, Must(filled.Masked(observed)), 3, Options{}); !sameModel(got.Model, want.Model) {
			t.Errorf("missing cells that hold %g change the model", filler)
		}
	}
	floats.AddConst(math.NaN(), holes.Data()[:110])
	if r := decompose(t, holes, 3, Options{}); !r.Status.Converged() || !(r.RelError < 1e-7) {
		t.Errorf("with a slice missing: error %g, %v", r.RelError, r.Result)
	}
}

func TestRowsWithFewerCellsThanTheRank(t *testing.T) {
	for seed := range uint32(20) {
		data := Gaussian(seed, 4, 110)
		for i, v := range data.Data() {
			data.Data()[i] = math.Round(v / 3)
		}
		for _, method := range methods {
			r := Must(Decompose(t.Context(), withHoles(data, 0.4), 7, Must(accel.Parse(method)), Options{}))
			if !r.Status.Converged() || !(r.RelError < 1e-6) {
				t.Errorf("seed %d, %s: error %g, %v", seed, method, r.RelError, r.Result)
			}
		}
	}
}

func TestNonnegativeMeetsItsOptimalityConditions(t *testing.T) {
	data := Gaussian(1, 6, 7, 8)
	floats.AddConst(0.3, data.Data())
	for _, form := range []*tensor.Dense{data, withHoles(data, 0.1)} {
		for _, method := range methods {
			r, err := Decompose(t.Context(), form, 3, Must(accel.Parse(method)), Options{Nonnegative: true})
			if method == "ngmres" || method == "lbfgs" || method == "ncg" {
				WantError(t, err, method)
				WantError(t, err, "cannot respect")
				continue
			}
			_, grad := plainLoops(form, 3, 0, r.X)
			for i, v := range r.X {
				if v < 0 || grad[i] < -1e-6 || v > 0 && grad[i] > 1e-6 {
					t.Fatalf("%s: entry %d is %g with gradient %g", method, i, v, grad[i])
				}
			}
			if err != nil || !r.Status.Converged() || !slices.Contains(r.X, 0) {
				t.Errorf("%s: %v, %v", method, r.Result, err)
			}
		}
	}
}

func TestFixedFactorsScoreNewSamples(t *testing.T) {
	_, truth := lowRank(0, 9, 10, 11)
	truth.Factors[1].Scale(1e6, truth.Factors[1])
	scores := mat.NewDense(2, 3, []float64{1, 5, -2, 0.5, 4, 3})
	samples := Must(Model{Factors: []*mat.Dense{scores, truth.Factors[1], truth.Factors[2]}}.Full())
	start := &Model{Factors: []*mat.Dense{nil, truth.Factors[1], truth.Factors[2]}}
	r := decompose(t, samples, 3, Options{Start: start, Fixed: []int{1, 2}})
	var got mat.Dense
	got.Mul(r.Model.Factors[0], mat.NewDiagDense(3, r.Model.Weights))
	if !r.Status.Converged() || !mat.EqualApprox(&got, scores, 1e-10) || !mat.Equal(r.Model.Factors[1], truth.Factors[1]) {
		t.Errorf("scores %v; %v", got.RawMatrix().Data, r.Result)
	}
	start.Factors[2] = nil
	for _, method := range methods {
		r := Must(Decompose(t.Context(), samples, 3, Must(accel.Parse(method)), Options{Start: start, Fixed: []int{1}}))
		if !r.Status.Converged() || r.RelError > 1e-7 || !mat.Equal(r.Model.Factors[1], truth.Factors[1]) {
			t.Errorf("%s with one mode fixed: error %g; %v", method, r.RelError, r.Result)
		}
	}
}

// This tensor has rank 3, and rank 2 comes as near to it as one likes (de Silva and Lim 2008).
func TestDivergenceIsReportedAndARidgeCuresIt(t *testing.T) {
	w := Must(tensor.NewDense([]int{2, 2, 2}, []float64{0, 1, 1, 0, 1, 0, 0, 0}))
	if r := decompose(t, w, 2, Options{}); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "ridge") {
		t.Errorf("warnings %q", r.Warnings)
	}
	if r := decompose(t, w, 2, Options{Ridge: 0.1}); len(r.Warnings) > 0 || !r.Status.Converged() {
		t.Errorf("with a ridge: %q, %v", r.Warnings, r.Result)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	data, infinite, huge := Gaussian(1, 2, 3, 4), Gaussian(1, 2, 3, 4), Constant(1e200, 2, 2)
	infinite.Set(math.Inf(1), 1, 0, 2)
	start := func(shape ...int) *Model { return &Model{Factors: UniformStart(shape, 2, 1)} }
	negative := start(2, 3, 4)
	negative.Weights = []float64{1, -1}
	for words, err := range map[string]error{
		"[1 0 2] is +Inf":    ErrorOf(NewProblem(infinite, 2, Options{})),
		"scale it":           ErrorOf(NewProblem(huge, 2, Options{})),
		"every cell":         ErrorOf(NewProblem(Constant(math.NaN(), 2, 2), 1, Options{})),
		"tensor is nil":      ErrorOf(NewProblem(nil, 2, Options{})),
		"nil or empty":       ErrorOf(NewProblem(&tensor.Dense{}, 2, Options{})),
		"rank is 0":          ErrorOf(NewProblem(data, 0, Options{})),
		"ridge is -1":        ErrorOf(NewProblem(data, 2, Options{Ridge: -1})),
		"factor 1 is 5×2":    ErrorOf(NewProblem(data, 2, Options{Start: start(2, 5, 4)})),
		"has 2 factors":      ErrorOf(NewProblem(data, 2, Options{Start: start(2, 3)})),
		"negative entry":     ErrorOf(NewProblem(data, 2, Options{Start: negative, Nonnegative: true})),
		"mode 1 is fixed":    ErrorOf(NewProblem(data, 2, Options{Fixed: []int{1}})),
		"every mode":         ErrorOf(NewProblem(data, 2, Options{Start: start(2, 3, 4), Fixed: []int{0, 1, 2}})),
		"GiB of memory":      ErrorOf(NewProblem(Must(tensor.NewSparse([]int{1 << 30, 1 << 30}, nil, nil)), 100, Options{})),
		"18 variables":       ErrorOf(Must(NewProblem(data, 2, Options{})).Evaluate(nil, nil)),
		"at least 2 factors": ErrorOf(Model{}.Full()),
		"congruence is 1": func() error {
			_, _, _, err := Collinear{Shape: []int{3, 3}, Rank: 2, Congruence: 1}.Generate()
			return err
		}(),
	} {
		WantError(t, err, words)
	}
}
