package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// runs writes a folder of matrices with 4 columns, in which two peaks drift.
func runs(t *testing.T) {
	if err := os.Mkdir("runs", 0o777); err != nil {
		t.Fatal(err)
	}
	for k, length := range []int{30, 34, 31, 37, 33} {
		text := "time,a,b,c,d\n"
		for i := range length {
			u, v := float64(k+1)*math.Exp(-math.Pow(float64(i-10-k)/2, 2)), float64(3+k%3)*math.Exp(-math.Pow(float64(i-13-k)/2, 2))
			text += fmt.Sprintf("t%d,%.12f,%.12f,%.12f,%.12f\n", i, u+v/3, 2*u+v, u/2+3*v, u+v)
		}
		put(t, fmt.Sprintf("runs/run%d.csv", k), text)
	}
}

func TestPARAFAC2(t *testing.T) {
	workspace(t)
	runs(t)
	r := fitted(t, exitOK, "parafac2 runs --rank 2 --nonneg --starts 4 --out p.npz --out p.mat --out p.csv --plot p.svg")
	m, rows := Must(tensorio.ReadModel("p.mat")), Rows("p.slices.csv")
	if r.RelError > 1e-6 || m.Kind != tensorio.PARAFAC2 || m.Slices[3].RawMatrix().Rows != 37 || m.SliceLabels[3][36] != "t36" || m.Labels[2][3] != "d" ||
		len(rows) != 165 || rows[30]["file"] != "run1" || rows[30].Number("component1") != m.Slices[1].At(0, 1) {
		t.Errorf("%+v; %d rows, of which one is %v", r, len(rows), rows[30])
	}
	if again := fitted(t, exitOK, "parafac2 runs --start p.npz --nonneg"); again.Iterations > 1 {
		t.Errorf("from the model: %+v", again)
	}
	fitted(t, exitOK, "cp data.npy --rank 2 --out p.csv")
	if stale := Must(filepath.Glob("p.[sk]*.csv")); len(stale) > 0 {
		t.Errorf("%q are left", stale)
	}
	put(t, "runs/run9.csv", "time,a,b,c,x\nt0,1.5,2.5,3.5,4.5\nt1,2.5,1.5,0.5,3.25\n")
	r = fitted(t, exitOK, "parafac2 --rank 2 --completed full.npy "+filepath.Join(testdata, "empty_slice.npy"))
	if missing := job.Missing(Must(tensorio.Read("full.npy", tensorio.Options{})).Tensor); missing != 8*7 || len(r.Warnings) != 1 {
		t.Errorf("a column with no cell leaves %d cells missing, with the warnings %q", missing, r.Warnings)
	}
	for line, words := range map[string]string{
		"parafac2 runs --rank 2": "run9.csv", "parafac2 runs/run0.csv --rank 2": "three modes",
		"parafac2 data.npy --rank 12": "fewer than the rank", "parafac2 data.npy": "--rank", "parafac2 runs --rank 2 --trace runs/run0.csv": "overwritten",
	} {
		if code, _, stderr := nlprec(t.Context(), line); code == exitOK || !strings.Contains(stderr, words) {
			t.Errorf("%s: exit %d, %s", line, code, stderr)
		}
	}
}

func TestPoissonLoss(t *testing.T) {
	withCases(t, "zero_core.tns", "scattered.tns", "empty_slice.npy", "saturated.npy")
	for _, line := range []string{"cp zero_core.tns --rank 1 --init svd", "cp scattered.tns --rank 2 --starts 3"} {
		if r := fitted(t, exitOK, line+" --loss poisson"); !(*r.Deviance > 0) {
			t.Errorf("%s: %+v", line, r)
		}
	}
	if r := fitted(t, exitOK, "cp empty_slice.npy --rank 2 --loss poisson"); !slices.Equal(r.WarningKinds, []warning.Kind{warning.Undetermined}) {
		t.Errorf("%+v", r)
	}
	// Its tails are far below rounding, so the run may stall; but it is exact, and has not run away.
	var r job.Report
	if _, stdout, _ := nlprec(t.Context(), "cp saturated.npy --rank 2 --loss poisson --json"); json.Unmarshal([]byte(stdout), &r) != nil || r.RelError > 1e-8 || len(r.Warnings) > 0 {
		t.Error(stdout)
	}
	if code, _, stderr := nlprec(t.Context(), "cp data.npy --rank 2 --loss poisson"); code != exitError || !strings.Contains(stderr, "index [0 ") {
		t.Errorf("exit %d, %s", code, stderr)
	}
}

func TestOneKindIsNotTakenForAnother(t *testing.T) {
	withCases(t, "zero_core.tns")
	commands := map[string]string{"cp": "cp", "poisson-cp": "cp --loss poisson", "tucker": "tucker", "parafac2": "parafac2"}
	for kind, command := range commands {
		rank := map[bool]string{true: " --ranks 1,1,1", false: " --rank 1"}[kind == "tucker"]
		if fitted(t, exitOK, command+rank+" zero_core.tns --out "+kind+".npz"); string(Must(tensorio.ReadModel(kind+".npz")).Kind) != kind {
			t.Errorf("the model of %s does not say so", command)
		}
	}
	for kind := range commands {
		for wanted, command := range commands {
			code, _, stderr := nlprec(t.Context(), command+" zero_core.tns --start "+kind+".npz")
			if suits := kind == wanted || kind == "cp" && wanted == "tucker"; suits != (code == exitOK) || !suits && !strings.Contains(stderr, "nlprec "+commands[kind]) {
				t.Errorf("%s from a %s model: exit %d, %s", command, kind, code, stderr)
			}
		}
	}
}

func TestFewObservedCellsStayAList(t *testing.T) {
	workspace(t)
	var text strings.Builder
	for index := range Indices([]int{6, 6, 6}) {
		fmt.Fprintln(&text, 1+index[0]*3999, 1+index[1]*1999, 1+index[2]*99, index[0]*(1+index[1])*(2+index[2]))
	}
	put(t, "few.tns", text.String())
	if _, _, stderr := nlprec(t.Context(), "info few.tns --absent missing --json"); !strings.Contains(stderr, "216 cells observed") {
		t.Error(stderr)
	}
	if r := fitted(t, exitOK, "cp few.tns --absent missing --rank 1"); r.RelError > 1e-6 || r.WarningKinds[0] != warning.Undetermined {
		t.Errorf("%+v", r)
	}
}
