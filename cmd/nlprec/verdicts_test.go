package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

var testdata = Must(filepath.Abs("testdata"))

// withCases is workspace with copies of some files of testdata.
func withCases(t *testing.T, names ...string) {
	workspace(t)
	for _, name := range names {
		put(t, name, string(Must(os.ReadFile(filepath.Join(testdata, name)))))
	}
}

var tableCases = Must(filepath.Abs("../../tensor/tensorio/testdata/cases"))

// withTables is workspace with copies of the files that the readers are tested on.
func withTables(t *testing.T) {
	workspace(t)
	if err := os.CopyFS(".", os.DirFS(tableCases)); err != nil {
		t.Fatal(err)
	}
}

// says returns all that a command prints, which has to include the words.
func says(t *testing.T, wantCode int, line string, words ...string) string {
	t.Helper()
	code, stdout, stderr := nlprec(t.Context(), line)
	if code != wantCode || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(stdout+stderr, w) }) {
		t.Errorf("%s: want exit %d and %q, got %d\n%s%s", line, wantCode, words, code, stdout, stderr)
	}
	return stdout + stderr
}

func put(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestStationaryStartsAreLeft(t *testing.T) {
	withCases(t, "zero_core.tns", "scattered.tns")
	for line, most := range map[string]float64{
		"tucker zero_core.tns --ranks 1,1,1":   math.Sqrt(5.0/6) + 1e-9, // one of six equal entries
		"cp zero_core.tns --rank 1 --init svd": math.Sqrt(5.0/6) + 1e-9,
		"parafac2 zero_core.tns --rank 1":      math.Sqrt(5.0 / 6),
		"parafac2 scattered.tns --rank 2":      0.995,
		"tucker scattered.tns --ranks 2,2,2":   0.995,
		"cp scattered.tns --rank 2 --init svd": 0.995,
	} {
		if r := fitted(t, exitOK, line); r.RelError > most || len(r.Warnings) > 0 {
			t.Errorf("%s: %+v", line, r)
		}
	}
}

func TestUndeterminedCellsStayMissing(t *testing.T) {
	withCases(t, "empty_slice.npy")
	for _, model := range []string{"cp empty_slice.npy --rank 2", "tucker empty_slice.npy --ranks 2,2,2"} {
		r := fitted(t, exitOK, model+" --completed c.npy")
		if !slices.Equal(r.WarningKinds, []warning.Kind{warning.Undetermined}) || !strings.Contains(r.Warnings[0], "mode 2, slice 4") {
			t.Errorf("%s: %q", model, r.Warnings)
		}
		completed := Must(tensorio.Read("c.npy", tensorio.Options{})).Tensor.(*tensor.Dense)
		if completed.Missing() != 8*7 || !math.IsNaN(completed.At(3, 3, 4)) {
			t.Errorf("%s: %d cells are left missing", model, completed.Missing())
		}
	}
}

func TestEachCauseHasOneWarning(t *testing.T) {
	withCases(t, "zeros_in_holes.npy", "is_missing.npy", "saturated.npy", "late_start.npy")
	for _, c := range []struct {
		line, data string
		kind       warning.Kind
		words      string
	}{
		{line: "cp zeros_in_holes.npy --mask is_missing.npy --rank 2", kind: warning.ConstantData, words: "inverted"},
		{line: "tucker zeros_in_holes.npy --mask is_missing.npy --ranks 2,2,2", kind: warning.ConstantData, words: "every observed cell is 0"},
		{line: "cp zeros_in_holes.npy --mask is_missing.npy --rank 2 --loss poisson", kind: warning.ConstantData, words: "inverted"},
		{line: "cp saturated.npy --rank 2"},
		{line: "cp late_start.npy --rank 3"},
		{line: "cp --rank 3 --max-iter 500", data: "il2.npy", kind: warning.Cancelling, words: "--ridge auto"},
		{line: "cp --rank 10 --max-iter 600", data: "fmri.mat", kind: warning.Cancelling, words: "--ridge auto"},
		{line: "cp --rank 5 --ridge 1744 --sweep als", data: "claus.npy", kind: warning.UnusedComponent, words: "lower the ridge"},
		{line: "cp --rank 2 --nonneg", data: "covid.npy", kind: warning.NegativeData, words: "46% of the cells"},
		{line: "cp --rank 3 --nonneg", data: "claus.npy"},
	} {
		t.Run(c.line, func(t *testing.T) {
			if c.data != "" {
				NeedSpeed(t)
				c.line += " " + DataPath(t, c.data)
			}
			_, stdout, stderr := nlprec(t.Context(), c.line+" --json")
			if strings.Count(stderr, "warning:") != min(len(c.kind), 1) || !strings.Contains(stderr, c.words) || !strings.Contains(stdout, string(c.kind)) {
				t.Errorf("%s%s", stdout, stderr)
			}
		})
	}
}

func TestHugeShapesAreRefused(t *testing.T) {
	withCases(t, "huge_index.tns")
	for _, line := range []string{
		"tucker huge_index.tns --rel-error 0.1", "tucker huge_index.tns --ranks 2,2,2", "cp huge_index.tns --rank 100",
		"cp huge_index.tns --rank 100 --loss poisson",
	} {
		if code, _, stderr := nlprec(t.Context(), line); code != exitError || !strings.Contains(stderr, "memory") {
			t.Errorf("%s: exit %d, %s", line, code, stderr)
		}
	}
}

func TestNoResultReplacesAnInput(t *testing.T) {
	workspace(t)
	const table = "a,b,value\nx,u,1\nx,v,2\ny,u,3\ny,v,5\n"
	for _, name := range []string{"run.weights.csv", "run.factor7.csv", "results.csv"} {
		put(t, name, table)
	}
	fitted(t, exitOK, "cp data.npy --rank 2 --out m.npz --out m.csv")
	for _, line := range []string{
		"cp run.weights.csv --rank 1 --out run.csv", "tucker run.factor7.csv --ranks 1,1 --out run.csv",
		"cp data.npy --rank 2 --match m.npz --out m.npz", "cp data.npy --start m.csv --trace m.factor0.csv",
		"cp data.npy --rank 2 --out n.csv --trace n.factor1.csv", "cp results.csv --rank 1 --influence ./results.csv",
		"compare results.csv --rank 1 --out .", "rank results.csv --out results.csv",
	} {
		if code, _, stderr := nlprec(t.Context(), line); code != exitUsage || !strings.Contains(stderr, "written") {
			t.Errorf("%s: exit %d, %s", line, code, stderr)
		}
	}
	if string(Must(os.ReadFile("run.weights.csv"))) != table {
		t.Error("an input has changed")
	}
	fitted(t, exitOK, "cp data.npy --start m.npz --out m.npz --checkpoint m.npz")
}

func TestNoStaleTables(t *testing.T) {
	workspace(t)
	fitted(t, exitOK, "tucker data.npy --ranks 2,2,2 --out m.csv")
	fitted(t, exitOK, "cp data.npy --rank 2 --out m.csv")
	if _, err := os.Stat("m.core.csv"); err == nil {
		t.Error("the core of the older model is still there")
	}
}

func TestMatchOnChosenModes(t *testing.T) {
	withCases(t, "half_a.npy", "half_b.npy", "half_c.npy")
	fitted(t, exitOK, "cp half_a.npy --rank 3 --out a.npz")
	for _, half := range []string{"half_b.npy", "half_c.npy"} {
		if r := fitted(t, exitOK, "cp "+half+" --rank 3 --match a.npz --match-modes 1,2"); *r.FactorMatch < 0.999 {
			t.Errorf("%s: score %g", half, *r.FactorMatch)
		}
	}
	if code, stdout, stderr := nlprec(t.Context(), "cp half_c.npy --rank 3 --match a.npz"); code != exitError || stdout != "" || !strings.Contains(stderr, "--match-modes") {
		t.Errorf("exit %d, %s%s", code, stdout, stderr)
	}
}

func TestSummary(t *testing.T) {
	workspace(t)
	for line, words := range map[string][]string{
		"cp data.npy --rank 3 --influence i.csv":             {"other minima may exist", "component sizes   0: ", "   2: "},
		"cp data.npy --rank 3 --starts auto --ridge auto":    {"16, of which 16 reached", "ridge             none"},
		"tucker data.npy --ranks 3,3,3 --starts auto":        {"16, of which 16 reached"},
		"cp data.npy --rank 3 --nonneg-modes 1,2 --starts 3": {"3, of which"},
	} {
		if _, stdout, stderr := nlprec(t.Context(), line); slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(stdout, w) }) {
			t.Errorf("%s:\n%s%s", line, stdout, stderr)
		}
	}
	shares, leverages := 0.0, 0.0
	for _, row := range Rows("i.csv") {
		shares, leverages = shares+row.Number("residual_share"), leverages+row.Number("leverage")
	}
	if !Near(shares, 3, 1e-12) || !Near(leverages, 9, 1e-12) {
		t.Errorf("over three modes, the shares add up to %g and the leverages to %g", shares, leverages)
	}
}

