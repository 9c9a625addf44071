package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// valueIteration is the Bellman operator of a random decision process, in which each
// action leads to one of two states: v(s) ← the largest reward + 0.99·E v(next) of the
// actions at s. It is piecewise linear, and contracts only in the maximum norm.
func valueIteration(r *rand.Rand, states int) model {
	const actions, discount = 4, 0.99
	reward, chance := draw(states*actions, r.Float64), draw(states*actions, r.Float64)
	next := make([][2]int, states*actions)
	for a := range next {
		next[a] = [2]int{r.IntN(states), r.IntN(states)}
	}
	return model{start: make([]float64, states), sweep: func(dst, value []float64) {
		for s := range dst {
			best := math.Inf(-1)
			for a := s * actions; a < (s+1)*actions; a++ {
				expected := chance[a]*value[next[a][0]] + (1-chance[a])*value[next[a][1]]
				best = max(best, reward[a]+discount*expected)
			}
			dst[s] = best
		}
	}}
}

// marketShares finds the mean utilities δ at which a logit model with random tastes μ
// gives the observed shares: δ ← δ + log(observed/s(δ)), where sⱼ is the mean over
// consumers i of exp(δⱼ + μᵢⱼ)/(1 + Σₖ exp(δₖ + μᵢₖ)). It is slow since few buy nothing.
func marketShares(r *rand.Rand, products int) model {
	const consumers, features = 100, 3
	taste := product(drawMatrix(consumers, features, scaled(2, r.NormFloat64)), drawMatrix(features, products, r.NormFloat64))
	taste.Apply(func(_, _ int, v float64) float64 { return math.Exp(v) }, taste)
	appeal := make([]float64, products)
	shares := func(dst, utility []float64) {
		for j, v := range utility {
			appeal[j] = math.Exp(v)
		}
		clear(dst)
		for _, row := range rows(taste) {
			floats.AddScaled(dst, 1/(consumers*(1+floats.Dot(row, appeal))), row)
		}
		floats.Mul(dst, appeal)
	}
	truth, observed := draw(products, shifted(-2, r.NormFloat64)), make([]float64, products)
	shares(observed, truth)
	start, outside := make([]float64, products), 1-floats.Sum(observed)
	for j := range start {
		start[j] = math.Log(observed[j] / outside) // the answer if tastes did not vary
	}
	return model{start: start, answer: truth, stepTol: 1e-10, sweep: func(dst, utility []float64) {
		shares(dst, utility)
		for j, share := range dst {
			dst[j] = utility[j] + math.Log(observed[j]/share)
		}
	}}
}
