package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func TestASavedModelMeetsItsConstraints(t *testing.T) {
	workspace(t)
	fitted(t, exitOK, "cp data.npy --rank 2 --constraint 0:orthogonal --constraint 1:simplex --constraint 2:increasing --out m.npz")
	m := Must(tensorio.ReadModel("m.npz"))
	var gram mat.Dense
	gram.Mul(m.Factors[0].T(), m.Factors[0])
	if !mat.EqualApprox(&gram, mat.NewDiagDense(2, []float64{1, 1}), 1e-14) || !Near(mat.Sum(m.Factors[1].RowView(3)), 1, 1e-14) || !slices.IsSorted(mat.Col(nil, 1, m.Factors[2])) {
		t.Errorf("the factors are %v", m.Factors)
	}
	for line, words := range map[string]string{
		"--constraint unimodal": "MODE:NAME", "--constraint 1:l1": "l1=STRENGTH", "--constraint 1:simplex=2": "MODE:NAME", "--constraint 7:unimodal": "mode 7",
		"--constraint 0:orthogonal --nonneg": "--nonneg-modes", "--constraint 0:l1=0.1 --method lbfgs": "line search",
		"--loss huber=0": "above 0", "--loss poisson=1": "--loss takes", "--weights m.npz --out m.npz": "overwritten",
	} {
		if code, _, stderr := nlprec(t.Context(), "cp data.npy --rank 2 "+line); code == exitOK || !strings.Contains(stderr, words) {
			t.Errorf("%s: exit %d, %s", line, code, stderr)
		}
	}
}

func TestOutliersAreNamedAndDoNotSwayTheRank(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 28))
	data := study(rng)
	data.Set(900, 4, 5, 6)
	for range 20 {
		data.Set(400, rng.IntN(4), rng.IntN(7), rng.IntN(8))
	}
	files := writeShuffled(t, data, rng)
	r := fitted(t, exitOK, "cp --rank 2 --loss huber"+files)
	if len(r.Outliers) < 15 || len(r.Outliers) > 22 || !slices.Equal(r.Outliers[0].Labels, []string{"s4", "r5", "c6"}) {
		t.Errorf("threshold %g, outliers %v", *r.Threshold, r.Outliers)
	}
	if again := fitted(t, exitOK, fmt.Sprint("cp --rank 2 --loss huber=", *r.Threshold, files)); !Near(again.F, r.F, 1e-10) {
		t.Errorf("with its own threshold, f = %g, want %g", again.F, r.F)
	}
	if _, stdout, _ := nlprec(t.Context(), "cp --rank 2 --loss huber"+files); !strings.Contains(stdout, `labelled ["s4" "r5" "c6"]`) {
		t.Error(stdout)
	}
	var survey job.SurveyReport
	_, stdout, stderr := nlprec(t.Context(), "rank --ranks 1-3 --starts 2 --loss huber --constraint 0:nonneg --constraint 1:smooth=1e-6 --json"+files)
	if json.Unmarshal([]byte(stdout), &survey) != nil || survey.Suggested == nil || *survey.Suggested != 2 {
		t.Error(stdout, stderr)
	}
}
