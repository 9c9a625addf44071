package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/suites"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A fitCase is a kind of tensor with the way to fit it.
type fitCase struct {
	name    string
	rank    int
	data    func(b *testing.B, rank int, seed uint32) *tensor.Dense
	options cp.Options
	starts  uint32 // default 8
}

func generated(shape ...int) func(*testing.B, int, uint32) *tensor.Dense {
	return func(_ *testing.B, rank int, seed uint32) *tensor.Dense {
		t, _, _, _ := cp.Collinear{Shape: shape, Rank: rank, Congruence: 0.9, Noise: 1, ProportionalNoise: 1, Seed: 100 + seed}.Generate()
		return t
	}
}

func measured(file string) func(*testing.B, int, uint32) *tensor.Dense {
	return func(b *testing.B, _ int, _ uint32) *tensor.Dense { return Data(b, file).(*tensor.Dense) }
}

// positive has factors uniform in [0, 1), and noise with 1% of the squared norm.
func positive(_ *testing.B, rank int, seed uint32) *tensor.Dense {
	shape := []int{160, 210, 130}
	t, noise := Must(cp.Model{Factors: UniformStart(shape, rank, 100+seed)}.Full()), Gaussian(seed, shape...)
	floats.AddScaled(t.Data(), 0.1*t.Norm()/noise.Norm(), noise.Data())
	return t
}

func holed(b *testing.B, rank int, seed uint32) *tensor.Dense {
	return withHoles(generated(120, 120, 120)(b, rank, seed), 20)
}

var fitCases = []fitCase{
	{name: "large", rank: 5, data: generated(71, 1000, 900), starts: 3},
	{name: "200", rank: 5, data: generated(200, 200, 200)},
	{name: "150", rank: 10, data: generated(150, 150, 150)},
	{name: "100", rank: 5, data: generated(100, 100, 100)},
	{name: "four-way", rank: 4, data: generated(50, 44, 60, 38)},
	{name: "starts", rank: 5, data: generated(120, 120, 120), options: cp.Options{Starts: 8}},
	{name: "fmri", rank: 10, data: measured("fmri.mat"), options: cp.Options{Settings: optim.Settings{MaxSweeps: 1500}}, starts: 24}, // whose runs differ widely,
	{name: "nonneg", rank: 5, data: positive, options: cp.Options{Nonnegative: true}},
	{name: "holes", rank: 5, data: holed},
	{name: "sugar", rank: 3, data: measured("sugar.mat"), options: cp.Options{Settings: optim.Settings{MaxSweeps: 1500}}},
	{name: "20", rank: 5, data: generated(20, 20, 20)},
	{name: "claus", rank: 3, data: measured("claus.npy")},
	{name: "thin", rank: 5, data: generated(11, 9000, 10)},
	{name: "enron", rank: 10, data: measured("enron.npy")},
}

// fit runs auto from the start of a seed, down to a goal for f if there is one. Many starts all run to their ends.
func (c fitCase) fit(b *testing.B, t *tensor.Dense, seed uint32, sweep cp.Sweep, goal float64) cp.Result {
	o := c.options
	o.Sweep, o.Start = sweep, &cp.Model{Factors: UniformStart(t.Shape(), c.rank, seed)}
	if goal > 0 && o.Starts == 0 {
		o.Settings.Observer = until(goal).Observer
	}
	return Must(cp.Decompose(b.Context(), t, c.rank, accel.Auto{}, o))
}

