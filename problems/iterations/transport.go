package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// sinkhorn moves masses a to masses b between random points of the unit square, with
// little entropy: Kᵢⱼ = exp(−distance²/2ε). With x the logarithm of the column scaling v,
//
//	f = Σᵢ aᵢ·log (Kv)ᵢ − bᵀx,    v ← b / Kᵀ(a / Kv).
//
// Adding a constant to x changes nothing, so the fixed points form a line.
func sinkhorn(r *rand.Rand, points int) model {
	const entropy = 0.003
	sources, sinks := drawMatrix(points, 2, r.Float64), drawMatrix(points, 2, r.Float64)
	supply, demand := normalise(draw(points, shifted(0.5, r.Float64))), normalise(draw(points, shifted(0.5, r.Float64)))
	affinity := zeros(points, points)
	for i, row := range rows(affinity) {
		for j, sink := range rows(sinks) {
			row[j] = math.Exp(-square(floats.Distance(sources.RawRowView(i), sink, 2)) / 2 / entropy)
		}
	}
	scaling, rowSums, inflow := make([]float64, points), make([]float64, points), make([]float64, points)
	// balance sets v, Kv and Kᵀ(a / Kv) for x − top, which cannot overflow.
	balance := func(x []float64) (top float64) {
		top = floats.Max(x)
		for j := range scaling {
			scaling[j] = math.Exp(x[j] - top)
		}
		clear(inflow)
		for i, row := range rows(affinity) {
			rowSums[i] = floats.Dot(row, scaling)
			floats.AddScaled(inflow, supply[i]/rowSums[i], row)
		}
		return top
	}
	return model{
		start: make([]float64, points),
		smooth: func(x, grad []float64) float64 {
			f := balance(x) - floats.Dot(demand, x)
			for i, sum := range rowSums {
				f += supply[i] * math.Log(sum)
			}
			for j := range grad {
				grad[j] = scaling[j]*inflow[j] - demand[j]
			}
			if !kernel.Finite(f) { // a row has underflowed
				return math.NaN()
			}
			return f
		},
		sweep: func(dst, x []float64) {
			top := balance(x)
			for j := range dst {
				dst[j] = top + math.Log(demand[j]/inflow[j])
			}
		},
	}
}

// weiszfeld finds the place x that minimises f = Σᵢ wᵢ·‖x − pᵢ‖, by taking the mean of
// the sites pᵢ under the weights wᵢ/‖x − pᵢ‖. Every site is a fixed point, and a kink of f.
//
// The answer is drawn first. The last site is then put close to it, with the weight
// that cancels the pull of the others; the closer it is, the slower the iteration.
func weiszfeld(r *rand.Rand, count int) model {
	const dim, closeness = 3, 0.02
	sites, weights := drawMatrix(count, dim, r.NormFloat64), draw(count, shifted(0.5, r.Float64))
	answer, offset := draw(dim, r.NormFloat64), make([]float64, dim)
	floats.Scale(1/floats.Norm(answer, 2), answer)
	f := func(x, grad []float64) (sum float64) {
		clear(grad)
		for i, site := range rows(sites) {
			distance := kernel.Norm(floats.SubTo(offset, x, site))
			if sum += weights[i] * distance; grad != nil && distance > 0 {
				floats.AddScaled(grad, weights[i]/distance, offset)
			}
		}
		return sum
	}
	last, uphill := count-1, make([]float64, dim)
	weights[last] = 0
	f(answer, uphill)
	weights[last] = floats.Norm(uphill, 2)
	floats.AddScaledTo(sites.RawRowView(last), answer, closeness/weights[last], uphill)

	start := make([]float64, dim)
	mulTransVec(start, sites, weights)
	floats.Scale(1/floats.Sum(weights), start)
	return model{start: start, answer: answer, smooth: f, sweep: func(dst, x []float64) {
		clear(dst)
		total := 0.0
		for i, site := range rows(sites) {
			distance := kernel.Norm(floats.SubTo(offset, x, site))
			if distance == 0 {
				copy(dst, site)
				return
			}
			total += weights[i] / distance
			floats.AddScaled(dst, weights[i]/distance, site)
		}
		floats.Scale(1/total, dst)
	}}
}
