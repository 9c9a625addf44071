package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// richardsonLucy sharpens a line of stars, seen as Poisson counts y with the mean
// m = Ax + background, where A blurs and its columns sum to 1:
//
//	f = Σᵢ mᵢ − yᵢ + yᵢ·log(yᵢ/mᵢ),    x ← x ∘ Aᵀ(y/m).
//
// Most pixels end at 0, and one that is set to 0 too soon stays there.
func richardsonLucy(r *rand.Rand, pixels int) model {
	const width, background, brightness = 1, 2, 100
	const reach = 6                 // widths, beyond which the blur is 0 and so never denormal
	spread := zeros(pixels, pixels) // Aᵀ
	for j, row := range rows(spread) {
		for i := range row {
			if offset := float64(i-j) / width; math.Abs(offset) <= reach {
				row[i] = math.Exp(-offset * offset / 2)
			}
		}
		normalise(row)
	}
	sky, mean, counts := make([]float64, pixels), make([]float64, pixels), make([]float64, pixels)
	for range pixels / 8 {
		j := r.IntN(pixels)
		sky[j] += brightness * (0.5 + r.Float64())
	}
	setMean := func(x []float64) {
		mulTransVec(mean, spread, x)
		floats.AddConst(background, mean)
	}
	setMean(sky)
	for i, m := range mean {
		for arrival := r.ExpFloat64(); arrival < m; arrival += r.ExpFloat64() {
			counts[i]++
		}
	}
	return model{
		start: constant(pixels, floats.Sum(counts)/float64(pixels)), stepTol: 1e-6, domain: nonnegative,
		value: func(x []float64) (f float64) {
			setMean(x)
			for i, m := range mean {
				f += m - counts[i] + m*xLogX(counts[i]/m)
			}
			return f
		},
		sweep: func(dst, x []float64) {
			setMean(x)
			mulVec(dst, spread, floats.DivTo(mean, counts, mean))
			floats.Mul(dst, x)
			avoidDenormals(dst)
		},
	}
}

// blahutArimoto finds the capacity of a random channel W, with as many outputs as inputs.
// With p the distribution of the input (x, scaled to sum to 1) and Dᵢ the divergence of
// row i of W from the output's distribution Wᵀp,
//
//	f = −Σᵢ pᵢ·Dᵢ,    pᵢ ← pᵢ·exp Dᵢ, scaled to sum to 1.
//
// The best p leaves many inputs unused.
func blahutArimoto(r *rand.Rand, symbols int) model {
	channel, entropy := drawMatrix(symbols, symbols, r.ExpFloat64), make([]float64, symbols)
	for i, row := range rows(channel) {
		for _, v := range normalise(row) {
			entropy[i] -= xLogX(v)
		}
	}
	surprise, divergence := make([]float64, symbols), make([]float64, symbols)
	setDivergence := func(x []float64) {
		mulTransVec(surprise, channel, x)
		for j, v := range normalise(surprise) {
			surprise[j] = -math.Log(v)
		}
		mulVec(divergence, channel, surprise)
		floats.Sub(divergence, entropy)
	}
	return model{
		start: constant(symbols, 1/float64(symbols)), domain: nonnegative,
		value: func(x []float64) float64 {
			setDivergence(x)
			return -floats.Dot(x, divergence) / floats.Sum(x)
		},
		sweep: func(dst, x []float64) {
			setDivergence(x)
			for i, v := range x {
				dst[i] = v * math.Exp(divergence[i])
			}
			avoidDenormals(normalise(dst))
		},
	}
}
