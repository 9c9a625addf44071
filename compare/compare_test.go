package compare_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/compare"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

func TestProfilesOfAWorkedTable(t *testing.T) {
	const failed = -1
	var results compare.Results
	for start, row := range [][]int{
		// a, b, c
		{10, 20, 40},
		{30, 30, failed}, // a tie
		{failed, 50, 25},
		{failed, failed, failed},
	} {
		for m, sweeps := range row {
			r := compare.Record{Start: start, Method: "abc"[m : m+1], Result: optim.Result{Status: optim.Converged, Sweeps: sweeps}}
			if sweeps == failed {
				r.Status, r.Sweeps = optim.Stalled, 1 // however cheap, a failure sets no standard
			}
			results = append(results, r)
		}
	}
	inf := math.Inf(1)
	got := results.Profiles(compare.Sweeps)
	if diff := cmp.Diff([]compare.Profile{
		{Method: "a", Ratios: []float64{1, 1, inf, inf}},
		{Method: "b", Ratios: []float64{1, 2, 2, inf}},
		{Method: "c", Ratios: []float64{1, 4, inf, inf}},
	}, got); diff != "" {
		t.Fatal(diff)
	}
	for tau, want := range map[float64][3]float64{1: {0.5, 0.25, 0.25}, 2: {0.5, 0.75, 0.25}, 3.9: {0.5, 0.75, 0.25}, 4: {0.5, 0.75, 0.5}, inf: {0.5, 0.75, 0.5}} {
		if shares := [3]float64{got[0].Within(tau), got[1].Within(tau), got[2].Within(tau)}; shares != want {
			t.Errorf("within %g: %v, want %v", tau, shares, want)
		}
	}
}

// jump is a method that goes straight to a point, or panics.
type jump struct {
	name string
	to   []float64
}

func (j jump) String() string { return j.name }

func (j jump) Start(*optim.Run) (optim.Step, error) {
	return func(next, _ *optim.Point) { next.Set(j.to[:1]) }, nil
}

// wells has minima at ±1, of which −1 is the lower.
func wells(start int) (optim.Problem, []float64, error) {
	if start == 1 {
		return optim.Problem{}, nil, errors.New("=no such start")
	}
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		v := x[0]
		grad[0] = (v*v - 1) * (4*v - 0.3)
		return (v*v-1)*(v*v-1) - 0.1*v*v*v + 0.3*v, nil
	})
	return optim.Problem{Objective: f, Preconditioner: precond.GradientStep(f, 0.05)}, []float64{-1.5}, nil
}

func mixedResults(t *testing.T) compare.Results {
	methods := []optim.Accelerator{jump{"panics", nil}, jump{`=high, "well"`, []float64{1}}, accel.Auto{}, compare.Unpreconditioned(lbfgs.Method{})}
	return Must(compare.Run(t.Context(), []compare.Problem{{Name: "@wells", New: wells, Starts: 2}}, methods, compare.Options{}))
}

func TestFailuresAndWorseMinimaAreRecorded(t *testing.T) {
	r := mixedResults(t)
	if len(r) != 8 || !strings.HasPrefix(r[0].Error, "panic") || r[7].Error != "=no such start" || r[7].Status != optim.Failed {
		t.Fatal(r)
	}
	if !r[1].WorseMinimum || r[2].WorseMinimum || !r[2].Status.Converged() || r[2].Sweeps == 0 || r[3].Sweeps != 0 || !r[3].Status.Converged() {
		t.Error(r)
	}
}

func TestCancellingKeepsWhatIsDone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := compare.Run(ctx, []compare.Problem{{New: valley, Starts: 3}}, []optim.Accelerator{accel.Auto{}},
		compare.Options{Progress: func(int, int, compare.Record) { cancel() }})
	if !errors.Is(err, context.Canceled) || len(r) != 3 || !r[0].Status.Converged() || r[2].Status != optim.Cancelled {
		t.Error(r, err)
	}
}

func TestTimedRunsMeasureNothing(t *testing.T) {
	var evaluations []int // of each fresh problem
	counted := func(start int) (optim.Problem, []float64, error) {
		p, x0, _ := valley(start)
		f, run := p.Objective, len(evaluations)
		evaluations = append(evaluations, 0)
		p.Objective = optim.ObjectiveFunc(func(x, grad []float64) (float64, error) { evaluations[run]++; return f.Evaluate(x, grad) })
		return p, x0, nil
	}
	r := Must(compare.Run(t.Context(), []compare.Problem{{New: counted}}, []optim.Accelerator{optim.Plain{}}, compare.Options{}))[0]
	// The timed run evaluates before its clock starts and after it stops.
	if len(evaluations) < 2 || evaluations[0] != r.Iterations+1 || evaluations[1] != 2 || r.Trace[0].Elapsed != 0 || r.Trace[r.Iterations].Elapsed != r.Elapsed {
		t.Errorf("evaluations %v for %v", evaluations, r.Result)
	}
}

func TestSaveAndLoad(t *testing.T) {
	want, dir := mixedResults(t), filepath.Join(t.TempDir(), "new")
	if err := want.Save(dir); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, Must(compare.Load(dir)), cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
	path := filepath.Join(dir, "results.csv")
	for _, row := range Rows(path) {
		for _, cell := range row {
			if strings.IndexAny(cell, "=@") == 0 {
				t.Errorf("a spreadsheet would run %q", cell)
			}
		}
	}
	text := string(Must(os.ReadFile(path)))
	for words, spoiled := range map[string]string{
		"first line":         "",
		`no column "sweeps"`: strings.Replace(text, "sweeps", "swoops", 1),
		"line 3":             strings.Replace(text, "converged,true", "done,true", 1),
		"number of fields":   text[:len(text)-30],
	} {
		if err := os.WriteFile(path, []byte(spoiled), 0o666); err != nil {
			t.Fatal(err)
		}
		WantError(t, ErrorOf(compare.Load(dir)), words)
	}
}

// The files in testdata were written by the first release, and must always open.
func TestFrozenFilesLoad(t *testing.T) {
	r := Must(compare.Load("testdata/v1"))
	if len(r) != 2 || r[0].Status != optim.IterationLimit || r[1].Method != "auto" || len(r[1].Trace) != r[1].Iterations+1 || r[1].Trace[3].F != r[1].F {
		t.Error(r)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(Must(os.ReadFile("testdata/v1/results.csv")), Must(os.ReadFile("testdata/v1/traces.csv")))
	f.Add(Must(os.ReadFile("testdata/v2/results.csv")), Must(os.ReadFile("testdata/v2/traces.csv")))
	f.Fuzz(func(t *testing.T, results, traces []byte) {
		dir := t.TempDir()
		if err := errors.Join(os.WriteFile(dir+"/results.csv", results, 0o666), os.WriteFile(dir+"/traces.csv", traces, 0o666)); err != nil {
			t.Fatal(err)
		}
		if r, err := compare.Load(dir); err == nil && !strings.Contains(r.String(), "method") {
			t.Error("no table")
		}
	})
}
