package iterations

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
)

// nearestCorrelation is alternating projections, with Dykstra's correction S, for the
// correlation matrix Y nearest to a symmetric one; x holds the lower triangles of Y and S.
// With R = Y − S and X its positive semidefinite part, S ← X − R, and Y ← X with a unit
// diagonal. Only Y is judged.
func nearestCorrelation(r *rand.Rand, order int) model {
	half := linalg.Pairs(order)
	start := make([]float64, 2*half)
	for i := range order {
		copy(start[linalg.Pairs(i):], draw(i, scaled(5, r.NormFloat64)))
		start[linalg.Pair(i, i)] = 1
	}
	triangle, corrected, eigen := make([]float64, half), zeros(order, order), newEigensystem(order)
	return model{start: start, judged: half, sweep: func(dst, x []float64) {
		unpack(corrected, floats.SubTo(triangle, x[:half], x[half:]))
		if !eigen.factorize(corrected) {
			undefined(dst)
			return
		}
		for k, v := range eigen.values {
			eigen.values[k] = max(v, 0)
		}
		for i := range order {
			for j := range i + 1 {
				k, projected := linalg.Pair(i, j), eigen.compose(eigen.values, i, j)
				dst[k], dst[half+k] = projected, projected-triangle[k]
			}
			dst[linalg.Pair(i, i)] = 1
		}
	}}
}

// powerIteration is x ← Ax/‖Ax‖, with f = −xᵀAx/xᵀx. The eigenvalues of A are 1, 0.99
// and smaller ones, and its eigenvectors are the columns of a random reflection. Each is a
// fixed point. The start is near the second, a saddle of f, and has little of the first.
func powerIteration(r *rand.Rand, order int) model {
	const second, third, trace = 0.99, 0.98, 1e-3
	values, mirror := draw(order, scaled(third, r.Float64)), draw(order, r.NormFloat64)
	values[0], values[1] = 1, second
	floats.Scale(1/floats.Norm(mirror, 2), mirror)
	reflect := func(x []float64) { floats.AddScaled(x, -2*floats.Dot(mirror, x), mirror) }
	multiply := func(dst, x []float64) {
		copy(dst, x)
		reflect(dst)
		floats.Mul(dst, values)
		reflect(dst)
	}
	start, answer, image := draw(order, scaled(0.02, r.NormFloat64)), make([]float64, order), make([]float64, order)
	start[0], start[1], answer[0] = trace, 1, 1
	reflect(start)
	reflect(answer)
	floats.Scale(1/floats.Norm(start, 2), start)
	return model{
		start: start, answer: answer,
		smooth: func(x, grad []float64) float64 {
			multiply(image, x)
			squaredNorm := floats.Dot(x, x)
			quotient := floats.Dot(x, image) / squaredNorm
			for i := range grad {
				grad[i] = 2 * (quotient*x[i] - image[i]) / squaredNorm
			}
			return -quotient
		},
		sweep: func(dst, x []float64) {
			multiply(dst, x)
			floats.Scale(1/kernel.Norm(dst), dst)
		},
	}
}
