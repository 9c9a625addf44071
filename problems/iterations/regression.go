package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// probit is EM for probit regression, with 30 observations for each coefficient. The
// loss is −log Φ(t).
func probit(r *rand.Rand, coefficients int) model {
	return binaryRegression{
		observations: 30 * coefficients, signal: math.Sqrt(10), curvature: 1, noise: r.NormFloat64,
		loss: func(t float64) (value, slope float64) {
			const farTail = -30 // beyond it Φ nears underflow, and is about φ(t)/|t|
			if t < farTail {
				return t*t/2 + math.Log(-t*math.Sqrt(2*math.Pi)), t + 1/t
			}
			probability := math.Erfc(-t/math.Sqrt2) / 2
			return -math.Log(probability), -math.Exp(-t*t/2) / math.Sqrt(2*math.Pi) / probability
		},
	}.build(r, coefficients)
}

// logistic is MM for logistic regression, with 20 observations for each coefficient.
// The loss is log(1 + exp(−t)).
func logistic(r *rand.Rand, coefficients int) model {
	return binaryRegression{
		observations: 20 * coefficients, signal: 1.3 * math.Sqrt(15), curvature: 0.25,
		noise: func() float64 {
			u := r.Float64()
			return math.Log(u / (1 - u))
		},
		loss: func(t float64) (value, slope float64) {
			return max(-t, 0) + math.Log1p(math.Exp(-math.Abs(t))), -1 / (1 + math.Exp(t))
		},
	}.build(r, coefficients)
}

// A binaryRegression minimises f(β) = Σᵢ loss(xᵢᵀβ), where the row xᵢ of X carries
// the sign of its response, by β ← β − (curvature·XᵀX)⁻¹∇f. That is slow when the
// signal is strong, since most observations then have far less curvature.
type binaryRegression struct {
	observations int
	signal       float64 // the norm of the true β
	curvature    float64 // a bound on the loss's second derivative
	noise        func() float64
	loss         func(t float64) (value, slope float64)
}

func (b binaryRegression) build(r *rand.Rand, coefficients int) model {
	design, truth := drawMatrix(b.observations, coefficients, r.NormFloat64), draw(coefficients, r.NormFloat64)
	floats.Scale(b.signal/floats.Norm(truth, 2), truth)
	for _, row := range rows(design) {
		if floats.Dot(row, truth)+b.noise() < 0 {
			floats.Scale(-1, row)
		}
	}
	inverseGram := product(design.T(), design)
	invert(inverseGram) // a tall normal matrix has full rank

	f := func(beta, grad []float64) (sum float64) {
		clear(grad)
		for _, row := range rows(design) {
			value, slope := b.loss(floats.Dot(row, beta))
			if sum += value; grad != nil {
				floats.AddScaled(grad, slope, row)
			}
		}
		return sum
	}
	grad := make([]float64, coefficients)
	return model{start: make([]float64, coefficients), smooth: f, sweep: func(dst, beta []float64) {
		f(beta, grad)
		mulVec(dst, inverseGram, grad)
		floats.AddScaledTo(dst, beta, -1/b.curvature, dst)
	}}
}

// lassoByCoordinates is cyclic coordinate descent for f = ½‖Ax − b‖² + λ‖x‖₁, with
// 100 samples and a chain of strongly correlated features of unit length:
// xⱼ ← shrink(xⱼ + aⱼᵀ(b − Ax), λ).
func lassoByCoordinates(r *rand.Rand, count int) model {
	const samples, correlation, spacing = 100, 0.9, 50 // one feature in so many matters
	features := drawMatrix(count, samples, r.NormFloat64)
	response, misfit := draw(samples, scaled(0.1, r.NormFloat64)), make([]float64, samples)
	for j, a := range rows(features) {
		floats.Scale(math.Sqrt((1-correlation*correlation)/samples), a)
		if j > 0 {
			floats.AddScaled(a, correlation, features.RawRowView(j-1))
		}
		floats.Scale(1/floats.Norm(a, 2), a)
		if j%spacing == 7 {
			floats.AddScaled(response, 2*r.NormFloat64(), a)
		}
	}
	slope := make([]float64, count)
	mulVec(slope, features, response)
	penalty := 0.01 * floats.Norm(slope, math.Inf(1)) // of the least that makes the answer 0
	setMisfit := func(x []float64) {
		copy(misfit, response)
		for j, a := range rows(features) {
			if x[j] != 0 {
				floats.AddScaled(misfit, -x[j], a)
			}
		}
	}
	return model{
		start: make([]float64, count), stepTol: 1e-7,
		value: func(x []float64) float64 {
			setMisfit(x)
			return floats.Dot(misfit, misfit)/2 + penalty*floats.Norm(x, 1)
		},
		sweep: func(dst, x []float64) {
			setMisfit(x)
			for j, a := range rows(features) {
				dst[j] = shrink(x[j]+floats.Dot(a, misfit), penalty)
				if dst[j] != x[j] {
					floats.AddScaled(misfit, x[j]-dst[j], a)
				}
			}
		},
	}
}
