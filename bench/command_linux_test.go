package bench

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// BenchmarkCommand runs nlprec cp on the 71×1000×900 file: as one process on two
// threads and, if mpirun is there, as two of one thread each. It gives the peak
// memory of a process, by GNU time, over the tensor's size.
func BenchmarkCommand(b *testing.B) {
	t, start, _ := cpCases[len(cpCases)-1].load(b)
	f, size := save(b, t, tensorio.Model{Factors: start.Factors}), 8*float64(len(t.Data()))
	debug.FreeOSMemory()
	_, noMPI := exec.LookPath("mpirun")
	program := BuildCommand(b, map[bool]string{true: "mpi"}[noMPI == nil])
	peaks := filepath.Join(b.TempDir(), "peaks")
	args := []string{"/usr/bin/time", "-f", "%M", "-a", "-o", peaks, program, "cp", f.tensor, "--start", f.start, "--json"}

	timing := func(unit string, command func() *exec.Cmd) func() float64 {
		return func() float64 {
			var log strings.Builder
			cmd := command()
			cmd.Stderr = &log
			var result struct{ Seconds, Sweeps float64 }
			if err := json.Unmarshal(Must(cmd.Output()), &result); err != nil {
				b.Fatal(err, log.String())
			}
			peak := 0.0
			for _, kib := range strings.Fields(string(Must(os.ReadFile(peaks)))) {
				peak = max(peak, 1024*Must(strconv.ParseFloat(kib, 64)))
			}
			if err := os.Remove(peaks); err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(peak/size, unit)
			return result.Seconds / result.Sweeps
		}
	}
	timings := []func() float64{timing("peak/tensor", func() *exec.Cmd { return exec.Command(args[0], append(slices.Clone(args[1:]), "--threads", "2")...) })}
	if noMPI == nil {
		timings = append(timings, timing("rank-peak/tensor", func() *exec.Cmd { return Mpirun(b, 2, append(args, "--mpi")...) }))
	}
	seconds, others := ratios(5, timings...)
	report(b, seconds, "", files{}, 0)
	for _, ratio := range others {
		b.ReportMetric(ratio, "ranks/threads")
	}
}

// BenchmarkSmallCommand times a plain sweep at 50³ as nlprec cp reports it, with its
// set-up and its test for convergence, against NumPy's bare one.
func BenchmarkSmallCommand(b *testing.B) {
	t, start, sweeps := cpCases[1].load(b)
	f, program := save(b, t, tensorio.Model{Factors: start.Factors}), BuildCommand(b, "")
	for _, limit := range []string{"200", "10000"} {
		b.Run("max-iter="+limit, func(b *testing.B) {
			ours := math.Inf(1)
			for range 5 {
				var result struct{ Seconds, Sweeps float64 }
				out, _ := exec.Command(program, "cp", f.tensor, "--start", f.start, "--method", "plain", "--max-iter", limit, "--json").Output()
				if err := json.Unmarshal(out, &result); err != nil {
					b.Fatal(err)
				}
				ours = min(ours, result.Seconds/result.Sweeps)
			}
			report(b, ours, "cp", f, float64(sweeps), "numpy")
		})
	}
}