// BenchmarkSolution times auto with the sweep of its choice, over auto with ALS, set-up included. Both go
// to eight digits of the f at which ALS ends. "elsewhere" counts the starts that end above it, whose whole time is taken.
func BenchmarkSolution(b *testing.B) {
	for _, c := range fitCases {
		b.Run(c.name, func(b *testing.B) {
			m, elsewhere := means{}, 0.0
			for seed := range cmp.Or(c.starts, 8) {
				t := c.data(b, c.rank, seed)
				goal := (1 + 1e-8) * c.fit(b, t, seed, cp.ALS(), 0).F
				var als, ours cp.Result
				seconds, share := ratios(3,
					func() float64 { return timed(func() { als = c.fit(b, t, seed, cp.ALS(), goal) }) },
					func() float64 { return timed(func() { ours = c.fit(b, t, seed, cp.Sweep{}, goal) }) })
				m.add("ms", 1e3*seconds*share[0])
				m.add("share", share[0])
				m.add("sweeps", float64(ours.Sweeps))
				m.add("ALS-sweeps", float64(als.Sweeps))
				if ours.F > (1+1e-8)*goal {
					elsewhere++
				}
			}
			m.report(b)
			b.ReportMetric(elsewhere, "elsewhere")
		})
	}
}

// BenchmarkRace times auto and the peers from one start to five digits of the least error, set-up included.
func BenchmarkRace(b *testing.B) {
	for _, c := range fitCases {
		if !slices.Contains([]string{"claus", "100", "four-way", "nonneg", "holes"}, c.name) {
			continue
		}
		b.Run(c.name, func(b *testing.B) {
			t, task, peers := c.data(b, c.rank, 0), "complete", []string{"tensorly", "tensorly-ls", "pyttb", "tensortools"}
			if c.options.Nonnegative {
				task, peers = "nonneg", []string{"tensortools", "tensorly"}
			} else if t.Missing() > 0 {
				task, peers = "missing", []string{"tensortools"}
			}
			m, goal := means{}, math.Pow(1+1e-5, 2)*c.fit(b, t, 0, cp.Sweep{}, 0).F
			ours := bestOfThree(func() { c.fit(b, t, 0, cp.Sweep{}, goal) })
			m.addPeers(b, ours, task, save(b, t, tensorio.Model{Factors: UniformStart(t.Shape(), c.rank, 0)}), goal, peers...)
			m.report(b)
		})
	}
}

var bothSweeps = map[string]cp.Sweep{"als": cp.ALS(), "two-level": cp.TwoLevel(accel.Auto{})}

// BenchmarkMinima counts, for each sweep, the random starts of 200 that reach the lowest error that any run has, to five
// digits. The figures for "search" are 1 if AutoStarts does. The suite has one start on each of its 60 tensors.
func BenchmarkMinima(b *testing.B) {
	// count is given the runs of each kind on one tensor.
	count := func(b *testing.B, counts map[string]float64, t tensor.Tensor, rank int, runs map[string][]cp.Options) {
		errors, best := map[string][]float64{}, math.Inf(1)
		for name, sweep := range bothSweeps {
			for kind, list := range runs {
				for _, o := range list {
					o.Sweep, o.Settings.MaxIterations = sweep, 1000
					e := Must(cp.Decompose(b.Context(), t, rank, accel.Auto{}, o)).RelError
					errors[name+kind], best = append(errors[name+kind], e), min(best, e)
				}
			}
		}
		for unit, list := range errors {
			counts[unit] += float64(floats.Count(func(e float64) bool { return e <= (1+1e-5)*best+1e-6 }, list))
			b.ReportMetric(counts[unit], unit)
		}
	}
	runs := map[string][]cp.Options{"-search": {{AutoStarts: true}}}
	for seed := range uint64(200) {
		runs[""] = append(runs[""], cp.Options{Init: cp.Random, Seed: seed})
	}
	for _, c := range []struct {
		file string
		rank int
	}{{"claus.npy", 3}, {"claus.npy", 4}, {"covid.npy", 2}, {"enron.npy", 10}, {"fmri.mat", 3}, {"il2.npy", 2}, {"sugar.mat", 3}} {
		b.Run(fmt.Sprint(c.file, "/rank=", c.rank), func(b *testing.B) { count(b, map[string]float64{}, Data(b, c.file), c.rank, runs) })
	}
	b.Run("suite", func(b *testing.B) {
		counts := map[string]float64{}
		for k := range 60 {
			c := suites.PaperTensor(1+k/10, k%10)
			t, _, start, _ := c.Generate()
			count(b, counts, t, c.Rank, map[string][]cp.Options{"": {{Start: &start}}})
		}
	})
}
