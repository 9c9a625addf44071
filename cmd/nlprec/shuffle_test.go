package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor"
)

// study returns noisy counts of rank 2, for samples × rows × columns.
func study(rng *rand.Rand) *tensor.Dense {
	data := Constant(0, 10, 7, 8)
	for r := range 2 {
		var columns [3][]float64
		for mode, size := range data.Shape() {
			for i := range size {
				columns[mode] = append(columns[mode], rng.Float64()+float64(3*((i+r)%2)))
			}
		}
		for at := range Indices(data.Shape()) {
			data.Set(data.At(at...)+math.Round(float64(5+5*r)*columns[0][at[0]]*columns[1][at[1]]*columns[2][at[2]]+2*rng.Float64()), at...)
		}
	}
	return data
}

// writeShuffled writes a table for each sample, and a mask for all, with their rows and columns
// in any order. It returns the tables' names, in any order too.
func writeShuffled(t *testing.T, data *tensor.Dense, rng *rand.Rand) (names string) {
	shape := data.Shape()
	rows, cols := rng.Perm(shape[1]), rng.Perm(shape[2])
	write := func(name string, cell func(i, j int) float64) {
		table := "row"
		for _, j := range cols {
			table += fmt.Sprint(",c", j)
		}
		for _, i := range rows {
			table += fmt.Sprint("\nr", i)
			for _, j := range cols {
				table += fmt.Sprint(",", cell(i, j))
			}
		}
		put(t, name, table+"\n")
	}
	alike := rng.IntN(2) == 0 // files that agree keep their order, and others are sorted
	for _, k := range rng.Perm(shape[0]) {
		name := fmt.Sprintf(" s%d.csv", k)
		write(name[1:], func(i, j int) float64 { return data.At(k, i, j) })
		names += name
		if !alike {
			rows, cols = rng.Perm(shape[1]), rng.Perm(shape[2])
		}
	}
	rows, cols = rng.Perm(shape[1]), rng.Perm(shape[2])
	write("mask.csv", func(i, j int) float64 { return float64(min((i+2*j)%9, 1)) })
	return names
}

// results returns what each command finds, by label.
func results(t *testing.T, files string) map[string]map[string][]float64 {
	all := map[string]map[string][]float64{}
	for _, line := range []string{
		"cp --rank 2 --match cp.npz", "cp --rank 2 --nonneg --mask mask.csv", "cp --rank 2 --loss poisson", "cp --rank 2 --ridge 1 --starts 3",
		"cp --start cp.npz --fix 1,2 --mask mask.csv", "cp --start cp.npz --max-iter 1 --method plain --tol 1",
		"tucker --ranks 2,2,2", "tucker --ranks 2,2,2 --mask mask.csv --start tucker.npz", "parafac2 --rank 2", "parafac2 --start parafac2.npz",
		"cp --rank 2 --weights mask.csv --loss huber", "cp --rank 2 --constraint 0:increasing --constraint 1:unimodal --constraint 2:smooth=0.1",
		"parafac2 --start parafac2.npz --fix 1,2 --mask mask.csv",
	} {
		r := fitted(t, exitOK, line+files+" --out m.npz")
		all[line] = byLabel("m.npz")
		all[line]["error"] = []float64{r.RelError}
		if r.FactorMatch != nil {
			all[line]["match"] = []float64{*r.FactorMatch}
		}
	}

	// One step from a random start shows any difference in that.
	for _, line := range []string{"cp --rank 4", "cp --rank 4 --loss poisson --starts 3", "tucker --ranks 3,3,3 --init random", "tucker --ranks 2,2,2 --nonneg", "parafac2 --rank 3 --init random"} {
		fitted(t, exitNotConverged, line+files+" --max-iter 1 --out m.npz")
		all[line] = byLabel("m.npz")
	}

	var info infoReport
	var survey job.SurveyReport
	_, told, _ := nlprec(t.Context(), "info --json --mask mask.csv"+files)
	_, surveyed, _ := nlprec(t.Context(), "rank --json --ranks 1-3 --starts 2"+files)
	if json.Unmarshal([]byte(told), &info) != nil || json.Unmarshal([]byte(surveyed), &survey) != nil || survey.Suggested == nil {
		t.Fatal(told, surveyed)
	}
	all["info"] = map[string][]float64{"missing, norm": {float64(info.Missing), info.Norm}}
	all["rank"] = map[string][]float64{"suggested": {float64(*survey.Suggested)}}
	for _, r := range survey.Ranks[:2] { // a third component fits noise, and its runs are too long to repeat to the last digits
		all["rank"][fmt.Sprint(r.Rank)] = []float64{r.RelError, *r.HeldOutError, *r.SplitHalf}
	}
	return all
}

func TestTheOrderOfRowsColumnsAndFilesDoesNotMatter(t *testing.T) {
	t.Chdir(t.TempDir())
	for seed := range uint64(2) {
		rng := rand.New(rand.NewPCG(seed, 26))
		data := study(rng)
		files := writeShuffled(t, data, rng)
		for _, line := range []string{"cp --rank 2", "tucker --ranks 2,2,2", "parafac2 --rank 2"} {
			fitted(t, exitOK, line+files+" --out "+strings.Fields(line)[0]+".npz")
		}
		want := results(t, files)
		for range 3 {
			if diff := cmp.Diff(want, results(t, writeShuffled(t, data, rng)), closely); diff != "" {
				t.Errorf("seed %d:\n%s", seed, diff)
			}
		}
	}
}
