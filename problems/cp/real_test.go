package cp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nlprec/nlprec/accel/nesterov"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func TestKnownErrors(t *testing.T) {
	for _, c := range []struct {
		file          string
		rank          int
		options       Options
		want, rounded float64
	}{
		{"claus.npy", 3, Options{}, 0.02504852, 5e-9},
		{"claus.mat", 3, Options{Nonnegative: true}, 0.0251411, 5e-8},
		{"il2.npy", 2, Options{}, 0.3182452, 5e-8},
		{"sugar.mat", 3, Options{}, 0.057295, 5e-6},
		{"sugar.mat", 3, Options{Init: Random, Starts: 4, Settings: optim.Settings{MaxIterations: 300}}, 0.057295, 5e-6},
	} {
		if r := decompose(t, Data(t, c.file), c.rank, c.options); !r.Status.Converged() || math.Abs(r.RelError-c.want) > c.rounded || len(r.Warnings) > 0 {
			t.Errorf("%s: error %.9f, %v, %q", c.file, r.RelError, r.Result, r.Warnings)
		}
	}
}

func TestClaus(t *testing.T) {
	claus := Data(t, "claus.npy").(*tensor.Dense)
	fast, slow := Must(Decompose(t.Context(), claus, 3, nesterov.Method{}, Options{})), Must(Decompose(t.Context(), claus, 3, optim.Plain{}, Options{}))
	if !Near(fast.F, 722554.8898, 1e-10) || 2*fast.Sweeps >= slow.Sweeps {
		t.Errorf("%v, and plain %v", fast.Result, slow.Result)
	}
	y := Must(tensorio.Read(DataPath(t, "claus.mat"), tensorio.Options{Var: "y"})).Tensor.(*tensor.Dense)
	for acid := range 3 {
		best := 0.0
		for r := range 3 {
			best = max(best, stat.Correlation(mat.Col(nil, acid, mat.NewDense(5, 3, y.Data())), mat.Col(nil, r, fast.Model.Factors[0]), nil))
		}
		if best < 0.998 {
			t.Errorf("concentration %d correlates at %g", acid, best)
		}
	}
	if right, high := Must(CoreConsistency(claus, fast.Model)), Must(CoreConsistency(claus, decompose(t, claus, 5, Options{}).Model)); right < 99 || high > 50 {
		t.Errorf("core consistency %g at rank 3, and %g at rank 5", right, high)
	}
	for _, scale := range []float64{1e100, 1e-200} {
		if floats.Scale(scale, claus.Data()); !Near(decompose(t, claus, 3, Options{}).RelError, fast.RelError, 1e-9) {
			t.Errorf("scaling by %g changes the error", scale)
		}
	}
}

func TestEnron(t *testing.T) {
	o := Options{Starts: 20, Settings: optim.Settings{Trace: true}}
	dense, sparse := decompose(t, Data(t, "enron.npy"), 10, o), decompose(t, Data(t, "enron.tns"), 10, o)
	if !Near(dense.F, 79832.5, 1e-6) || !slices.EqualFunc(dense.Trace, sparse.Trace, func(a, b optim.Iteration) bool { return a.F == b.F }) {
		t.Errorf("from .npy %v, and from .tns %v", dense.Result, sparse.Result)
	}
}

func TestCovidDiverges(t *testing.T) {
	r := decompose(t, Data(t, "covid.npy"), 3, Options{Starts: 20, Settings: optim.Settings{MaxIterations: 1000}})
	if math.Abs(r.F-7791.25) > 0.01 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "diverge") {
		t.Errorf("%v, %q", r.Result, r.Warnings)
	}
}
