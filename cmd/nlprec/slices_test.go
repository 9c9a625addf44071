package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func TestSlicesOfUnequalLength(t *testing.T) {
	withTables(t)
	lines := strings.SplitAfter(string(Must(os.ReadFile("ragged.csv"))), "\n")
	put(t, "holed.csv", strings.Join(slices.Delete(slices.Clone(lines), 6, 7), ""))
	for _, input := range []string{
		"ragged.csv", "slice_cells.mat", "slice_cells.mat --var X", "holed.csv --absent missing", "ragged.csv --modes sensor,batch,time --slice-mode 1 --shift-mode 2",
	} {
		code, _, stderr := nlprec(t.Context(), "parafac2 --rank 2 --out m.npz "+input)
		m := Must(tensorio.ReadModel("m.npz"))
		var rows []int
		for _, own := range m.Slices {
			rows = append(rows, own.RawMatrix().Rows)
		}
		if code != exitOK || strings.Contains(stderr, "warning") || !slices.Equal(rows, []int{8, 6, 7, 5, 8}) || !floats.EqualApprox(m.Weights, []float64{4.1497, 3.561}, 1e-4) {
			t.Errorf("%s: exit %d, %v rows, weights %v; %s", input, code, rows, m.Weights, stderr)
		}
	}
	var survey job.SurveyReport
	_, stdout, stderr := nlprec(t.Context(), "rank ragged.csv --model parafac2 --ranks 1-3 --starts 2 --max-iter 300 --json --plot r.svg")
	if json.Unmarshal([]byte(stdout), &survey) != nil || survey.Suggested == nil || *survey.Suggested != 2 {
		t.Error(stdout, stderr)
	}
	for line, words := range map[string]string{
		"parafac2 slice_cells.mat --rank 2 --shift-mode 2":             "differ only in their columns",
		"parafac2 slice_cells.mat --rank 2 --slice-mode 2":             "they are mode 0",
		"parafac2 ragged.csv --rank 2 --slice-mode 1 --shift-mode 1":   "two of the modes",
		"parafac2 ragged.csv --rank 2 --match m.npz --match-modes 1,2": "a factor of its own",
		"parafac2 ragged.csv --rank 2 --fix 2":                         "--fix needs --start",
		"rank ragged.csv --model parafac2 --loss huber":                "are for CP",
		"rank ragged.csv --model parafac2":                             "slice 3 has 5 rows",
		"rank ragged.csv --slice-mode 1":                               "--model parafac2",
		"rank ragged.csv --model tucker":                               "cp or parafac2",
	} {
		if code, _, stderr := nlprec(t.Context(), line); code == exitOK || !strings.Contains(stderr, words) {
			t.Errorf("%s: exit %d, %s", line, code, stderr)
		}
	}
}

func TestNewSlicesAreScoredAndMatchedByLabel(t *testing.T) {
	withTables(t)
	fitted(t, exitOK, "parafac2 ragged.csv --rank 2 --out m.npz")
	want := byLabel("m.npz")
	table := "time,v3,v0,v2\n" // in another order, and without v1
	for at, rows := 0, Rows("ragged.csv"); at < len(rows); at += 4 {
		if rows[at]["batch"] == "b2" {
			table += fmt.Sprintf("t%s,%s,%s,%s\n", rows[at]["time"], rows[at+3]["value"], rows[at]["value"], rows[at+2]["value"])
		}
	}
	put(t, "x.csv", table)
	put(t, "y.csv", table)
	fitted(t, exitOK, "parafac2 x.csv y.csv --start m.npz --fix 1,2 --out s.npz")
	if got := byLabel("s.npz"); !cmp.Equal(got["file=y"], want["batch=b2"], closely) {
		t.Errorf("the scores are %v, want %v", got["file=y"], want["batch=b2"])
	}
	if r := fitted(t, exitOK, "parafac2 slice_cells.mat --rank 2 --init random --starts 4 --match m.npz"); *r.FactorMatch < 1-1e-6 {
		t.Errorf("the match is %g", *r.FactorMatch)
	}
	put(t, "x.csv", strings.Replace(table, "v3", "v9", 1))
	put(t, "y.csv", strings.Replace(table, "v3", "v9", 1))
	if _, _, stderr := nlprec(t.Context(), "parafac2 x.csv y.csv --start m.npz --fix 1,2"); !strings.Contains(stderr, `"v9"`) || !strings.Contains(stderr, "--ignore-labels") {
		t.Error(stderr)
	}
}

func TestAnyModesMayBeSlicedAndShift(t *testing.T) {
	data := workspace(t)
	shape := data.Shape()
	var want job.Report
	for k, modes := range [][3]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}, {0, 2, 1}} { // where each of the data's modes goes
		moved := func(index []int) []int {
			to := make([]int, 3)
			for n, i := range index {
				to[modes[n]] = i
			}
			return to
		}
		other, mask := Constant(0, moved(shape)...), Constant(1, moved(shape)...)
		for index := range Indices(shape) {
			other.Set(data.At(index...), moved(index)...)
		}
		mask.Set(0, moved([]int{1, 2, 3})...)
		if err := errors.Join(tensorio.Write("other.npy", other), tensorio.Write("mask.npy", mask)); err != nil {
			t.Fatal(err)
		}
		line := fmt.Sprintf("parafac2 other.npy --rank 2 --ridge 0.01 --init svd --slice-mode %d --shift-mode %d", modes[0], modes[1])
		got := fitted(t, exitOK, line+" --mask mask.npy --completed full.npy")
		if k == 0 {
			want = got
		}
		full := Must(tensorio.Read("full.npy", tensorio.Options{})).Tensor.(*tensor.Dense)
		guess := full.At(moved([]int{1, 2, 3})...)
		full.Set(data.At(1, 2, 3), moved([]int{1, 2, 3})...)
		if !Near(got.F, want.F, 1e-9) || math.IsNaN(guess) || guess == data.At(1, 2, 3) || !slices.Equal(full.Data(), other.Data()) {
			t.Errorf("%v: f = %g, want %g; the missing cell is %g", modes, got.F, want.F, guess)
		}
	}
}
