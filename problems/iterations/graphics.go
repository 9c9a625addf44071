package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// cloth is projective dynamics for one implicit step of a stiff sheet of springs, which is
// held along its edges and released flat. x has the three coordinates in turn, and
//
//	n·f = ½·Σ mass·‖x − target‖² + ½·Σ k·(a spring's length − its length at rest)².
//
// A sweep gives each spring its length at rest, and solves for the points that fit
// those best. That is x − A⁻¹·n·∇f, with one matrix A for all sweeps.
func cloth(r *rand.Rand, side int) model {
	const stiffness, heldMass = 1e5, 1e7
	type spring struct {
		a, b int
		rest float64
	}
	n, wind := side*side, r.Float64()
	var springs []spring
	start, target, mass, system := make([]float64, 3*n), make([]float64, 3*n), constant(n, 1), newBand(n, side+1)
	for a := range n {
		i, j := a/side, a%side
		start[a], start[n+a] = float64(i), float64(j)
		target[a], target[n+a], target[2*n+a] = start[a]+2, start[n+a]+wind, -4+0.3*r.NormFloat64()
		if min(i, j) == 0 || max(i, j) == side-1 {
			mass[a], target[a], target[n+a], target[2*n+a] = heldMass, start[a], start[n+a], 0
		}
		system.row(a)[a] += mass[a]
		for _, to := range [...]struct{ down, right int }{{0, 1}, {1, 0}, {1, 1}} {
			if b := a + to.down*side + to.right; max(i+to.down, j+to.right) < side {
				springs = append(springs, spring{a, b, math.Sqrt(float64(to.down + to.right))})
				system.row(a)[a] += stiffness
				system.row(b)[b] += stiffness
				system.row(a)[b], system.row(b)[a] = -stiffness, -stiffness
			}
		}
	}
	system.factor()
	spare := make([]float64, 3*n)
	energy := func(x, grad []float64) (sum float64) {
		for i, v := range x {
			grad[i] = mass[i%n] * (v - target[i])
			sum += grad[i] * (v - target[i]) / 2
		}
		for _, s := range springs {
			span := [3]float64{x[s.a] - x[s.b], x[n+s.a] - x[n+s.b], x[2*n+s.a] - x[2*n+s.b]}
			length := math.Sqrt(square(span[0]) + square(span[1]) + square(span[2]))
			sum += stiffness * square(length-s.rest) / 2
			pull := stiffness * (1 - s.rest/length)
			for c, d := range span {
				grad[c*n+s.a] += pull * d
				grad[c*n+s.b] -= pull * d
			}
		}
		return sum
	}
	return model{
		start: start, stepTol: 1e-6,
		smooth: func(x, grad []float64) float64 {
			f := energy(x, spare) / float64(n)
			if grad != nil {
				floats.ScaleTo(grad, 1/float64(n), spare)
			}
			return f
		},
		sweep: func(dst, x []float64) {
			energy(x, dst)
			for c := range 3 {
				system.solve(dst[c*n:][:n])
			}
			floats.SubTo(dst, x, dst)
		},
	}
}
