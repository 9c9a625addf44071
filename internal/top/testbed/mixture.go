package testbed

import "math"

// deaths counts the days with 0 to 9 death notices (Hasselblad 1969).
var deaths = [...]float64{162, 267, 271, 185, 111, 61, 27, 8, 3, 1}

// The mixture's variables are a weight, its mean, and the other mean.
var (
	MixtureStart    = []float64{0.4462944, 5.3433981, 0.8713513}
	MixtureEstimate = []float64{0.6401146, 2.6634044, 1.2560951}
)

// MixtureMinimum is the least negative log-likelihood.
const MixtureMinimum = 1989.945859883

func mixtureTerms(x []float64, k int) (first, second float64) {
	poisson := func(mean float64) float64 {
		return math.Exp(-mean) * math.Pow(mean, float64(k)) / math.Gamma(float64(k+1))
	}
	return x[0] * poisson(x[1]), (1 - x[0]) * poisson(x[2])
}

// MixtureLoss is the negative log-likelihood of a mixture of two Poisson laws.
func MixtureLoss(x []float64) (float64, error) {
	if !(0 < x[0] && x[0] < 1 && x[1] > 0 && x[2] > 0) {
		return math.NaN(), nil
	}
	loss := 0.0
	for k, days := range deaths {
		first, second := mixtureTerms(x, k)
		loss -= days * math.Log(first+second)
	}
	return loss, nil
}

// MixtureEM is one EM step. Like most, it does not check its domain.
func MixtureEM(dst, x []float64) error {
	var days, notices [2]float64
	for k, count := range deaths {
		first, second := mixtureTerms(x, k)
		for i, share := range [...]float64{first / (first + second), second / (first + second)} {
			days[i] += count * share
			notices[i] += count * share * float64(k)
		}
	}
	dst[0], dst[1], dst[2] = days[0]/(days[0]+days[1]), notices[0]/days[0], notices[1]/days[1]
	return nil
}
