package iterations

import (
	"math"
	"math/rand/v2"
)

// At a double root the error is about the square root of the step, so these families
// allow wider radii than the others. That of branching goes with a looser tolerance, which
// plain iteration can reach.
const hRadius, branchingRadius, branchingStepTol = 1e-3, 5e-3, 1e-6

// hEquation is the H-equation of radiative transfer, by the midpoint rule on [0, 1]:
//
//	H(μ) ← 1 / (1 − ω/2·∫ μ·H(ν)/(μ + ν) dν).
//
// For an albedo ω below 1 it has a second, unphysical solution. At 1 the two meet.
func hEquation(albedo float64) builder {
	return func(r *rand.Rand, nodes int) model {
		weights := zeros(nodes, nodes)
		for i, row := range rows(weights) {
			for j := range row {
				row[j] = albedo / float64(2*nodes) * (float64(i) + 0.5) / float64(i+j+1)
			}
		}
		spread := r.Float64()
		start := draw(nodes, func() float64 { return 1 + spread*(r.Float64()-0.5) })
		return model{start: start, radius: hRadius, sweep: func(dst, h []float64) {
			mulVec(dst, weights, h)
			for i, integral := range dst {
				dst[i] = 1 / (1 - integral)
			}
		}}
	}
}

// branching finds the chance sᵢ that the line of an individual of type i dies out, if it
// has a Poisson number of children of type j, with mean Mᵢⱼ: sᵢ ← exp Σⱼ Mᵢⱼ(sⱼ − 1).
// M is similar to an irreducible stochastic matrix, so the process is critical: every
// line dies out, and s = 1 is a double root.
func branching(r *rand.Rand, types int) model {
	const kinds = 3 // of children that a type has
	type brood struct {
		child int
		mean  float64
	}
	worth, broods := draw(types, shifted(0.5, r.Float64)), make([][kinds]brood, types)
	for i := range broods {
		children := [kinds]int{(i + 1) % types, r.IntN(types), r.IntN(types)} // the first joins all types in a ring
		for k, share := range normalise(draw(kinds, shifted(0.5, r.Float64))) {
			broods[i][k] = brood{children[k], share * worth[i] / worth[children[k]]}
		}
	}
	return model{start: make([]float64, types), answer: constant(types, 1), stepTol: branchingStepTol, radius: branchingRadius, sweep: func(dst, extinct []float64) {
		for i := range dst {
			exponent := 0.0
			for _, b := range broods[i] {
				exponent += b.mean * (extinct[b.child] - 1)
			}
			dst[i] = math.Exp(exponent)
		}
	}}
}
