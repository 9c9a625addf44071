package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

func wantSurvey(t *testing.T, line string, words ...string) (stdout string) {
	t.Helper()
	code, stdout, stderr := nlprec(t.Context(), "rank "+line)
	for _, want := range words {
		if code != exitOK || !strings.Contains(stdout, want) {
			t.Errorf("%s: exit %d, want %q in\n%s%s", line, code, want, stdout, stderr)
		}
	}
	return stdout
}

func TestRankIsNotMisled(t *testing.T) {
	NeedSpeed(t)
	for line, words := range map[string][]string{
		"rank2_matrix.csv": {"suggested rank: 2"},
		"noise_matrix.csv": {"suggested rank: none"},
		"noise_few.tns --absent missing --ranks 1,9 --starts 2 --max-iter 400": {"suggested rank: none"}, // from rank 9, the noise is fitted exactly
		"rank6.npy --nonneg":    {"suggested rank: 6", "the highest that was tried"},
		"spike.npy --ranks 1-5": {"suggested rank: 3", "at index [3 4 5]"},
	} {
		if out := wantSurvey(t, "testdata/"+line, words...); strings.Contains(out, "wild") != strings.HasPrefix(line, "spike") {
			t.Errorf("%s:\n%s", line, out)
		}
	}
}

func TestAWildCellIsNamedByItsLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	table, noise := "site,depth,value\n", Gaussian(1, 9, 9)
	for index := range Indices(noise.Shape()) {
		v := float64((index[0]+1)*(index[1]+1)) + 0.1*noise.At(index...)
		if index[0] == 2 && index[1] == 5 {
			v = -9999
		}
		table += fmt.Sprintf("s%d,d%d,%g\n", index[0], index[1], v)
	}
	if err := os.WriteFile("t.csv", []byte(table), 0o666); err != nil {
		t.Fatal(err)
	}
	wantSurvey(t, "t.csv --ranks 1-2", "suggested rank: 1", `at index [2 5], labelled ["s2" "d5"]`)
	wantSurvey(t, "t.csv --ranks 1-2 --json", `"wild_cells":[{"index":[2,5],"labels":["s2","d5"]}]`)
}
