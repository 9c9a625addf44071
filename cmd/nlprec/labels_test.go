package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// byLabel returns the rows of a saved model's factors by mode name and label, with the weights in mode 0.
func byLabel(path string) map[string][]float64 {
	m, rows := Must(tensorio.ReadModel(path)), map[string][]float64{}
	for mode, labels := range m.Labels {
		for i, label := range labels {
			row := slices.Clone(m.Factors[mode].RawRowView(i))
			for r := 0; r < len(m.Weights) && mode == 0; r++ {
				row[r] *= m.Weights[r]
			}
			rows[m.ModeNames[mode]+"="+label] = row
		}
	}
	return rows
}

var closely = cmpopts.EquateApprox(1e-5, 1e-5)

func wantSameModel(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(byLabel(want), byLabel(got), closely); diff != "" || len(byLabel(got)) == 0 {
		t.Errorf("%s is not %s:\n%s", got, want, diff)
	}
}

func text(path string) string { return string(Must(os.ReadFile(path))) }

// columns returns some of each line's fields.
func columns(table string, kept ...int) string {
	var result strings.Builder
	for line := range strings.Lines(table) {
		fields := strings.Split(strings.TrimSpace(line), ",")
		var row []string
		for _, k := range kept {
			row = append(row, fields[k])
		}
		fmt.Fprintln(&result, strings.Join(row, ","))
	}
	return result.String()
}

const taxa = " --modes subject,day"

func TestNewSamplesAreScoredByTheirLabels(t *testing.T) {
	withTables(t)
	const scoring = " --start m.npz --fix 1,2 --out got.npz"
	fitted(t, exitOK, "cp taxa_train.csv --rank 2 --nonneg --out m.npz"+taxa)
	fitted(t, exitOK, "cp taxa_new.csv --start m.npz --fix 1,2 --out want.npz"+taxa)
	put(t, "fewer.csv", columns(text("taxa_new.csv"), 0, 1, 7, 2, 4, 5))
	for _, data := range []string{"taxa_new_reordered.csv" + taxa, "taxa_new.csv --modes day,subject", "fewer.csv" + taxa} {
		r := fitted(t, exitOK, "cp "+data+scoring+" --match m.npz --match-modes 1,2")
		wantSameModel(t, "got.npz", "want.npz")
		if r.RelError > 1e-6 || *r.FactorMatch < 1-1e-9 {
			t.Errorf("%s: %+v", data, r)
		}
	}
	says(t, exitOK, "cp fewer.csv"+taxa+scoring, `lacks "Bact", "Esch"`)

	says(t, exitError, "cp taxa_new_foreign.csv"+taxa+scoring, `"u", "v"`, "--ignore-labels")
	fitted(t, exitOK, "cp taxa_new_foreign.csv --ignore-labels"+taxa+scoring)
	if got, want := byLabel("got.npz"), byLabel("want.npz"); !cmp.Equal(got["subject=n2"], want["subject=n2"], closely) || !slices.Equal(got["=u"], want["=Akk"]) {
		t.Errorf("by position: %v", got)
	}

	put(t, "one.csv", columns(strings.Join(strings.SplitAfter(text("taxa_new_reordered.csv"), "\n")[:5], ""), 1, 2, 3, 4, 5, 6, 7))
	fitted(t, exitOK, "cp one.csv --modes day"+scoring)
	if got, want := byLabel("got.npz")["subject=0"], byLabel("want.npz")["subject=n1"]; !cmp.Equal(got, want, closely) {
		t.Errorf("one sample's scores are %v, not %v", got, want)
	}
}

func TestSpectraAreScoredByTheirLabels(t *testing.T) {
	withTables(t)
	fitted(t, exitOK, "cp spectra/cal --rank 1 --out m.npz")
	fitted(t, exitOK, "cp spectra/new --start m.npz --fix 1,2 --out got.npz")
	wantSameModel(t, "got.npz", "m.npz")
	fitted(t, exitOK, "cp spectra/new/s2.csv --start m.npz --fix 1,2 --out one.npz")
	if got, want := byLabel("one.npz")["file=0"], byLabel("m.npz")["file=s2"]; !cmp.Equal(got, want, closely) {
		t.Errorf("one sample's score is %v, not %v", got, want)
	}
}

