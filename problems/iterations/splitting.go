package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
)

// lasso is ISTA for f = ½‖Ax − b‖² + λ‖x‖₁, where A has correlated columns, twice as
// many as rows: x ← shrink(x − Aᵀ(Ax − b)/L, λ/L), with L = ‖A‖².
func lasso(r *rand.Rand, columns int) model {
	observations := columns / 2
	design := drawMatrix(observations, columns, r.NormFloat64)
	for _, row := range rows(design) {
		for j := 1; j < columns; j++ {
			row[j] = 0.6*row[j-1] + 0.8*row[j]
		}
	}
	truth, response := make([]float64, columns), make([]float64, observations)
	for range columns / 10 {
		j := r.IntN(columns)
		truth[j] = r.NormFloat64()
	}
	mulVec(response, design, truth)
	floats.Add(response, draw(observations, scaled(0.3, r.NormFloat64)))

	residual, slope := make([]float64, observations), make([]float64, columns)
	mulTransVec(slope, design, response)
	penalty := 0.01 * floats.Norm(slope, math.Inf(1)) // of the least that makes the answer 0
	lipschitz := spectralRadius(func(dst, v []float64) {
		mulVec(residual, design, v)
		mulTransVec(dst, design, residual)
	}, draw(columns, r.NormFloat64))
	setResidual := func(x []float64) {
		mulVec(residual, design, x)
		floats.Sub(residual, response)
	}
	return model{
		start: make([]float64, columns),
		value: func(x []float64) float64 {
			setResidual(x)
			return floats.Dot(residual, residual)/2 + penalty*floats.Norm(x, 1)
		},
		sweep: func(dst, x []float64) {
			setResidual(x)
			mulTransVec(slope, design, residual)
			for j := range dst {
				dst[j] = shrink(x[j]-slope[j]/lipschitz, penalty/lipschitz)
			}
		},
	}
}

// linearProgram is Douglas–Rachford splitting for the least cᵀy with Ay = b and y ≥ 0:
//
//	z ← z + P(|z| − c) − max(z, 0),
//
// where P projects on Ay = b. The solution is max(z, 0), and its reduced costs are
// max(−z, 0). The map is piecewise linear, and spirals.
func linearProgram(r *rand.Rand, variables int) model {
	constraints := drawMatrix(3*variables/8, variables, r.NormFloat64)
	feasible, cost := draw(variables, r.Float64), draw(variables, r.Float64) // b = A·feasible
	inverseGram := product(constraints, constraints.T())
	invert(inverseGram) // a wide normal matrix has full rank
	onRowSpace := product(constraints.T(), product(inverseGram, constraints))
	offset, excess := make([]float64, variables), make([]float64, variables)
	return model{start: make([]float64, variables), sweep: func(dst, z []float64) {
		for j, v := range z {
			offset[j] = math.Abs(v) - cost[j] - feasible[j]
		}
		mulVec(excess, onRowSpace, offset)
		for j, v := range z {
			projected := offset[j] + feasible[j] - excess[j]
			dst[j] = v + projected - max(v, 0)
		}
	}}
}

// totalVariation is ADMM, with ρ = 1, for the least ½‖s − y‖² + λ‖Ds‖₁, where y is a
// noisy staircase and D takes differences. Its state is x = z + u, the split variable
// plus the multiplier:
//
//	z = shrink(x, λ),    u = x − z,    s = (I + DᵀD)⁻¹(y + Dᵀ(z − u)),    x ← Ds + u.
//
// The map is piecewise linear, and slow on long flat stretches.
func totalVariation(r *rand.Rand, samples int) model {
	const stairs, noise, penalty = 4, 0.5, 2
	levels, data := draw(stairs, scaled(2, r.NormFloat64)), draw(samples, scaled(noise, r.NormFloat64))
	for i := range data {
		data[i] += levels[i*stairs/samples]
	}
	var impl lapack.Implementation
	diagonal, beside := constant(samples, 3), constant(samples-1, -1)
	diagonal[0], diagonal[samples-1] = 2, 2
	impl.Dpttrf(samples, diagonal, beside) // I + DᵀD is positive definite
	signal := make([]float64, samples)
	return model{start: make([]float64, samples-1), sweep: func(dst, x []float64) {
		copy(signal, data)
		for i, v := range x {
			jump := shrink(v, penalty)
			multiplier := v - jump
			signal[i] -= jump - multiplier
			signal[i+1] += jump - multiplier
			dst[i] = multiplier
		}
		impl.Dpttrs(samples, 1, diagonal, beside, signal, 1)
		for i := range dst {
			dst[i] += signal[i+1] - signal[i]
		}
	}}
}
