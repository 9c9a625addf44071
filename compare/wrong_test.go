package compare_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
)

// judged has a method that jumps to the higher well, one that finds the lower, and one that fails.
func judged(t *testing.T, right func(k int, x []float64) bool) compare.Results {
	methods := []optim.Accelerator{jump{"high", []float64{1}}, accel.Auto{}, jump{"panics", nil}}
	return Must(compare.Run(t.Context(), []compare.Problem{{Name: "wells", New: wells, Right: right}}, methods, compare.Options{}))
}

func inLowerWell(_ int, x []float64) bool { return x[0] < 0 }

func TestAWrongAnswerIsAFailure(t *testing.T) {
	r := judged(t, inLowerWell)
	if !r[0].Wrong || !r[0].Status.Converged() || r[1].Wrong || r[2].Wrong || r[0].X != nil || r[0].Iterations >= r[1].Iterations {
		t.Fatal(r)
	}
	inf := math.Inf(1)
	if diff := cmp.Diff([]compare.Profile{
		{Method: "high", Ratios: []float64{inf}},
		{Method: "auto", Ratios: []float64{1}}, // though the wrong answer was cheaper
		{Method: "panics", Ratios: []float64{inf}},
	}, r.Profiles(compare.Iterations)); diff != "" {
		t.Error(diff)
	}
}

func TestAWrongAnswerMakesNoMinimumWorse(t *testing.T) {
	if r := judged(t, func(_ int, x []float64) bool { return x[0] > 0 }); r[0].WorseMinimum || !r[1].Wrong {
		t.Error(r)
	}
}

func TestTheTableShowsWrongAnswersOnlyIfThereAreAny(t *testing.T) {
	lines := strings.Split(judged(t, inLowerWell).String(), "\n")
	if !strings.Contains(lines[0], "converged  wrong answer  worse") ||
		!slices.Equal(strings.Fields(lines[1])[:3], []string{"high", "1/1", "1"}) || !slices.Equal(strings.Fields(lines[2])[:3], []string{"auto", "1/1", "0"}) {
		t.Error(lines)
	}
	if table := judged(t, nil).String(); !strings.Contains(table, "converged  worse minimum") {
		t.Error(table)
	}
}

func TestRightSeesEachConvergedRunOnce(t *testing.T) {
	var starts []int
	p := compare.Problem{New: wells, Starts: 3, Right: func(k int, _ []float64) bool { starts = append(starts, k); return true }}
	if Must(compare.Run(t.Context(), []compare.Problem{p}, []optim.Accelerator{accel.Auto{}}, compare.Options{})); !slices.Equal(starts, []int{0, 2}) {
		t.Error(starts)
	}
}

func TestAPanicInRightIsRecorded(t *testing.T) {
	if r := judged(t, func(int, []float64) bool { panic("no judge") })[1]; r.Error != "panic: no judge" || r.Status != optim.Failed {
		t.Error(r)
	}
}

func TestWrongAnswersAreSaved(t *testing.T) {
	want, dir := judged(t, inLowerWell), t.TempDir()
	if err := want.Save(dir); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, Must(compare.Load(dir)), cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
	if text := string(Must(os.ReadFile(filepath.Join(dir, "results.csv")))); !strings.Contains(text, ",error,wrong_answer\n") {
		t.Error(text)
	}
}

// The second version of results.csv added wrong_answer. Its sample must always open too.
func TestFrozenFilesOfTheSecondVersionLoad(t *testing.T) {
	r := Must(compare.Load("testdata/v2"))
	if len(r) != 3 || !r[0].Wrong || !r[0].Status.Converged() || r[1].Wrong || len(r[1].Trace) != r[1].Iterations+1 || r[2].Error == "" {
		t.Error(r)
	}
	if slices.ContainsFunc(Must(compare.Load("testdata/v1")), func(r compare.Record) bool { return r.Wrong }) {
		t.Error("the first version has a wrong answer")
	}
}
