package tensorio

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/tensor"
)

// frozenModels are those in testdata. Files that a release wrote must open in
// all later ones, so neither the models nor the files ever change.
func frozenModels() map[string]Model {
	a := mat.NewDense(2, 2, []float64{1, 2, 3, 4})
	view := mat.NewDense(3, 3, []float64{0.1, -0.2, 9, 0.3, 1e-300, 9, 5, 6, 9}).Slice(0, 3, 0, 2).(*mat.Dense)
	return map[string]Model{
		"cp":     {Factors: []*mat.Dense{a, view, mat.NewDense(1, 2, []float64{7, 8})}, Weights: []float64{2.5, 0.5}},
		"tucker": {Factors: []*mat.Dense{a, view, mat.NewDense(2, 1, []float64{7, 8})}, Core: must(tensor.NewDense([]int{2, 2, 1}, count(4)))},
	}
}

func TestModelFiles(t *testing.T) {
	for name, want := range frozenModels() {
		for _, ext := range []string{".npz", ".mat"} {
			fresh, again := filepath.Join(t.TempDir(), name+ext), filepath.Join(t.TempDir(), "other"+ext)
			must(0, WriteModel(fresh, want))
			must(0, WriteModel(again, want))
			if !cmp.Equal(must(os.ReadFile(fresh)), must(os.ReadFile(again))) {
				t.Errorf("%s%s differs between writes", name, ext)
			}
			for _, path := range []string{fresh, filepath.Join("testdata", name+ext)} {
				if diff := cmp.Diff(want.arrays(), must(ReadModel(path)).arrays()); diff != "" {
					t.Errorf("%s (-want +got):\n%s", path, diff)
				}
			}
		}
	}
}

func labelledModel() Model {
	m := frozenModels()["cp"]
	m.ModeNames, m.Labels = []string{"site", "", "λ"}, [][]string{{"=1+1", "東京 🌾"}, nil, {"250"}}
	return m
}

func TestModelFilesKeepLabels(t *testing.T) {
	want := labelledModel()
	for _, ext := range []string{".npz", ".mat"} {
		fresh := filepath.Join(t.TempDir(), "m"+ext)
		must(0, WriteModel(fresh, want))
		for _, path := range []string{fresh, filepath.Join("testdata", "labelled"+ext)} {
			got := must(ReadModel(path))
			if !cmp.Equal(got.Labels, want.Labels) || !cmp.Equal(got.ModeNames, want.ModeNames) || !cmp.Equal(got.arrays(), want.arrays()) {
				t.Errorf("%s has the names %q and the labels %q", path, got.ModeNames, got.Labels)
			}
		}
		must(0, WriteModel(fresh, frozenModels()["cp"]))
		if !cmp.Equal(must(os.ReadFile(fresh)), must(os.ReadFile(filepath.Join("testdata", "cp"+ext)))) {
			t.Errorf("a model without labels has new bytes as %s", ext)
		}
	}
}

// Octave and SciPy open testdata/cells.mat with its labels whole.
func TestLabelsBeyondASCIIAreCellsInMATFiles(t *testing.T) {
	want, fresh := labelledModel(), filepath.Join(t.TempDir(), "m.mat")
	want.Kind = CP
	must(0, WriteModel(fresh, want))
	frozen := filepath.Join("testdata", "cells.mat")
	if !cmp.Equal(must(os.ReadFile(fresh)), must(os.ReadFile(frozen))) {
		t.Error("the model has new bytes")
	}
	// Octave saves the cells again in its own way, and compresses them.
	for _, path := range []string{frozen, filepath.Join("testdata", "cells_octave.mat")} {
		if got := must(ReadModel(path)); !cmp.Equal(got.Labels, want.Labels) || !cmp.Equal(got.ModeNames, want.ModeNames) || got.Kind != CP {
			t.Errorf("%s has the kind %q, the names %q and the labels %q", path, got.Kind, got.ModeNames, got.Labels)
		}
	}
}

func TestOneLabelBeyondASCIIMakesCells(t *testing.T) {
	f, path := must(Read(casePath("octave_labels.csv"), Options{})), filepath.Join(t.TempDir(), "m.mat")
	factor := mat.NewDense(2, 1, nil)
	must(0, WriteModel(path, Model{Factors: []*mat.Dense{factor, factor}, ModeNames: f.ModeNames, Labels: f.Labels}))
	if row := encode(le, utf16.Encode([]rune("Köln"))...); !strings.Contains(string(must(os.ReadFile(path))), row) || !cmp.Equal(must(ReadModel(path)).Labels, f.Labels) {
		t.Error("the labels are not rows in UTF-16, or do not read back")
	}
}

func TestCellsOfLabelsHaveNoLimit(t *testing.T) {
	labels := spelled(20_000, func(i int) string { return fmt.Sprint("Köln ", i) })
	path, factor := filepath.Join(t.TempDir(), "m.mat"), mat.NewDense(len(labels), 1, nil)
	must(0, WriteModel(path, Model{Factors: []*mat.Dense{factor, factor}, Labels: [][]string{labels, nil}}))
	if got := must(ReadModel(path)).Labels; got == nil || !slices.Equal(got[0], labels) {
		t.Error("the labels are lost")
	}
}

