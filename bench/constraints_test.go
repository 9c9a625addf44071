package bench

import (
	"testing"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/dims"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// fiveDigits is the ratio of two values of f whose errors agree to so many.
const fiveDigits = 1 + 2e-5

// BenchmarkKnowledge times fits of Claus at rank 3 under each constraint, with weights, and by nonnegative
// Tucker, against a peer from the same start to five digits of our error. Our time includes the set-up.
func BenchmarkKnowledge(b *testing.B) {
	t := Data(b, "claus.npy").(*tensor.Dense)
	race := func(task, peer string, o cp.Options) {
		b.Run(task, func(b *testing.B) {
			p := Must(cp.NewProblem(t, 3, cp.Options{Nonnegative: true}))
			start, m := Must(p.Model(p.Start())), means{}
			for r, w := range start.Weights { // the peers take no weights
				for i := range t.Shape()[0] {
					start.Factors[0].Set(i, r, w*start.Factors[0].At(i, r))
				}
			}
			o.Start = &cp.Model{Factors: start.Factors}
			goal := fiveDigits * Must(cp.Decompose(b.Context(), t, 3, accel.Auto{}, o)).F
			o.Settings = until(goal)
			ours, _ := ratios(99, func() float64 { return timed(func() { Must(cp.Decompose(b.Context(), t, 3, accel.Auto{}, o)) }) })
			m.addPeers(b, ours, task, save(b, t, tensorio.Model{Factors: start.Factors}), goal, peer)
			m.report(b)
		})
	}
	for _, c := range []cp.Constraint{
		{Mode: 1, Rule: cp.Unimodal}, {Mode: 0, Rule: cp.L1, Strength: 0.02}, {Mode: 1, Rule: cp.Smooth, Strength: 100},
		{Mode: 2, Rule: cp.Decreasing}, {Mode: 0, Rule: cp.Orthogonal}, {Mode: 0, Rule: cp.Simplex},
	} {
		race(string(c.Rule), "matcouply", cp.Options{Constraints: []cp.Constraint{c}, Nonnegative: c.Rule != cp.Orthogonal})
	}
	weights := Constant(0, t.Shape()...)
	for i, v := range t.Data() {
		weights.Data()[i] = 1 / (1 + max(v, 0)/100)
	}
	race("weights", "pyttb", cp.Options{Nonnegative: true, Weights: weights})

	b.Run("nonneg-tucker", func(b *testing.B) {
		ranks, m := []int{3, 3, 3}, means{}
		p := Must(tucker.NewProblem(t, ranks, tucker.Options{Nonnegative: true}))
		start, goal := Must(p.Model(p.Start())), fiveDigits*Must(p.Decompose(b.Context(), accel.Auto{})).F
		ours := bestOfThree(func() {
			Must(tucker.Decompose(b.Context(), t, ranks, accel.Auto{}, tucker.Options{Nonnegative: true, Settings: until(goal)}))
		})
		m.addPeers(b, ours, "nonneg-tucker", save(b, t, tensorio.Model{Factors: start.Factors, Core: start.Core}), goal, "tensorly")
		m.report(b)
	})
}

// BenchmarkHuber times a plain sweep under that loss at rank 5, over one of least squares.
func BenchmarkHuber(b *testing.B) {
	for _, shape := range [][]int{{5, 201, 61}, {50, 50, 50}, {100, 100, 100}, {200, 200, 200}, {268, 53, 7}} {
		b.Run(dims.Format(shape), func(b *testing.B) {
			t, sweeps := collinear(5, shape...), min(max(5, 20_000_000/dims.Product(shape)), 100)
			p := Must(cp.NewProblem(t, 5, cp.Options{Loss: cp.Huber}))
			huber := func() float64 { return secondsPerSweep(b, p, optim.Plain{}, sweeps) }
			reportRatio(b, "×complete", 5, huber, sweepTiming(b, t, 5, optim.Plain{}, 4*sweeps))
		})
	}
}
