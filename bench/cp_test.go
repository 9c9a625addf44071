package bench

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/nesterov"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A cpCase is a real data set, or else a collinear tensor.
type cpCase struct {
	name, file string
	shape      []int
	rank       int
}

var cpCases = []cpCase{
	{name: "20", shape: []int{20, 20, 20}, rank: 5},
	{name: "50", shape: []int{50, 50, 50}, rank: 5},
	{name: "100", shape: []int{100, 100, 100}, rank: 5},
	{name: "claus", file: "claus.npy", rank: 3},
	{name: "enron", file: "enron.npy", rank: 10},
	{name: "300", shape: []int{300, 300, 300}, rank: 32},
	{name: "large", shape: []int{71, 1000, 900}, rank: 5},
}

// load also returns a number of sweeps that takes long enough to time.
func (c cpCase) load(b *testing.B) (t *tensor.Dense, start cp.Model, sweeps int) {
	var err error
	if c.file != "" {
		t = Data(b, c.file).(*tensor.Dense)
		start.Factors = UniformStart(t.Shape(), c.rank, 0)
	} else if t, _, start, err = (cp.Collinear{Shape: c.shape, Rank: c.rank, Congruence: 0.9, Noise: 1, ProportionalNoise: 1, Seed: 71}).Generate(); err != nil {
		b.Fatal(err)
	}
	return t, start, min(max(5, 300_000_000/len(t.Data())), 200)
}

func (c cpCase) sweepAgainst(b *testing.B, peers ...string) {
	t, start, sweeps := c.load(b)
	f := save(b, t, tensorio.Model{Factors: start.Factors})
	ours := secondsPerSweep(b, Must(cp.NewProblem(t, c.rank, cp.Options{Start: &start})), optim.Plain{}, sweeps)
	report(b, ours, "cp", f, float64(sweeps), peers...)
}

// BenchmarkSweep times a plain ALS sweep against the peers'.
func BenchmarkSweep(b *testing.B) {
	for _, c := range cpCases {
		b.Run(c.name, func(b *testing.B) { c.sweepAgainst(b, "numpy", "tensorly", "pyttb") })
	}
}

// BenchmarkKernels is BenchmarkSweep at 100³ on each slower kernel path.
func BenchmarkKernels(b *testing.B) {
	defer kernel.Use(kernel.Best())
	for path := kernel.Generic; path < kernel.Best(); path++ {
		kernel.Use(path)
		b.Run(path.String(), func(b *testing.B) { cpCases[2].sweepAgainst(b, "numpy") })
	}
}

// ratios returns the medians of several timings over that of the first. Taking
// turns evens out a machine's drift.
func ratios(rounds int, timings ...func() float64) (first float64, others []float64) {
	samples := make([][]float64, len(timings))
	for range rounds {
		base := timings[0]()
		samples[0] = append(samples[0], base)
		for i, timing := range timings[1:] {
			samples[i+1] = append(samples[i+1], timing()/base)
		}
	}
	for _, s := range samples {
		slices.Sort(s)
		others = append(others, s[len(s)/2])
	}
	return others[0], others[1:]
}

// BenchmarkOverhead times a sweep under an accelerator, with f and the gradient,
// and a plain sweep on one thread, both against the plain sweep.
func BenchmarkOverhead(b *testing.B) {
	for _, c := range cpCases {
		b.Run(c.name, func(b *testing.B) {
			t, start, sweeps := c.load(b)
			timing := func(a optim.Accelerator, threads int) func() float64 {
				p := Must(cp.NewProblem(t, c.rank, cp.Options{Start: &start, Threads: threads}))
				return func() float64 { return secondsPerSweep(b, p, a, min(max(sweeps, 30), 60)) }
			}
			plain, over := ratios(min(max(sweeps/4, 3), 15), timing(optim.Plain{}, 0), timing(nesterov.Method{}, 0), timing(accel.Auto{}, 0), timing(optim.Plain{}, 1))
			report(b, plain, "", files{}, 0)
			for i, name := range []string{"nesterov/plain", "auto/plain", "1thread/all"} {
				b.ReportMetric(over[i], name)
			}
		})
	}
}

// BenchmarkShapes gives the rate of a plain sweep, counting 4·R flops a cell,
// over shapes, ranks and sizes.
func BenchmarkShapes(b *testing.B) {
	run := func(rank int, shape ...int) {
		b.Run(fmt.Sprintf("%v/rank=%d", strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", "x"), rank), func(b *testing.B) {
			p := Must(cp.NewProblem(Gaussian(1, shape...), rank, cp.Options{}))
			sweeps := min(max(5, 100_000_000/dims.Product(shape)), 200)
			seconds, _ := ratios(5, func() float64 { return secondsPerSweep(b, p, optim.Plain{}, sweeps) })
			report(b, seconds, "", files{}, 0)
			b.ReportMetric(4e-9*float64(rank)*dims.Volume(shape)/seconds, "Gflop/s")
		})
	}
	for _, shape := range [][]int{
		{39, 39, 39}, {5, 201, 61}, {31, 31, 31}, {438, 6, 11},
		{32, 32, 32, 32}, {16, 16, 16, 16, 16}, {1000, 1000}, {10000, 10, 10}, {10, 10, 10000}, {10, 10000, 10},
		{215, 215, 215}, {464, 464, 464},
	} {
		run(5, shape...)
	}
	for _, rank := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 16, 17, 24, 32, 33, 48, 64} {
		run(rank, 100, 100, 100)
	}
}
