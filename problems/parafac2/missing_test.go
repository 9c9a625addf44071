package parafac2

import (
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
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// withHoles returns the slices times a unit, and without about a share of their cells.
func withHoles(all []*mat.Dense, share, unit float64) (holed []*mat.Dense) {
	offset := uint32(0)
	for _, x := range all {
		y := mat.DenseCopyOf(x)
		for i, v := range y.RawMatrix().Data {
			y.RawMatrix().Data[i] = unit * v
			if float64(offset*2654435761) < share*(1<<32) {
				y.RawMatrix().Data[i] = math.NaN()
			}
			offset++
		}
		holed = append(holed, y)
	}
	return holed
}

var long = []int{15, 30, 19, 14, 23, 18, 21, 12}

func TestClausWithMissingCells(t *testing.T) {
	all := withHoles(Must(tensorio.ReadSlices([]string{DataPath(t, "claus.npy")}, tensorio.Options{})).Matrices, 0.2, 1)
	r := decompose(t, all, 3, Options{Init: SVD})
	if !r.Status.Converged() || math.Abs(r.RelError-0.0197119750) > 1e-10 {
		t.Errorf("error %.10f; %v", r.RelError, r.Result)
	}
}

func TestGradientWithHolesARidgeAndFixedModes(t *testing.T) {
	all, truth := planted(1, 0.1, ragged...)
	for _, o := range []Options{{}, {Ridge: 0.3}, {Ridge: 0.3, Start: &truth, Fixed: []int{modeA}}} {
		p := Must(NewProblem(t.Context(), withHoles(all, 0.15, 1), 3, o))
		x, grad := nprand.Draw(len(p.Start()), nprand.New(1).Normal), p.Start()
		Must(p.Evaluate(x, grad))
		want := fd.Gradient(nil, func(x []float64) float64 { return Must(p.Evaluate(x, nil)) }, x, &fd.Settings{Formula: fd.Central})
		for _, n := range o.Fixed {
			clear(p.layout.Span(want, n, n+1))
		}
		if floats.Distance(grad, want, 2) > 1e-6*floats.Norm(want, 2) {
			t.Errorf("%+v: the gradient is off by %g", o, floats.Distance(grad, want, 2))
		}
		if count := SteadyAllocations(t, p.fitter().Problem, p.Start(), optim.Plain{}, 3, 5); count != 0 {
			t.Errorf("%d allocations", count)
		}
	}
}

func TestMissingCellsAreFoundInAnyUnits(t *testing.T) {
	all, _ := planted(2, 0, long...)
	for _, unit := range []float64{1, 1e-100, 1e100} {
		holed := withHoles(all, 0.15, unit)
		r := decompose(t, holed, 3, Options{Starts: 3})
		if off := plainMisfit(withHoles(all, 0, unit), r.Model) / unit / unit; !r.Status.Converged() || off > 1e-8 || r.Warnings != nil {
			t.Errorf("unit %g: %v; off by %g; %v", unit, r.Result, off, r.Warnings)
		}
	}
}

func TestRowsWithNoCellAreAbsent(t *testing.T) {
	all, _ := planted(3, 0.05, long...)
	all = withHoles(all, 0.05, 1)
	var padded []*mat.Dense
	for _, x := range all {
		padded = append(padded, mat.NewDense(30, 9, append(slices.Clone(x.RawMatrix().Data), slices.Repeat([]float64{math.NaN()}, 270-len(x.RawMatrix().Data))...)))
	}
	if got, want := decompose(t, padded, 3, Options{}), decompose(t, all, 3, Options{}); !Near(got.F, want.F, 1e-9) {
		t.Errorf("%v, want %v", got.Result, want.Result)
	}
	WantError(t, ErrorOf(NewProblem(t.Context(), padded, 13, Options{})), "slice 7 has 12 rows")
	for _, x := range all {
		x.SetCol(4, slices.Repeat([]float64{math.NaN()}, x.RawMatrix().Rows))
	}
	if r := decompose(t, all, 3, Options{}); !slices.Contains(r.WarningKinds, warning.Undetermined) {
		t.Errorf("a column with no cell gives the warnings %v", r.Warnings)
	}
}

func TestOwnSlicesGetTheirScores(t *testing.T) {
	all, _ := planted(4, 0.05, long...)
	for _, o := range []Options{{}, {Nonnegative: true}, {Ridge: 0.2}} {
		for _, unit := range []float64{1, 1e30} {
			data := withHoles(all, 0.05, unit)
			o.Ridge, o.Start, o.Fixed = o.Ridge*math.Pow(unit, 4.0/3), nil, nil
			want := decompose(t, data, 3, o).Model
			o.Start, o.Fixed = &Model{Weights: want.Weights, H: want.H, C: want.C}, []int{modeH, modeC}
			r := decompose(t, data[2:4], 3, o)
			for index := range Indices([]int{2, 3}) {
				k, c := index[0], index[1]
				if got, want := r.Model.A.At(k, c)*r.Model.Weights[c], want.A.At(k+2, c)*want.Weights[c]; !Near(got, want, 1e-5) {
					t.Errorf("ridge %g, unit %g: the score %v is %g, want %g; %v", o.Ridge, unit, index, got, want, r.Result)
				}
			}
			if !r.Status.Converged() || !mat.Equal(r.Model.C, want.C) || !mat.Equal(r.Model.H, want.H) {
				t.Errorf("%v, or a fixed factor has changed", r.Result)
			}
		}
	}
	WantError(t, ErrorOf(NewProblem(t.Context(), all, 3, Options{Fixed: []int{2}})), "the start must have its factor")
}

func TestAutoRidgeStopsComponentsCancelling(t *testing.T) {
	// a⊗a⊗b + a⊗b⊗a + b⊗a⊗a has no best fit of rank 2, and so many slices of it have none by PARAFAC2.
	var all []*mat.Dense
	for k := range 6 {
		all = append(all, mat.NewDense(2, 2, []float64{float64(k), 1, 1, 0}))
	}
	o := Options{Settings: optim.Settings{MaxIterations: 1000}}
	if free := decompose(t, all, 2, o); !slices.Contains(free.WarningKinds, warning.Cancelling) {
		t.Fatalf("%v; %v", free.Result, free.Warnings)
	}
	o.AutoRidge = true
	if r := decompose(t, all, 2, o); !r.Status.Converged() || r.Ridge == 0 || r.Warnings != nil || r.RelError > 0.1 {
		t.Errorf("ridge %g: %v; error %g; %v", r.Ridge, r.Result, r.RelError, r.Warnings)
	}
}

func TestSurveyFindsThePlantedRankAndNoneInNoise(t *testing.T) {
	NeedSpeed(t)
	o := Options{Starts: 3, Settings: optim.Settings{MaxIterations: 300}}
	for seed := range uint64(2) {
		all, _ := planted(seed, 0.01, slices.Concat(long, long[:3])...)
		s := Must(SurveyRanks(t.Context(), all, []int{1, 2, 3, 4}, accel.Auto{}, o, nil))
		if s.Suggested != 3 || !(s.Ranks[2].SplitHalf > 0.9) {
			t.Errorf("seed %d: %s Split-half %g", seed, s.Reason, s.Ranks[2].SplitHalf)
		}
		rng := rand.New(rand.NewPCG(seed, 2))
		for k, x := range all {
			all[k] = random(x.RawMatrix().Rows, 9, rng.NormFloat64)
		}
		if s := Must(SurveyRanks(t.Context(), all, []int{1, 2}, accel.Auto{}, o, nil)); s.Suggested != 0 {
			t.Errorf("seed %d, noise: %s", seed, s.Reason)
		}
	}
}
