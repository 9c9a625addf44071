package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func scores(path string) []float64 {
	m := Must(tensorio.ReadModel(path))
	var weighted mat.Dense
	weighted.Mul(m.Factors[0], mat.NewDiagDense(len(m.Weights), m.Weights))
	return weighted.RawMatrix().Data
}

func TestTheRidgeOfAModelGivesItsScores(t *testing.T) {
	withCases(t, "ridge_scores.npy")
	for _, ridge := range []string{"0.5", "300"} {
		want := fitted(t, exitOK, "cp ridge_scores.npy --rank 2 --out m.npz --ridge "+ridge)
		for _, fixed := range []string{"1,2", "2", "2,1,2"} {
			got := fitted(t, exitOK, "cp ridge_scores.npy --start m.npz --out s.npz --ridge "+ridge+" --fix "+fixed)
			same := mat.Equal(Must(tensorio.ReadModel("s.npz")).Factors[2], Must(tensorio.ReadModel("m.npz")).Factors[2])
			if !Near(got.RelError, want.RelError, 1e-3) || !cmp.Equal(scores("s.npz"), scores("m.npz"), closely) || !same {
				t.Errorf("ridge %s, fixed %s: error %g, not %g", ridge, fixed, got.RelError, want.RelError)
			}
		}
	}
}

func TestInfluenceOnCountsIsByDeviance(t *testing.T) {
	withCases(t, "depth.npy")
	fitted(t, exitOK, "cp depth.npy --rank 2 --loss poisson --influence i.csv")
	var shares []float64
	for _, row := range Rows("i.csv")[:12] {
		shares = append(shares, row.Number("residual_share"))
	}
	if floats.MaxIdx(shares) != 5 {
		t.Errorf("the samples' shares are %.3f", shares)
	}
}

func TestMissedVisitsGetAWarning(t *testing.T) {
	withTables(t)
	for _, loss := range []string{"poisson", "least-squares"} {
		line := "cp visits.csv --modes subject,day --rank 1 --loss " + loss
		says(t, exitOK, line, "warning: cells that have no row", "writes its zeros out", "--absent missing")
		if said := says(t, exitOK, line+" --absent missing"); strings.Contains(said, "warning") {
			t.Error(said)
		}
	}
}

func TestAMatrixHasNoUniqueFactors(t *testing.T) {
	withCases(t, "matrix.npy")
	matrix := Must(tensorio.Read("matrix.npy", tensorio.Options{})).Tensor.(*tensor.Dense)
	if err := tensorio.Write("flat.npy", Must(tensor.NewDense(append([]int{1}, matrix.Shape()...), matrix.Data()))); err != nil {
		t.Fatal(err)
	}
	fitted(t, exitOK, "cp matrix.npy --rank 3 --out m.npz")
	for line, want := range map[string]bool{
		"matrix.npy --rank 3 --starts auto": true, "flat.npy --rank 3": true,
		"matrix.npy --rank 1": false, "matrix.npy --rank 2 --nonneg": false, "matrix.npy --start m.npz --fix 1": false, "data.npy --rank 3": false,
	} {
		if r := fitted(t, exitOK, "cp "+line); slices.Contains(r.WarningKinds, warning.NotUnique) != want {
			t.Errorf("%s: %q", line, r.Warnings)
		}
	}
}

func TestACountThatNoScoreCanFitIsLeftOut(t *testing.T) {
	withCases(t, "unseen_train.npy", "unseen_new.npy")
	const scoring = " --loss poisson --start m.npz --fix 1,2 --influence i.csv --out "
	fitted(t, exitOK, "cp unseen_train.npy --rank 2 --loss poisson --out m.npz")
	data, cell := Must(tensorio.Read("unseen_new.npy", tensorio.Options{})).Tensor.(*tensor.Dense), ""
	for index := range Indices(data.Shape()) {
		if index[1] == 5 && data.At(index...) > 0 {
			cell = fmt.Sprint(index)
			data.Set(math.NaN(), index...)
		}
	}
	if err := tensorio.Write("without.npy", data); err != nil {
		t.Fatal(err)
	}
	want := fitted(t, exitOK, "cp without.npy"+scoring+"want.npz")
	share := Rows("i.csv")[0].Number("residual_share")
	got := fitted(t, exitOK, "cp unseen_new.npy"+scoring+"got.npz")
	if !slices.Equal(got.WarningKinds, []warning.Kind{warning.CellsLeftOut}) || !strings.Contains(got.Warnings[0], "the cell at index "+cell) ||
		!cmp.Equal(scores("got.npz"), scores("want.npz"), closely) || !Near(*got.Deviance, *want.Deviance, 1e-6) ||
		!Near(got.RelError, want.RelError, 1e-6) || !Near(Rows("i.csv")[0].Number("residual_share"), share, 1e-6) {
		t.Errorf("%+v, and without %s %+v", got, cell, want)
	}
}

func TestOneLimitEndsAllRuns(t *testing.T) {
	workspace(t)
	says(t, exitOK, "cp --help", "end each run after", "--max-total-time")
	if err := tensorio.Write("noise.npy", Gaussian(1, 20, 20, 20)); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{"cp --rank 30 --ridge auto", "tucker --ranks 5,5,5", "parafac2 --rank 5"} {
		r := fitted(t, exitNotConverged, command+" noise.npy --grad-tol 0 --starts 1000000 --max-time 1h --max-total-time 30ms --out m.npz")
		if r.Status != "time limit" || !(r.RelError > 0) || os.Remove("m.npz") != nil {
			t.Errorf("%s: %+v", command, r)
		}
	}
	fitted(t, exitOK, "cp data.npy --rank 3 --max-total-time 1h")
}
