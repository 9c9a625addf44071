package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A problem is what the benchmarks time: a cp.Problem or a tucker.Problem.
type problem interface {
	optim.Objective
	optim.Preconditioner
	Start() []float64
}

// secondsPerSweep is the best of three runs, like the peers' figure. A plain
// run evaluates nothing; any other is monitored as usual.
func secondsPerSweep(b *testing.B, p problem, a optim.Accelerator, iterations int) float64 {
	settings := optim.Settings{GradTol: 1e-300, MaxIterations: iterations, Trace: true, Unmonitored: a == optim.Plain{}}
	best := math.Inf(1)
	for range 3 {
		trace := Must(optim.Minimize(b.Context(), optim.Problem{Objective: p, Preconditioner: p}, p.Start(), a, settings)).Trace
		last := trace[len(trace)-1]
		best = min(best, (last.Elapsed-trace[0].Elapsed).Seconds()/float64(last.Sweeps))
	}
	return best
}

// files are a tensor and a start on disk.
type files struct{ tensor, start string }

func save(b *testing.B, t *tensor.Dense, model tensorio.Model) files {
	dir := b.TempDir()
	f := files{filepath.Join(dir, "tensor.npy"), filepath.Join(dir, "start.npz")}
	if err := errors.Join(tensorio.Write(f.tensor, t), tensorio.WriteModel(f.start, model)); err != nil {
		b.Fatal(err)
	}
	return f
}

// blasCores are the OpenBLAS kernels that a peer may use against ours.
func blasCores() []string {
	switch {
	case runtime.GOARCH != "amd64":
	case kernel.Active() == kernel.AVX512:
		return []string{"SkylakeX", "Haswell"}
	case kernel.Best() >= kernel.AVX2:
		return []string{"Haswell"}
	}
	return []string{""}
}

// timePeer returns a peer's seconds on the faster of its kernels, or false if it is not installed.
func timePeer(b *testing.B, task, peer string, f files, number float64) (float64, bool) {
	best := math.Inf(1)
	for _, core := range blasCores() {
		python := cmp.Or(os.Getenv("NLPREC_PYTHON"), "python3")
		if exec.Command(python, "-c", "import numpy").Run() != nil {
			b.Log("no NumPy; set NLPREC_PYTHON to a Python that has it")
			return 0, false
		}
		cmd := exec.Command(python, "peers.py", task, peer, f.tensor, f.start, strconv.FormatFloat(number, 'f', -1, 64))
		cmd.Env = append(os.Environ(), "OPENBLAS_CORETYPE="+core, fmt.Sprint("OPENBLAS_NUM_THREADS=", runtime.GOMAXPROCS(0)))
		out, err := cmd.Output()
		var exit *exec.ExitError
		if errors.As(err, &exit) && exit.ExitCode() == 3 {
			return 0, false
		} else if exit != nil {
			b.Fatalf("%s: %s", peer, exit.Stderr)
		}
		best = min(best, Must(strconv.ParseFloat(strings.TrimSpace(string(out)), 64)))
	}
	return best, true
}

// report gives our time, and how many times longer each installed peer takes.
func report(b *testing.B, ours float64, task string, f files, number float64, peers ...string) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*ours, "ms")
	for _, peer := range peers {
		if theirs, ok := timePeer(b, task, peer, f, number); ok {
			b.ReportMetric(theirs/ours, "×"+peer)
		}
	}
}