func TestLargeSparseDataIsScoredAsItIs(t *testing.T) {
	workspace(t)
	table := func(from, to int) (rows string) {
		for i := from; i < to; i++ {
			rows += fmt.Sprintf("a,p%d,q%d,%d\nb,p%[1]d,q%[2]d,%[4]d\n", i, i%(to-from), 1+i%3, 3+3*(i%3))
		}
		return "who,p,q,value\n" + rows
	}
	put(t, "old.csv", table(0, 1000))
	put(t, "new.csv", table(100, 900))
	says(t, exitOK, "cp old.csv --rank 1 --loss poisson --out m.npz")
	says(t, exitOK, "cp new.csv --modes q,who,p --loss poisson --start m.npz --fix 1,2 --out got.npz", "in mode 1 the data lacks 200", "in mode 2 the data lacks 200")
	got, m := byLabel("got.npz"), byLabel("m.npz")
	if !Near(got["who=b"][0], 3*got["who=a"][0], 1e-6) || got["p=p500"][0] != m["p=p500"][0] || len(got) != 1602 {
		t.Errorf("%d rows, with the scores %v and %v", len(got), got["who=a"], got["who=b"])
	}
}

func TestStartsAndMatchesGoByLabels(t *testing.T) {
	withTables(t)
	put(t, "fewer.csv", columns(text("taxa_new.csv"), 0, 1, 7, 2, 4, 5))
	for _, command := range []string{"cp --rank 2", "tucker --ranks 2,2,2", "parafac2 --rank 2"} {
		want := fitted(t, exitOK, command+" taxa_new.csv --out m.npz"+taxa)
		for _, data := range []string{" taxa_new_reordered.csv", " fewer.csv"} {
			if got := fitted(t, exitOK, command+data+" --start m.npz"+taxa); got.Iterations > 1 || got.RelError > want.RelError+1e-6 {
				t.Errorf("%s%s from its model: %+v", command, data, got)
			}
		}
		says(t, exitOK, command+" taxa_new_foreign.csv --start m.npz"+taxa, "warning: --start", `"u"`)
		if said := says(t, exitOK, command+" taxa_new_foreign.csv --start m.npz --ignore-labels"+taxa); strings.Contains(said, "warning") {
			t.Error(said)
		}
	}

	fitted(t, exitOK, "cp taxa_train.csv --rank 2 --nonneg --out m.npz"+taxa)
	const matching = taxa + " --rank 2 --nonneg --match m.npz"
	for _, data := range []string{"taxa_new_reordered.csv", "fewer.csv", "taxa_new_foreign.csv --ignore-labels"} {
		if r := fitted(t, exitOK, "cp "+data+matching+" --match-modes 1,2"); *r.FactorMatch < 0.9999 {
			t.Errorf("%s matches at %g", data, *r.FactorMatch)
		}
	}
	says(t, exitError, "cp taxa_new_foreign.csv --match-modes 1,2"+matching, `"u"`, "--ignore-labels")
	says(t, exitError, "cp taxa_new.csv"+matching, `"n1"`, "--match-modes")
}

