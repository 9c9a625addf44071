package main

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/compare"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// workspace moves to a new directory that has data.npy, of rank 3.
func workspace(t *testing.T) *tensor.Dense {
	t.Chdir(t.TempDir())
	data, _, _, _ := cp.Collinear{Shape: []int{5, 11, 13}, Rank: 3, Congruence: 0.7, Noise: 1}.Generate()
	if err := tensorio.Write("data.npy", data); err != nil {
		t.Fatal(err)
	}
	return data
}

func nlprec(ctx context.Context, line string) (code int, stdout, stderr string) {
	var out, log strings.Builder
	code = run(ctx, strings.Fields(line), &out, &log)
	return code, out.String(), log.String()
}

func fitted(t *testing.T, wantCode int, line string) (r job.Report) {
	t.Helper()
	code, stdout, stderr := nlprec(t.Context(), line+" --json")
	if err := json.Unmarshal([]byte(stdout), &r); err != nil || code != wantCode {
		t.Fatalf("%s: exit %d, %v\n%s", line, code, err, stderr)
	}
	return r
}

func TestCPWritesWhatItReports(t *testing.T) {
	data := workspace(t)
	r := fitted(t, exitOK, "cp data.npy --rank 3 --out m.npz --out m.csv --out m.mat --trace t.csv --plot p.svg --core-consistency")
	m := Must(tensorio.ReadModel("m.npz"))
	full := Must(cp.Model{Weights: m.Weights, Factors: m.Factors}.Full())
	if want := RelError(data, func(index []int) float64 { return full.At(index...) }); r.Method != "auto" || !Near(r.RelError, want, 1e-10) || *r.CoreConsistency < 90 {
		t.Errorf("%+v, but the model's error is %g", r, want)
	}
	trace := Rows("t.csv")
	if last := trace[len(trace)-1]; len(trace) != r.Iterations+1 || last.Number("grad_norm") != r.GradNorm || int(last.Number("sweeps")) != r.Sweeps {
		t.Errorf("the trace ends with %v", last)
	}
	if header := "iteration,seconds,f,grad_norm,sweeps,evaluations\n0,"; !strings.HasPrefix(string(Must(os.ReadFile("t.csv"))), header) {
		t.Error("the trace has other columns")
	}
	if len(Rows("m.factor2.csv")) != 13 || Must(os.Stat("p.svg")).Size() == 0 {
		t.Error("a file is incomplete")
	}
	if again := fitted(t, exitOK, "cp data.npy --start m.mat --match m.npz"); again.Iterations > 1 || *again.FactorMatch < 0.999999 {
		t.Errorf("from the model: %+v", again)
	}

	if err := tensorio.Write("new.npy", Must(tensor.NewDense([]int{2, 11, 13}, data.Data()[:286]))); err != nil {
		t.Fatal(err)
	}
	fitted(t, exitOK, "cp new.npy --start m.npz --fix 1,2 --out scores.npz")
	if s := Must(tensorio.ReadModel("scores.npz")); !Near(s.Weights[1]*s.Factors[0].At(1, 1), m.Weights[1]*m.Factors[0].At(1, 1), 1e-6) {
		t.Error("a known sample has another score")
	}
}

func TestJSONKeys(t *testing.T) {
	workspace(t)
	for line, want := range map[string]string{
		"info data.npy":                 "missing norm shape sparse",
		"cp data.npy --rank 2":          "converged evaluations f grad_norm iterations kernel method rel_error ridge seconds starts starts_at_best status sweeps",
		"tucker data.npy --ranks 2,2,2": "converged evaluations f grad_norm iterations kernel method ranks rel_error seconds starts starts_at_best status sweeps",
	} {
		_, stdout, stderr := nlprec(t.Context(), line+" --json")
		var object map[string]json.RawMessage
		err := json.Unmarshal([]byte(stdout), &object)
		if got := strings.Join(slices.Sorted(maps.Keys(object)), " "); err != nil || got != want || !strings.Contains(stderr, "5×11×13") {
			t.Errorf("%s: keys %s, %v; said %q", line, got, err, stderr)
		}
	}
}

func TestTuckerWithAMask(t *testing.T) {
	data := workspace(t)
	mask, truth := Constant(1, data.Shape()...), data.At(1, 2, 3)
	mask.Set(0, 1, 2, 3)
	data.Set(1e6, 1, 2, 3)
	if err := errors.Join(tensorio.Write("mask.npy", mask), tensorio.Write("data.npy", data)); err != nil {
		t.Fatal(err)
	}
	r := fitted(t, exitOK, "tucker data.npy --mask mask.npy --rel-error 0.11 --out m.npz --completed full.npy")
	full := Must(tensorio.Read("full.npy", tensorio.Options{})).Tensor.(*tensor.Dense)
	if r.RelError > 0.11 || math.Abs(full.At(1, 2, 3)-truth) > 0.05 || full.At(0, 0, 0) != data.At(0, 0, 0) {
		t.Errorf("%+v; the missing cell is %g, want %g", r, full.At(1, 2, 3), truth)
	}
	if again := fitted(t, exitOK, "tucker data.npy --mask mask.npy --start m.npz"); !slices.Equal(again.Ranks, r.Ranks) || again.Iterations > 1 {
		t.Errorf("from the model: %+v", again)
	}
}

