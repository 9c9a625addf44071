// Package testbed has the reference runs, problems and helpers that tests share.
package testbed

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/nprand"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// PaperTolerance is the bound on ‖∇f‖/n that the reference runs on the 60 problems went to.
const PaperTolerance = 1e-9

// Must returns v, and panics on an error: it is for a test's set-up.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Reference returns the path of a file of the reference runs.
func Reference(name string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "testdata", name)
}

// A Row is one line of a CSV file, by column name.
type Row map[string]string

// Number returns a cell's value.
func (r Row) Number(column string) float64 { return Must(strconv.ParseFloat(r[column], 64)) }

// Rows reads a CSV file with a header.
func Rows(path string) []Row {
	f := Must(os.Open(path))
	defer f.Close()
	lines := Must(csv.NewReader(f).ReadAll())
	rows := make([]Row, len(lines)-1)
	for i := range rows {
		rows[i] = Row{}
		for j, column := range lines[0] {
			rows[i][column] = lines[i+1][j]
		}
	}
	return rows
}

// DataPath returns the path of a real data set, or skips the test.
func DataPath(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("NLPREC_DATA")
	if dir == "" {
		t.Skip("NLPREC_DATA is not set")
	}
	return filepath.Join(dir, name)
}

// Data reads a real data set, or skips the test.
func Data(t testing.TB, name string) tensor.Tensor {
	t.Helper()
	return Must(tensorio.Read(DataPath(t, name), tensorio.Options{})).Tensor
}

// Gaussian returns a tensor of standard normal cells.
func Gaussian(seed uint32, shape ...int) *tensor.Dense {
	t := Must(tensor.NewDense(shape, nil))
	copy(t.Data(), nprand.Draw(len(t.Data()), nprand.New(seed).Normal))
	return t
}

// Constant returns a tensor with v in every cell.
func Constant(v float64, shape ...int) *tensor.Dense {
	t := Must(tensor.NewDense(shape, nil))
	for i := range t.Data() {
		t.Data()[i] = v
	}
	return t
}

// UniformStart returns the CP factors that the reference runs on real data start from.
func UniformStart(shape []int, rank int, seed uint32) []*mat.Dense {
	rng := nprand.New(seed)
	var factors []*mat.Dense
	for _, size := range shape {
		factors = append(factors, mat.NewDense(size, rank, nprand.Draw(size*rank, rng.Uniform)))
	}
	return factors
}

// Indices yields every index of a shape, with the last running fastest.
func Indices(shape []int) func(yield func([]int) bool) {
	return func(yield func([]int) bool) {
		index := make([]int, len(shape))
		for mode := 0; mode >= 0 && yield(index); {
			for mode = len(shape) - 1; mode >= 0; mode-- {
				if index[mode]++; index[mode] < shape[mode] {
					break
				}
				index[mode] = 0
			}
		}
	}
}

// Sparse returns the nonzero cells of t.
func Sparse(t *tensor.Dense) *tensor.Sparse {
	var indices []int
	var values []float64
	for index := range Indices(t.Shape()) {
		if v := t.At(index...); v != 0 {
			indices, values = append(indices, index...), append(values, v)
		}
	}
	return Must(tensor.NewSparse(t.Shape(), indices, values))
}

// RelError returns ‖t − model‖/‖t‖ over the observed cells, by a plain loop.
func RelError(t *tensor.Dense, model func(index []int) float64) float64 {
	sum := 0.0
	for index := range Indices(t.Shape()) {
		if v := t.At(index...); !math.IsNaN(v) {
			sum += math.Pow(v-model(index), 2)
		}
	}
	return math.Sqrt(sum) / t.Norm()
}

// Near reports whether got is within a relative tolerance of want.
func Near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// OnEveryKernel runs a test on each kernel path that the processor has. The test
// may not be parallel.
func OnEveryKernel(t *testing.T, test func(*testing.T)) {
	defer kernel.Use(kernel.Best())
	for path := kernel.Generic; path <= kernel.Best(); path++ {
		kernel.Use(path)
		t.Run(path.String(), test)
	}
}

// NeedSpeed skips a long test under -short, which the race detector runs with.
func NeedSpeed(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too long for -short")
	}
}

// WantError fails the test unless err has the given words.
func WantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

// ErrorOf drops a result.
func ErrorOf[T any](_ T, err error) error { return err }

// SteadyAllocations returns the heap allocations of a run's iterations from
// warm to warm+count, or −1 if it ends before. The runtime allocates now and then
// by itself, so it is the least of three runs.
func SteadyAllocations(t *testing.T, p optim.Problem, x0 []float64, a optim.Accelerator, warm, count int) int {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var before, after runtime.MemStats
	s := optim.Settings{GradTol: 1e-300, StepTol: 1e-300, MaxIterations: warm + count}
	s.Observer = func(it optim.Iteration, _ []float64) error {
		if it.Index == warm {
			runtime.ReadMemStats(&before)
		} else if it.Index == warm+count {
			runtime.ReadMemStats(&after)
		}
		return nil
	}
	least := math.MaxInt
	for try := 0; try < 3 && least > 0; try++ {
		if Must(optim.Minimize(t.Context(), p, x0, a, s)).Iterations < warm+count {
			return -1
		}
		least = min(least, int(after.Mallocs-before.Mallocs))
	}
	return least
}

// Allocated returns the bytes that f allocates.
func Allocated(f func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}
