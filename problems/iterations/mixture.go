package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// gridMixture is EM for the weights w of unit normals whose means lie on a grid. With
// Lᵢⱼ the likelihood of observation i under mean j,
//
//	f = n·Σw − Σᵢ log (Lw)ᵢ,    wⱼ ← wⱼ/n · Σᵢ Lᵢⱼ/(Lw)ᵢ.
//
// The first term makes Σw = 1 at the minimum, where most weights are 0.
func gridMixture(r *rand.Rand, points int) model {
	observations := 15 * points / 2
	centres := []float64{0, 0, 0, 2, -3}
	likelihood := zeros(observations, points)
	for _, row := range rows(likelihood) {
		y := r.NormFloat64() + centres[r.IntN(len(centres))]
		for j := range row {
			mean := -5 + 10*float64(j)/float64(points-1)
			row[j] = math.Exp(-square(y-mean) / 2)
		}
	}
	n := float64(observations)
	return model{
		start: constant(points, 1/float64(points)), stepTol: 1e-7, domain: nonnegative,
		value: func(weights []float64) float64 {
			f := n * floats.Sum(weights)
			for _, row := range rows(likelihood) {
				f -= math.Log(floats.Dot(row, weights))
			}
			return f
		},
		sweep: func(dst, weights []float64) {
			clear(dst)
			for _, row := range rows(likelihood) {
				floats.AddScaled(dst, 1/(n*floats.Dot(row, weights)), row)
			}
			floats.Mul(dst, weights)
			avoidDenormals(dst)
		},
	}
}

const components = 3

// normalMixture is EM for three overlapping normals; x holds their weights, means and
// variances, and f = n·Σw − Σᵢ log Σₖ wₖ·N(yᵢ; μₖ, vₖ), up to a constant. The data are
// multiplied by unit, which spreads the scales of the variables and leaves f as it is.
func normalMixture(unit float64) builder {
	return func(r *rand.Rand, observations int) model {
		m := &mixture{unit: unit, data: draw(observations, func() float64 {
			return unit * (r.NormFloat64() + 2.5*float64(r.IntN(components)-1))
		})}
		start := make([]float64, 3*components)
		weights, means, variances := splitMixture(start)
		for k := range components {
			weights[k], means[k], variances[k] = 1.0/components, unit*(float64(k-1)+0.3*r.NormFloat64()), 4*unit*unit
		}
		return model{
			start: start, stepTol: defaultStepTol * unit * unit, smooth: m.evaluate, sweep: m.sweep,
			domain: func(x []float64) bool {
				weights, _, variances := splitMixture(x)
				return positive(weights) && positive(variances)
			},
		}
	}
}

func splitMixture(x []float64) (weights, means, variances []float64) {
	return x[:components], x[components : 2*components], x[2*components:]
}

type mixture struct {
	data []float64
	unit float64
}

// moments are the sums of 1, y − μ and (y − μ)² over a component's share of the data.
type moments struct{ count, first, second float64 }

// expect is the E step. The logarithms, which are slow, are summed only on request.
func (m *mixture) expect(x []float64, withLog bool) (sums [components]moments, logLikelihood float64) {
	weights, means, variances := splitMixture(x)
	var peak, density [components]float64
	for k := range peak {
		peak[k] = weights[k] * m.unit / math.Sqrt(variances[k])
	}
	for _, y := range m.data {
		total := 0.0
		for k := range density {
			density[k] = peak[k] * math.Exp(-square(y-means[k])/(2*variances[k]))
			total += density[k]
		}
		if withLog {
			logLikelihood += math.Log(total)
		}
		for k := range sums {
			share, offset := density[k]/total, y-means[k]
			sums[k].count += share
			sums[k].first += share * offset
			sums[k].second += share * offset * offset
		}
	}
	return sums, logLikelihood
}

func (m *mixture) evaluate(x, grad []float64) float64 {
	n := float64(len(m.data))
	weights, _, variances := splitMixture(x)
	sums, logLikelihood := m.expect(x, true)
	if grad != nil {
		byWeight, byMean, byVariance := splitMixture(grad)
		for k, s := range sums {
			v := variances[k]
			byWeight[k], byMean[k], byVariance[k] = n-s.count/weights[k], -s.first/v, (s.count-s.second/v)/(2*v)
		}
	}
	return n*floats.Sum(weights) - logLikelihood
}

func (m *mixture) sweep(dst, x []float64) {
	_, oldMeans, _ := splitMixture(x)
	weights, means, variances := splitMixture(dst)
	sums, _ := m.expect(x, false)
	for k, s := range sums {
		move := s.first / s.count
		weights[k], means[k], variances[k] = s.count/float64(len(m.data)), oldMeans[k]+move, s.second/s.count-move*move
	}
}