func TestReadModelChecks(t *testing.T) {
	matrix := npyOf("2, 2", 1, 2, 3, 4)
	with := func(members ...string) string {
		return zipped(append(members, "factor0.npy", matrix, "factor1.npy", matrix)...)
	}
	if _, err := ReadModel(tempFile(t, with("notes.npy", npyFile("<U3", "False", "", "")))); err != nil {
		t.Errorf("a model without weights, with an unknown array: %v", err)
	}
	for want, content := range map[string]string{
		"no array factor0":    zipped("x.npy", matrix),
		"no array factor2":    with("factor3.npy", matrix),
		"must agree":          with("factor2.npy", npyOf("1, 3", 1, 2, 3)),
		"not a matrix":        with("factor2.npy", npyOf("1, 2, 1", 1, 2)),
		"factor2 holds NaN":   with("factor2.npy", npyOf("1, 2", 1, nan)),
		"1 weights for 2":     with("weights.npy", npyOf("1,", 1)),
		"not a vector":        with("weights.npy", matrix),
		"the core is 1×2":     with("core.npy", npyOf("1, 2", 1, 2)),
		"not both":            with("core.npy", matrix, "weights.npy", npyOf("2,", 1, 2)),
		"and this is neither": matrix,
	} {
		_, err := ReadModel(tempFile(t, content))
		wantError(t, err, want)
	}
}

func TestModelTables(t *testing.T) {
	dir := t.TempDir()
	for name, m := range frozenModels() {
		m.ModeNames, m.Labels = []string{"@site", "", "year"}, [][]string{{"=1+1", "a, b"}, nil, nil}
		must(0, WriteModel(filepath.Join(dir, name+".csv"), m))
	}
	for name, want := range map[string]string{
		"cp.factor0.csv": "'@site,component0,component1\n'=1+1,1,2\n\"a, b\",3,4\n",
		"cp.factor1.csv": "mode1,component0,component1\n0,0.1,-0.2\n1,0.3,1e-300\n2,5,6\n",
		"cp.weights.csv": "component,weight\ncomponent0,2.5\ncomponent1,0.5\n",
	} {
		if diff := cmp.Diff(want, string(must(os.ReadFile(filepath.Join(dir, name))))); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
	core := must(Read(filepath.Join(dir, "tucker.core.csv"), Options{})).Tensor
	if !cmp.Equal(core.Shape(), []int{2, 2, 1}) || !cmp.Equal(cells(core), count(4)) {
		t.Errorf("the core reads back as %v %v", core.Shape(), cells(core))
	}
}

func TestWrite(t *testing.T) {
	want := must(tensor.NewDense([]int{30, 40, 50}, count(60000)))
	want.Set(nan, 1, 2, 3)
	for _, name := range []string{"x.npy", "x.MAT"} {
		path := filepath.Join(t.TempDir(), name)
		must(0, Write(path, want))
		got := must(Read(path, Options{})).Tensor
		if !cmp.Equal(got.Shape(), want.Shape()) || !cmp.Equal(cells(got), want.Data(), cmpopts.EquateNaNs()) {
			t.Errorf("%s does not read back", name)
		}
	}
}

func TestRefusedWritesLeaveNoFile(t *testing.T) {
	dir := t.TempDir()
	cp, tucker := frozenModels()["cp"], frozenModels()["tucker"]
	wantError(t, Write(filepath.Join(dir, "x.txt"), tucker.Core), ".npy or .mat")
	wantError(t, Write(filepath.Join(dir, "x.npy"), nil), "no tensor")
	wantError(t, WriteModel(filepath.Join(dir, "m.npy"), cp), ".npz, .mat or .csv")
	wantError(t, WriteModel(filepath.Join(dir, "m.npz"), Model{Factors: make([]*mat.Dense, 2)}), "factor0 is empty")
	cp.Labels = [][]string{nil, {"a"}, nil}
	wantError(t, WriteModel(filepath.Join(dir, "m.csv"), cp), "1 labels for the 3 rows")
	if left := must(os.ReadDir(dir)); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestNoStaleTableStaysBesideAModel(t *testing.T) {
	t.Chdir(t.TempDir())
	one := mat.NewDense(1, 1, []float64{1})
	core, _ := tensor.NewDense([]int{1, 1, 1}, nil)
	if err := errors.Join(
		WriteModel("m.csv", Model{Factors: []*mat.Dense{one, one, one}, Core: core}),
		os.WriteFile("m.factor7.csv", []byte("my,own\n1,2\n"), 0o666),
		WriteModel("m.csv", Model{Factors: []*mat.Dense{one, one}, Weights: []float64{2}}),
	); err != nil {
		t.Fatal(err)
	}
	if got, _ := filepath.Glob("*"); !slices.Equal(got, []string{"m.factor0.csv", "m.factor1.csv", "m.factor7.csv", "m.weights.csv"}) {
		t.Error(got)
	}
}
