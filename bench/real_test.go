package bench

import (
	"fmt"
	"slices"
	"testing"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
)

func collinear(rank int, shape ...int) *tensor.Dense {
	t, _, _, _ := cp.Collinear{Shape: shape, Rank: min(rank, slices.Min(shape)), Congruence: 0.9, Noise: 1, ProportionalNoise: 1, Seed: 71}.Generate()
	return t
}

func withHoles(t *tensor.Dense, percent float64) *tensor.Dense {
	rng, observed := nprand.New(1), make([]bool, len(t.Data()))
	for i := range observed {
		observed[i] = 100*rng.Uniform() >= percent
	}
	return Must(t.Masked(observed))
}

// sweepTiming returns a timing of a sweep under a, from a random start.
func sweepTiming(b *testing.B, t tensor.Tensor, rank int, a optim.Accelerator, sweeps int) func() float64 {
	p := Must(cp.NewProblem(t, rank, cp.Options{Init: cp.Random}))
	return func() float64 { return secondsPerSweep(b, p, a, sweeps) }
}

// reportRatio gives the time of ours, and its ratio to that of base.
func reportRatio(b *testing.B, unit string, rounds int, ours, base func() float64) {
	seconds, over := ratios(rounds, base, ours)
	report(b, seconds*over[0], "", files{}, 0)
	b.ReportMetric(over[0], unit)
}

// BenchmarkMissing times a plain sweep with cells missing at random, over one with none.
func BenchmarkMissing(b *testing.B) {
	run := func(rank, sweeps int, shape []int, percents ...float64) {
		for _, percent := range percents {
			b.Run(fmt.Sprintf("%s/rank=%d/%g%%", dims.Format(shape), rank, percent), func(b *testing.B) {
				whole := collinear(rank, shape...)
				holed := withHoles(whole, percent)
				reportRatio(b, "×complete", 7, sweepTiming(b, holed, rank, optim.Plain{}, sweeps), sweepTiming(b, whole, rank, optim.Plain{}, 4*sweeps))
			})
		}
	}
	run(5, 15, []int{100, 100, 100}, 5, 30, 50, 70, 95)
	run(20, 3, []int{100, 100, 100}, 5, 30, 50, 70, 95)
	run(4, 100, []int{268, 53, 7}, 5)
}

// BenchmarkLopsided times an iteration of auto on a thin tensor, over one on a cube of as many cells.
func BenchmarkLopsided(b *testing.B) {
	reportRatio(b, "×cube", 7, sweepTiming(b, collinear(5, 11, 9000, 10), 5, accel.Auto{}, 60), sweepTiming(b, collinear(5, 100, 100, 99), 5, accel.Auto{}, 60))
}

// BenchmarkAwkward is BenchmarkOverhead where the partials of the tree help least, or there are none.
func BenchmarkAwkward(b *testing.B) {
	run := func(name string, rank, sweeps int, load func() tensor.Tensor) {
		b.Run(name, func(b *testing.B) {
			t := load()
			reportRatio(b, "auto/plain", 5, sweepTiming(b, t, rank, accel.Auto{}, sweeps), sweepTiming(b, t, rank, optim.Plain{}, sweeps))
		})
	}
	for _, shape := range [][]int{{210, 2100, 11}, {32, 32, 32, 32}, {60, 50, 40, 30}} {
		run(dims.Format(shape), 5, 40, func() tensor.Tensor { return collinear(5, shape...) })
	}
	run("sparse", 16, 15, func() tensor.Tensor { return skewed(2_000_000, 20000, 10000, 5000) })
}

// BenchmarkSparseStart times Tucker's HOSVD of 2 million entries, in sweeps.
func BenchmarkSparseStart(b *testing.B) {
	t := skewed(2_000_000, 20000, 10000, 5000)
	for _, rank := range []int{10, 20} {
		b.Run(fmt.Sprint("ranks=", rank), func(b *testing.B) {
			var p *tucker.Problem
			making := func(init tucker.Init) float64 {
				return timed(func() { p = Must(tucker.NewProblem(t, []int{rank, rank, rank}, tucker.Options{Init: init})) })
			}
			setUp, start := min(making(tucker.Random), making(tucker.Random)), min(making(tucker.SVD), making(tucker.SVD))
			sweep := secondsPerSweep(b, p, optim.Plain{}, 2)
			report(b, start, "", files{}, 0)
			b.ReportMetric((start-setUp)/sweep, "sweeps")
			b.ReportMetric(setUp/sweep, "sweeps-of-set-up")
		})
	}
}