func TestRank(t *testing.T) {
	workspace(t)
	code, stdout, stderr := nlprec(t.Context(), "rank data.npy --ranks 1-3,4 --json --out r.csv --plot r.svg")
	var r job.SurveyReport
	if err := json.Unmarshal([]byte(stdout), &r); err != nil || code != exitOK || r.Suggested == nil || *r.Suggested != 3 || len(r.Ranks) != 4 || r.Ranks[0].SplitHalf != nil {
		t.Fatalf("exit %d, %v\n%s%s", code, err, stdout, stderr)
	}
	if rows := Rows("r.csv"); rows[2].Number("held_out_error") != *r.Ranks[2].HeldOutError || rows[2]["suggested"] != "true" || !strings.Contains(string(Must(os.ReadFile("r.svg"))), "suggested rank: 3") {
		t.Errorf("the table is %v", rows)
	}
	if err := tensorio.Write("noise.npy", Gaussian(1, 12, 11, 10)); err != nil {
		t.Fatal(err)
	}
	for flag, want := range map[string]string{"--json": `"suggested":null`, "": "suggested rank: none"} {
		if code, stdout, _ := nlprec(t.Context(), "rank noise.npy --ranks 1-2 "+flag); code != exitOK || !strings.Contains(stdout, want) {
			t.Errorf("exit %d, %s", code, stdout)
		}
	}
	for _, line := range []string{"rank", "rank data.npy --ranks 3-1", "rank data.npy --ranks 0", "rank data.npy --ranks 1-99999999999", "rank data.npy --out r.npz", "compare --starts auto"} {
		if code, _, _ := nlprec(t.Context(), line); code != exitUsage {
			t.Errorf("%s: exit %d", line, code)
		}
	}
}
