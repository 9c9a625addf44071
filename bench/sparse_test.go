package bench

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
)

// skewed draws indices that crowd towards 0, as those of real sparse tensors do.
func skewed(draws int, shape ...int) *tensor.Sparse {
	rng, indices := nprand.New(5), make([]int, draws*len(shape))
	for mode, size := range shape {
		for e := range draws {
			indices[e*len(shape)+mode] = int(float64(size) * math.Pow(rng.Uniform(), 3))
		}
	}
	return Must(tensor.NewSparse(shape, indices, nprand.Draw(draws, func() float64 { return math.Ceil(5 * rng.Uniform()) })))
}

// BenchmarkSparse times a sparse ALS sweep at rank 16, and SPLATT's if
// NLPREC_SPLATT names its program. SPLATT is given its best single sweep.
func BenchmarkSparse(b *testing.B) {
	for _, entries := range []int{2_000_000, 20_000_000} {
		b.Run(fmt.Sprint("entries=", entries), func(b *testing.B) {
			t := skewed(entries, 20000, 10000, 5000)
			var p *cp.Problem
			bytes := Allocated(func() { p = Must(cp.NewProblem(t, 16, cp.Options{})) })
			ours := secondsPerSweep(b, p, optim.Plain{}, 10)
			report(b, ours, "", files{}, 0)
			b.ReportMetric(bytes/float64(t.Len()), "B/entry")
			if program := os.Getenv("NLPREC_SPLATT"); program != "" {
				b.ReportMetric(splattSweep(b, program, t)/ours, "×splatt")
			}
		})
	}
}

func splattSweep(b *testing.B, program string, t *tensor.Sparse) float64 {
	f := Must(os.Create(filepath.Join(b.TempDir(), "sparse.tns")))
	defer f.Close()
	w := bufio.NewWriter(f)
	for index, v := range t.All() {
		fmt.Fprintln(w, index[0]+1, index[1]+1, index[2]+1, v)
	}
	if err := w.Flush(); err != nil {
		b.Fatal(err)
	}
	out := Must(exec.Command(program, "cpd", f.Name(), "-r", "16", "-i", "30", "--tol", "0", "--nowrite", "-t", strconv.Itoa(runtime.GOMAXPROCS(0))).Output())
	var seconds []float64
	for _, match := range regexp.MustCompile(`its = +\d+ \(([0-9.]+)s\)`).FindAllSubmatch(out, -1) {
		seconds = append(seconds, Must(strconv.ParseFloat(string(match[1]), 64)))
	}
	return slices.Min(seconds)
}
