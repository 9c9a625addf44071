package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/compare"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/iterations"
)

// compared runs compare --iterations, and returns its results and the names of its plots.
func compared(t *testing.T, flags string) (results compare.Results, plots string) {
	t.Helper()
	dir := t.TempDir()
	code, stdout, stderr := nlprec(t.Context(), "compare --iterations --format svg --out "+dir+" "+flags)
	results, err := compare.Load(dir)
	if code != exitOK || err != nil || stdout != results.String() || strings.Contains(stderr, "warning") {
		t.Fatalf("%s: exit %d, %v\n%s%s", flags, code, err, stdout, stderr)
	}
	var names []string
	for _, path := range Must(filepath.Glob(filepath.Join(dir, "*.svg"))) {
		names = append(names, strings.TrimSuffix(filepath.Base(path), ".svg"))
	}
	return results, strings.Join(names, " ")
}

func TestGivenPicksFamiliesAndPlots(t *testing.T) {
	for _, c := range []struct {
		given    string
		families int
		plots    string
	}{
		{"q", 37, "profile-seconds profile-sweeps step-seconds step-sweeps"},
		{"f", 22, "f-seconds f-sweeps profile-evaluations profile-seconds profile-sweeps step-seconds step-sweeps"},
		{"gradient", 14, "f-seconds f-sweeps gradient-seconds gradient-sweeps profile-evaluations profile-seconds profile-sweeps step-seconds step-sweeps"},
	} {
		results, plots := compared(t, "--methods plain --starts 1 --max-iter 2 --given "+c.given)
		if len(results) != c.families || plots != c.plots {
			t.Errorf("--given %s: %d families, and the plots %s", c.given, len(results), plots)
		}
		for _, r := range results {
			if r.Iterations != 2 || (r.Evaluations > 0) != (c.given != "q") || (r.GradNorm > 0) != (c.given == "gradient") {
				t.Errorf("--given %s, %s: %v", c.given, r.Problem, r.Result)
			}
		}
	}
}

func TestDefaultMethodsSolveAnIteration(t *testing.T) {
	for given, methods := range map[string]int{"q": len(mapMethods), "f": len(mapMethods), "gradient": len(mapMethods) + len(searchMethods)} {
		results, _ := compared(t, "--problems bratu-gs --size 5 --given "+given)
		if len(results) != iterationStarts*methods || slices.ContainsFunc(results, func(r compare.Record) bool { return r.Wrong || !r.Status.Converged() }) {
			t.Errorf("--given %s:\n%v", given, results)
		}
	}
}

func TestCasesAreTheFamilysProblems(t *testing.T) {
	results, _ := compared(t, "--problems BLP,value-iter --size 6 --seed 7 --starts 2 --methods plain")
	if len(results) != 4 {
		t.Fatal(results)
	}
	all := iterations.All()
	for _, r := range results {
		p := Must(all[slices.IndexFunc(all, func(f iterations.Family) bool { return f.Name == r.Problem })].New(6, uint64(7+r.Start)))
		if want := Must(optim.Minimize(t.Context(), p.Problem, p.Start, optim.Plain{}, optim.Settings{StepTol: p.StepTol})); r.StepNorm != want.StepNorm || r.Wrong {
			t.Errorf("%s from start %d: %v, want %v", r.Problem, r.Start, r.Result, want)
		}
	}
}

func TestIterationsAreJudgedAndLimited(t *testing.T) {
	// Plain iteration stops on a plateau of the first, and is too slow for the second.
	results, _ := compared(t, "--problems nmf-mu,heq-1 --seed 2 --starts 1 --methods plain")
	if !results[0].Wrong || results[1].Wrong || results[1].Status != optim.SweepLimit || results[1].Sweeps != 10_000 {
		t.Error(results)
	}
}

func TestFlagsThatDoNotSuitIterations(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, words := range map[string]string{
		"--given f":                                "needs --iterations",
		"--problems blp":                           "needs --iterations",
		"--size 9":                                 "needs --iterations",
		"--iterations data.npy":                    "no FILE",
		"--iterations --suite":                     "--suite is for tensors",
		"--iterations --ranks 2,2":                 "--ranks is for tensors",
		"--iterations --threads 2":                 "--threads is for tensors",
		"--iterations --grad-tol 1":                "own tolerances",
		"--iterations --given hessian":             "q, f or gradient",
		"--iterations --problems bpl":              "blp",
		"--iterations --problems blp,blp":          "twice",
		"--iterations --problems blp --given f":    "blp has no f",
		"--iterations --size 0":                    "at least 1",
		"--iterations --size 3":                    "probit-em must be at least 5",
		"--iterations --size 2000000000":           "memory",
		"--iterations --methods lbfgs --given f":   "needs a gradient",
		"--iterations --methods gradient-nesterov": "cannot go with --iterations",
	} {
		if code, _, stderr := nlprec(t.Context(), "compare "+flags); code != exitUsage || !strings.Contains(stderr, words) {
			t.Errorf("%s: exit %d, %s", flags, code, stderr)
		}
	}
	if left := Must(filepath.Glob("*")); len(left) > 0 {
		t.Errorf("a refused command left %v", left)
	}
}
