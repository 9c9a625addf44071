package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// A lattice is the side of a square grid, whose values are stored by rows.
type lattice int

// around sums u over the neighbours of point k. Beyond the edge, u is 0.
func (l lattice) around(u []float64, k int) (sum float64) {
	side := int(l)
	if k >= side {
		sum += u[k-side]
	}
	if k+side < len(u) {
		sum += u[k+side]
	}
	column := k % side
	if column > 0 {
		sum += u[k-1]
	}
	if column < side-1 {
		sum += u[k+1]
	}
	return sum
}

// bratu is Gauss–Seidel, with one Newton step at each point, for −Δu = 6·exp u on the unit
// square. The energy f = ∫ ½|∇u|² − 6·exp u has a local minimum, which is the answer,
// and a saddle above it; beyond that it has no lower bound.
func bratu(r *rand.Rand, side int) model {
	grid, strength, height := lattice(side), 6/square(float64(side+1)), r.Float64()
	return model{
		start: draw(side*side, scaled(height, r.Float64)),
		smooth: func(u, grad []float64) (f float64) {
			for k, v := range u {
				diffusion, source := 4*v-grid.around(u, k), strength*math.Exp(v)
				if f += v*diffusion/2 - source; grad != nil {
					grad[k] = diffusion - source
				}
			}
			return f
		},
		sweep: func(u, old []float64) {
			copy(u, old)
			for k, v := range u {
				source := strength * math.Exp(v)
				u[k] -= (4*v - grid.around(u, k) - source) / (4 - source)
			}
		},
	}
}

// obstacle is projected Gauss–Seidel for a membrane that is held at the edge of the unit
// square and stretched over three caps ψ: uₖ ← max(ψₖ, the mean of its neighbours). The
// map is piecewise linear, with a piece for each set of points in contact.
func obstacle(r *rand.Rand, side int) model {
	const caps, steepness = 3, 30
	grid, floor, spacing := lattice(side), make([]float64, side*side), 1/float64(side+1)
	place := shifted(0.2, scaled(0.6, r.Float64))
	for range caps {
		x, y, height := place(), place(), 1+r.Float64()
		for k := range floor {
			squaredDistance := square(spacing*float64(k%side+1)-x) + square(spacing*float64(k/side+1)-y)
			floor[k] = max(floor[k], height-steepness*squaredDistance)
		}
	}
	return model{start: floor, sweep: func(u, old []float64) {
		copy(u, old)
		for k := range u {
			u[k] = max(floor[k], grid.around(u, k)/4)
		}
	}}
}

// meanField finds the magnetisations m of an Ising ferromagnet with couplings Jₖₗ = β·sₖsₗ
// between neighbours, for random s. A sweep sets each mₖ in turn to tanh (Jm)ₖ, which
// minimises the free energy
//
//	f = −½·mᵀJm + Σ p·log p + (1 − p)·log(1 − p),    p = (1 + mₖ)/2.
//
// The magnet is just colder than critical, and starts near the saddle m = 0. The
// answer and its negative are the two lowest minima.
func meanField(r *rand.Rand, side int) model {
	const cooling, seed = 1.02, 1e-3 // the spectral radius of J, and the size of the start
	grid, strength := lattice(side), draw(side*side, shifted(0.75, scaled(0.5, r.Float64)))
	moment := make([]float64, side*side) // s∘m
	beta := cooling / spectralRadius(func(dst, m []float64) {
		floats.MulTo(moment, strength, m)
		for k := range dst {
			dst[k] = strength[k] * grid.around(moment, k)
		}
	}, constant(side*side, 1))
	field := func(k int) float64 { return beta * strength[k] * grid.around(moment, k) }
	return model{
		start:  draw(side*side, scaled(seed, r.Float64)),
		domain: func(m []float64) bool { return floats.Norm(m, math.Inf(1)) < 1 },
		smooth: func(m, grad []float64) (f float64) {
			floats.MulTo(moment, strength, m)
			for k, v := range m {
				h := field(k)
				if f += xLogX((1+v)/2) + xLogX((1-v)/2) - v*h/2; grad != nil {
					grad[k] = math.Atanh(v) - h
				}
			}
			return f
		},
		sweep: func(dst, m []float64) {
			floats.MulTo(moment, strength, m)
			for k := range dst {
				dst[k] = math.Tanh(field(k))
				moment[k] = strength[k] * dst[k]
			}
		},
	}
}
