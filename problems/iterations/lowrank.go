package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/mat"
)

const nonnegativeRank = 3

// nonnegativeFactors is the multiplicative update for f = ‖V − WHᵀ‖², with W, H ≥ 0; x
// holds the rows of W and then those of H. A sweep is W ← W ∘ VH / WHᵀH, and then the
// same for H. An entry that reaches 0 stays there, rightly or not.
func nonnegativeFactors(r *rand.Rand, height int) model {
	const rank = nonnegativeRank
	width := 4 * height / 5
	sparse := func() float64 { return max(0, r.NormFloat64()+0.5) }
	data := product(drawMatrix(height, rank, sparse), drawMatrix(rank, width, sparse))
	data.Add(data, drawMatrix(height, width, scaled(0.2, r.Float64)))
	transposed, cut := mat.DenseCopyOf(data.T()), height*rank
	return model{
		start: draw((height+width)*rank, shifted(0.1, r.Float64)), stepTol: 1e-6, domain: nonnegative,
		value: func(x []float64) (f float64) {
			for i, row := range rows(data) {
				for j, v := range row {
					f += square(v - floats.Dot(x[i*rank:][:rank], x[cut+j*rank:][:rank]))
				}
			}
			return f
		},
		sweep: func(dst, x []float64) {
			updateFactor(dst[:cut], x[:cut], x[cut:], data)
			updateFactor(dst[cut:], x[cut:], dst[:cut], transposed)
			avoidDenormals(dst)
		},
	}
}

// updateFactor stores W ∘ VH / WHᵀH, where W is factor, H is other and V is data.
func updateFactor(dst, factor, other []float64, data *mat.Dense) {
	const rank = nonnegativeRank
	const tiny = 1e-300 // makes 0/0 zero
	var gram [rank][rank]float64
	for j := 0; j < len(other); j += rank {
		for a := range rank {
			for b := range rank {
				gram[a][b] += other[j+a] * other[j+b]
			}
		}
	}
	for i, row := range rows(data) {
		old := factor[i*rank:][:rank]
		for a := range rank {
			var wanted, fitted float64
			for j, v := range row {
				wanted += v * other[j*rank+a]
			}
			for b, v := range old {
				fitted += gram[a][b] * v
			}
			dst[i*rank+a] = old[a] * wanted / (fitted + tiny)
		}
	}
}

// softImpute completes a noisy square matrix Y of rank 2, of which 60% is seen. It minimises
//
//	f = ½·Σ (Xᵢⱼ − Yᵢⱼ)² over the seen entries + λ·(the sum of X's singular values)
//
// by putting the seen entries into X and shrinking its singular values by λ. The
// minimum has low rank, so it lies on a kink of f.
func softImpute(r *rand.Rand, order int) model {
	const rank, seenShare, noise, penalty = 2, 0.6, 0.1, 0.1
	data := entries(product(drawMatrix(order, rank, r.NormFloat64), drawMatrix(rank, order, r.NormFloat64)))
	var seen []int
	for k := range data {
		if data[k] += noise * r.NormFloat64(); r.Float64() < seenShare {
			seen = append(seen, k)
		}
	}
	parts, shrunk := newSVD(order), zeros(order, order)
	return model{
		start: make([]float64, len(data)),
		value: func(x []float64) float64 {
			if !parts.factorize(x, lapack.SVDNone) {
				return math.NaN()
			}
			f := penalty * floats.Sum(parts.values)
			for _, k := range seen {
				f += square(x[k]-data[k]) / 2
			}
			return f
		},
		sweep: func(dst, x []float64) {
			copy(dst, x)
			for _, k := range seen {
				dst[k] = data[k]
			}
			if !parts.factorize(dst, lapack.SVDAll) {
				undefined(dst)
				return
			}
			for k, row := range rows(parts.right) {
				floats.Scale(shrink(parts.values[k], penalty), row)
			}
			shrunk.Mul(parts.left, parts.right)
			copy(dst, entries(shrunk))
		},
	}
}