func TestUnfinishedRunsStillWrite(t *testing.T) {
	workspace(t)
	for _, limit := range []string{"0", "3"} {
		r := fitted(t, exitNotConverged, "cp data.npy --rank 3 --out m.npz --max-iter "+limit)
		if resumed := fitted(t, exitNotConverged, "cp data.npy --start m.npz --max-iter 0"); r.Status != "iteration limit" || !Near(resumed.F, r.F, 1e-12) {
			t.Errorf("%+v, resumed as %+v", r, resumed)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	code, stdout, _ := nlprec(ctx, "tucker data.npy --ranks 2,2,2 --out cancelled.npz")
	if _, err := tensorio.ReadModel("cancelled.npz"); err != nil || code != exitNotConverged || !strings.Contains(stdout, "cancelled") {
		t.Errorf("exit %d, %v, %s", code, err, stdout)
	}
}

func TestExitStatusAndMessage(t *testing.T) {
	workspace(t)
	for _, c := range []struct {
		line  string
		code  int
		words string
	}{
		{"--help", exitOK, "nlprec compare"}, {"--version", exitOK, "nlprec "}, {"help cp", exitOK, "--nonneg"}, {"info data.npy", exitOK, "5×11×13"},
		{"", exitUsage, "nlprec compare"}, {"fit", exitUsage, "no command"}, {"cp --rank 2", exitUsage, "FILE"}, {"cp data.npy", exitUsage, "--rank"},
		{"cp data.npy --rank 0", exitUsage, "at least 1"}, {"cp data.npy --rank x", exitUsage, "--rank"}, {"cp a b --rank 1", exitError, "no such file"},
		{"cp data.npy --rank 2 --method sideways", exitUsage, "sideways"}, {"cp data.npy --rank 2 --grad-tol NaN", exitUsage, "--grad-tol"},
		{"cp data.npy --rank 2 --out m.txt", exitUsage, ".npz"}, {"cp data.npy --rank 2 --completed ./data.npy", exitUsage, "overwritten"},
		{"cp data.npy --rank 2 --fix 1", exitUsage, "--start"}, {"tucker data.npy", exitUsage, "--ranks"},
		{"compare data.npy", exitUsage, "--rank"}, {"compare --suite --rank 2", exitUsage, "--suite"}, {"compare --methods als,plain", exitUsage, "twice"},
		{"cp absent.npy --rank 2", exitError, "absent.npy"}, {"cp data.npy --rank 2 --out absent/m.npz", exitError, "absent/m.npz"},
		{"cp data.npy --rank 2 --nonneg --method lbfgs", exitError, "lbfgs"}, {"tucker data.npy --ranks 6,3,3", exitError, "mode 0"},
		{"cp data.npy --rank 2 --mpi", exitError, "-tags mpi"},
	} {
		if strings.Contains(c.line, "--mpi") && withMPI {
			continue
		}
		code, stdout, stderr := nlprec(t.Context(), c.line)
		if said := map[bool]string{true: stdout, false: stderr}[c.code == exitOK]; code != c.code || !strings.Contains(said, c.words) {
			t.Errorf("nlprec %s: exit %d, %q, %q", c.line, code, stdout, stderr)
		}
	}
}

// withMPI is set by the tests that the tag mpi adds.
var withMPI bool

func TestCompare(t *testing.T) {
	workspace(t)
	for line, records := range map[string]int{
		"compare --max-iter 300 --format svg":                                            9,
		"compare data.npy --rank 3 --starts 2 --methods plain,auto --format svg,png,pdf": 4,
		"compare data.npy --ranks 2,2,2 --methods hooi,gradient-lbfgs --format svg":      10,
	} {
		dir := t.TempDir()
		code, stdout, stderr := nlprec(t.Context(), line+" --out "+dir)
		results, err := compare.Load(dir)
		if code != exitOK || err != nil || len(results) != records || stdout != results.String() || !results[1].Status.Converged() {
			t.Errorf("%s: exit %d, %d records, %v\n%s%s", line, code, len(results), err, stdout, stderr)
		}
		if figures := Must(filepath.Glob(filepath.Join(dir, "*.svg"))); len(figures) < 4 {
			t.Errorf("%s drew %v", line, figures)
		}
	}
}

func TestTolEndsWhereFChangesLittle(t *testing.T) {
	workspace(t)
	r := fitted(t, exitOK, "cp data.npy --rank 3 --method plain --tol 1e-4 --trace t.csv")
	trace := Rows("t.csv")
	for k := 1; k < len(trace); k++ {
		if small := Near(trace[k].Number("f"), trace[k-1].Number("f"), 1e-4); small != (k == r.Iterations) {
			t.Errorf("iteration %d of %d has %v after %v", k, r.Iterations, trace[k], trace[k-1])
		}
	}
}

func TestCompareEndsAtTheToleranceThatIsGiven(t *testing.T) {
	const variables = 2 * (6 + 5 + 4)
	for flag, bound := range map[string]func(first float64) float64{
		"--rel-grad-tol 1e-3":     func(first float64) float64 { return 1e-3 * first },
		"--grad-tol-per-var 1e-5": func(float64) float64 { return 1e-5 * variables },
	} {
		dir := t.TempDir()
		code, _, stderr := nlprec(t.Context(), "compare --shape 6,5,4 --rank 2 --methods plain --format svg --out "+dir+" "+flag)
		if code != exitOK || !strings.Contains(stderr, "6×5×4") {
			t.Fatalf("%s: exit %d, %s", flag, code, stderr)
		}
		trace := Must(compare.Load(dir))[0].Trace
		if met := slices.IndexFunc(trace, func(it optim.Iteration) bool { return it.GradNorm <= bound(trace[0].GradNorm) }); met != len(trace)-1 {
			t.Errorf("%s: met in iteration %d of %d", flag, met, len(trace)-1)
		}
	}
}