func TestMasksGoByLabels(t *testing.T) {
	withTables(t)
	for _, command := range []string{"cp --rank 1", "tucker --ranks 1,1"} {
		if r := fitted(t, exitOK, command+" masked.csv --mask mask_reversed.csv"); r.RelError > 1e-6 {
			t.Errorf("%s: %+v", command, r)
		}
	}
	if r := fitted(t, exitOK, "cp masked.csv --mask mask_reversed.csv --rank 1 --ignore-labels"); r.RelError < 0.1 {
		t.Errorf("by position: %+v", r)
	}
	put(t, "slice.csv", ",280,270,260,250,240\n305,1,1,1,0,0\n300,1,1,1,1,0\n315,1,1,1,1,0\n310,1,1,1,1,0\n")
	put(t, "plain.csv", "1,1,1,1\n0,1,1,1\n1,1,1,1\n1,1,1,1\n")
	put(t, "twos.csv", "1,1,1,1\n2,1,1,1\n1,1,1,1\n1,1,1,1\n")
	whole := Must(tensorio.ReadStack([]string{"spectra/cal"}, tensorio.Options{})).Tensor.Norm()
	norm := fmt.Sprintf("%.10g", math.Sqrt(whole*whole-4.51*4.51-9.02*9.02)) // without the cells at 305 and 250
	for _, line := range []string{"cal --mask slice.csv", "new --mask slice.csv", "cal --mask plain.csv"} {
		says(t, exitOK, "info spectra/"+line, "2×4×4 with 2 cells missing", norm)
	}
	for _, command := range []string{"rank --ranks 1", "compare --rank 1 --methods plain --starts 1 --format svg"} {
		says(t, exitOK, command+" spectra/new --mask slice.csv", "2 cells missing")
	}
	says(t, exitError, "info spectra/cal --mask twos.csv", "holds 2")
	says(t, exitError, "info spectra/cal --mask mask_reversed.csv", `"300"`, "--ignore-labels")
}

func TestLabelsKeepTheirMeaningAndOrder(t *testing.T) {
	withTables(t)
	if r := fitted(t, exitOK, "tucker stack_column_order --ranks 1,2,2"); r.RelError > 1e-6 {
		t.Errorf("the same table twice: %+v", r)
	}
	says(t, exitOK, "info r_letters.csv", "Var1: A, B, C\n", "A, B, C, D, …, D1")
	put(t, "times.csv", "at,for,value\n1:00 PM,0.5 s,1\n9:00 AM,0.25 s,2\n")
	says(t, exitOK, "info times.csv", "9:00 AM, 1:00 PM", "0.25 s, 0.5 s")
	fitted(t, exitOK, "cp octave_labels.csv --rank 1 --out m.mat")
	if m := Must(tensorio.ReadModel("m.mat")); !slices.Equal(m.Labels[0], []string{"Köln", "Oslo"}) || !strings.Contains(text("m.mat"), "O\x00s\x00l\x00o\x00") {
		t.Errorf("the labels are %q, or not in UTF-16", m.Labels)
	}
}

func TestControlCodesAreShownAsText(t *testing.T) {
	withTables(t)
	const name = "\x1b[2Jname.csv"
	if err := os.WriteFile(name, []byte(strings.Replace(text("escape.csv"), "a,", "\x1b[1ma,", 1)), 0o666); err != nil {
		t.Skip("this file system takes no such name")
	}
	fitted(t, exitOK, "cp masked.csv --rank 1 --out m.npz")
	for line, code := range map[string]int{
		"info escape.csv": exitOK, "info " + name: exitOK, "cp --rank 1 --plot p.png " + name: exitOK, "rank --ranks 1 " + name: exitOK,
		"compare --rank 1 --methods plain --starts 1 --format svg " + name: exitOK, "cp escape.csv --start m.npz --fix 0": exitError,
		"info absent" + name: exitError, "cp data.npy --rank 1 --out " + name + ".txt": exitUsage, "cp data.npy --rank 1 --out " + name + "/m.npz": exitError,
	} {
		if said := says(t, code, line, `\x1b[`); strings.Contains(said, "\x1b") {
			t.Errorf("%q says %q", line, said)
		}
	}
}

func TestThePlotOfSlicesHasTheirAxis(t *testing.T) {
	claus := DataPath(t, "claus.mat")
	t.Chdir(t.TempDir())
	says(t, exitNotConverged, "parafac2 "+claus+" --rank 3 --max-iter 5 --plot p.svg")
	if svg := text("p.svg"); !strings.Contains(svg, ">EmAx<") || !strings.Contains(svg, ">450<") {
		t.Error("the emission axis does not reach 450")
	}
}
