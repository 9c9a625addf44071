package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// bradleyTerry is MM for the strengths x of players on a ladder, who meet only their
// near neighbours, so that news travels slowly. With each pair playing g games,
//
//	f = Σ g·log(xᵢ + xⱼ) − Σᵢ winsᵢ·log xᵢ,    xᵢ ← winsᵢ / Σⱼ g/(xᵢ + xⱼ),
//
// and then x is scaled to a mean of 1.
func bradleyTerry(r *rand.Rand, players int) model {
	const games, reach = 10, 3
	type pair struct{ i, j int }
	var pairs []pair
	skill, wins := draw(players, r.NormFloat64), make([]float64, players)
	for i := range players {
		for j := i + 1; j < players && j <= i+reach; j++ {
			pairs = append(pairs, pair{i, j})
			wins[i]++ // one game each keeps the strengths finite
			wins[j]++
			chance := 1 / (1 + math.Exp(skill[j]-skill[i]+0.1*float64(j-i)))
			for range games - 2 {
				if r.Float64() < chance {
					wins[i]++
				} else {
					wins[j]++
				}
			}
		}
	}
	// exposure stores Σⱼ g/(xᵢ + xⱼ).
	exposure := func(dst, x []float64) {
		clear(dst)
		for _, p := range pairs {
			term := games / (x[p.i] + x[p.j])
			dst[p.i] += term
			dst[p.j] += term
		}
	}
	return model{
		start: constant(players, 1), domain: positive,
		smooth: func(x, grad []float64) (f float64) {
			for i, v := range x {
				f -= wins[i] * math.Log(v)
			}
			for _, p := range pairs {
				f += games * math.Log(x[p.i]+x[p.j])
			}
			if grad != nil {
				exposure(grad, x)
				for i, v := range x {
					grad[i] -= wins[i] / v
				}
			}
			return f
		},
		sweep: func(dst, x []float64) {
			exposure(dst, x)
			floats.DivTo(dst, wins, dst)
			floats.Scale(float64(players)/floats.Sum(dst), dst)
		},
	}
}

// smacof places a five-dimensional cloud in three dimensions, from a random start. With
// δ the cloud's distances and d those of x, f is the stress Σ(dᵢⱼ − δᵢⱼ)², which has
// many local minima, and a sweep is the Guttman transform xᵢ ← 1/n·Σⱼ δᵢⱼ/dᵢⱼ·(xᵢ − xⱼ).
func smacof(r *rand.Rand, points int) model {
	const dim = 3
	cloud, target := drawMatrix(points, 5, r.NormFloat64), zeros(points, points)
	for i, row := range rows(target) {
		for j := range i {
			row[j] = floats.Distance(cloud.RawRowView(i), cloud.RawRowView(j), 2)
		}
	}
	// stress also stores Σⱼ (base + gain·δᵢⱼ/dᵢⱼ)·(xᵢ − xⱼ) in sums, unless that is nil.
	stress := func(x, sums []float64, base, gain float64) (f float64) {
		clear(sums)
		for i, row := range rows(target) {
			for j, wanted := range row[:i] {
				a, b := x[i*dim:][:dim], x[j*dim:][:dim]
				gap := [dim]float64{a[0] - b[0], a[1] - b[1], a[2] - b[2]}
				distance := math.Sqrt(square(gap[0]) + square(gap[1]) + square(gap[2]))
				if f += square(distance - wanted); sums == nil || distance == 0 {
					continue
				}
				weight := base + gain*wanted/distance
				for k, v := range gap {
					sums[i*dim+k] += weight * v
					sums[j*dim+k] -= weight * v
				}
			}
		}
		return f
	}
	return model{
		start:  draw(points*dim, r.NormFloat64),
		smooth: func(x, grad []float64) float64 { return stress(x, grad, 2, -2) },
		sweep:  func(dst, x []float64) { stress(x, dst, 0, 1/float64(points)) },
	}
}
