package cp

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

func (p *Problem) unused(weight float64) bool {
	return weight <= kruskal.Negligible*math.Sqrt(p.data.SquaredNorm)
}

// idle reports whether the model at x has a component that is zero, or that repeats
// another. Under a ridge, zero is a true minimum.
func (p *Problem) idle(x []float64) bool {
	const alike = 1 - 1e-10
	factors := p.layout.Factors(slices.Clone(x))
	if weights := kruskal.ExtractWeights(factors); p.terms.Ridge == 0 && slices.ContainsFunc(weights, p.unused) {
		return true
	}
	cosines := kruskal.InnerProducts(factors, factors)
	for r := range p.rank {
		if slices.ContainsFunc(cosines.Row(r)[:r], func(c float64) bool { return math.Abs(c) > alike }) {
			return true
		}
	}
	return false
}

// nudge changes every free entry by a little of its column's size.
func (p *Problem) nudge(x []float64, rng *rand.Rand) {
	const tilt = 0.05
	p.revive(x, rng)
	for _, n := range p.terms.Free {
		factor := p.layout.Factor(x, n)
		for r := range p.rank {
			column := factor.Row(r)
			spread := tilt * kernel.Norm(column) / math.Sqrt(float64(len(column)))
			for i := range column {
				column[i] += spread * p.randomEntry(n, rng)
			}
		}
	}
}

// revive gives unused components random columns, small beside those of the start.
func (p *Problem) revive(x []float64, rng *rand.Rand) {
	const small = 0.3
	factors := p.layout.Factors(x)
	for r, weight := range kruskal.ExtractWeights(p.layout.Factors(slices.Clone(x))) {
		if !p.unused(weight) {
			continue
		}
		for _, n := range p.terms.Free {
			column, start := factors[n].Row(r), p.layout.Factor(p.start, n).Data
			spread := small * kernel.Norm(start) / math.Sqrt(float64(len(start)))
			for i := range column {
				column[i] = spread * p.randomEntry(n, rng)
			}
		}
	}
}

func (p *Problem) randomEntry(mode int, rng *rand.Rand) float64 {
	if p.terms.Traits[mode].Nonnegative {
		return rng.Float64()
	}
	return 2*rng.Float64() - 1
}
