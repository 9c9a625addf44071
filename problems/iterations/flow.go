package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// compass is the steps from a point of a grid to its neighbours.
var compass = [...]struct{ down, right int }{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

// cavity is Picard iteration for the flow under a moving lid, at a Reynolds number near
// 1,000. A sweep freezes the velocity, and solves the transport of vorticity for the
// stream function ψ. Plain iteration swings for ever; with half the step it converges.
func cavity(r *rand.Rand, side int) model {
	reynolds, spacing, system := 900+200*r.Float64(), 1/float64(side+1), newBand(side*side, 2*side)
	inside := func(i, j int) bool { return 0 <= min(i, j) && max(i, j) < side }
	at := func(psi []float64, i, j int) float64 {
		if inside(i, j) {
			return psi[i*side+j]
		}
		return 0
	}
	// addVorticity adds weight·h²·Δψ at (i, j) to equation k. On a wall that is Thom's formula.
	addVorticity := func(source []float64, k, i, j int, weight float64) {
		equation := system.row(k)
		if !inside(i, j) {
			equation[k] += 2 * weight
			if i == side { // the lid
				source[k] -= 2 * spacing * weight
			}
			return
		}
		equation[i*side+j] -= 4 * weight
		for _, to := range compass {
			if inside(i+to.down, j+to.right) {
				equation[(i+to.down)*side+j+to.right] += weight
			}
		}
	}
	return model{start: make([]float64, side*side), stepTol: 1e-7, damping: 0.5, sweep: func(dst, psi []float64) {
		clear(system.entries)
		clear(dst)
		for k := range dst {
			i, j := k/side, k%side
			u, v := reynolds*(at(psi, i+1, j)-at(psi, i-1, j))/4, -reynolds*(at(psi, i, j+1)-at(psi, i, j-1))/4
			across, along := math.Hypot(1, u), math.Hypot(1, v) // the diffusion of smooth upwinding
			addVorticity(dst, k, i, j, -2*(across+along))
			for _, to := range compass {
				down, right := float64(to.down), float64(to.right)
				addVorticity(dst, k, i+to.down, j+to.right, along*down*down+across*right*right-v*down-u*right)
			}
		}
		system.factor()
		system.solve(dst)
	}}
}

// infiltration is the L-scheme for one long implicit step of Richards' equation, as
// ponded water enters ten layers of dry van Genuchten soil. A sweep freezes the
// conductivity K, puts a constant L for the slope of the water content θ, and solves
//
//	L·(h′ − h) + θ(h) − θ(dry) = Δt·∂z (K·(∂z h′ − 1))
//
// for the pressure head h′.
func infiltration(r *rand.Rand, cells int) model {
	const layers, depth, dt, slope, dry = 10, 2.0, 0.1, 0.3, -3.0
	dz := depth / float64(cells)
	var alpha, saturated [layers]float64
	for l := range layers {
		alpha[l], saturated[l] = 1.5+0.5*r.Float64(), math.Exp(0.4*r.NormFloat64())
	}
	soil := func(cell int, head float64) (water, conductivity float64) {
		l := cell * layers / cells
		suction := alpha[l] * max(0, -head)
		s := 1 / math.Sqrt(1+suction*suction)
		return 0.35 * s, saturated[l] * math.Sqrt(s) * square(1-suction*s)
	}
	before, k := make([]float64, cells), make([]float64, cells)
	for i := range before {
		before[i], _ = soil(i, dry)
	}
	diagonal, beside := make([]float64, cells), make([]float64, cells-1)
	return model{start: constant(cells, dry), stepTol: 1e-7, sweep: func(dst, head []float64) {
		for i, h := range head {
			var water float64
			water, k[i] = soil(i, h)
			diagonal[i], dst[i] = slope, slope*h-water+before[i]
		}
		top := dt * (saturated[0] + k[0]) / 2 / dz // the head in the pond is 0
		diagonal[0] += top / dz
		dst[0] += top
		dst[cells-1] -= dt * k[cells-1] / dz
		for i := range beside {
			flow := dt * (k[i] + k[i+1]) / 2 / dz
			beside[i] = -flow / dz
			diagonal[i], diagonal[i+1] = diagonal[i]+flow/dz, diagonal[i+1]+flow/dz
			dst[i], dst[i+1] = dst[i]-flow, dst[i+1]+flow
		}
		solveTridiagonal(diagonal, beside, dst)
	}}
}

// elasticTube is Dirichlet–Neumann coupling for one time step of incompressible flow in
// an elastic tube. A sweep finds the pressure that goes with the wall's displacement x, and
// then the wall that bears this pressure. The fluid's added mass makes about six modes
// unstable, the worst by a factor of over 100.
func elasticTube(r *rand.Rand, cells int) model {
	const dt, tension = 0.05, 1e-4
	dz, phase, inflow := 1/float64(cells), 6*r.Float64(), 0.05+0.05*r.Float64()
	stiffness, coupling := make([]float64, cells), tension/dz/dz
	for i := range stiffness {
		stiffness[i] = 3 * (1 + 0.3*math.Sin(phase+9*float64(i)*dz))
	}
	flux, diagonal, beside := make([]float64, cells+1), make([]float64, cells), make([]float64, cells)
	return model{
		start: make([]float64, cells), damping: 0.005,
		domain: func(x []float64) bool { return floats.Min(x) > -1 }, // else the mesh has folded
		sweep: func(dst, x []float64) {
			flux[0] = inflow
			for i, v := range x {
				flux[i+1] = flux[i] - dz*(square(1+v)-1)/dt
			}
			pressure := 0.0
			for i := cells - 1; i >= 0; i-- {
				area := square(1 + x[i])
				pressure += (dz*(flux[i]+flux[i+1])/2/dt + (square(flux[i+1])-square(flux[i]))/area) / area
				dst[i], diagonal[i], beside[i] = pressure, stiffness[i]+2*coupling, -coupling
			}
			solveTridiagonal(diagonal, beside, dst)
		},
	}
}

// convection is Gauss–Seidel for upwind convection and diffusion along a winding stream,
// in an order that ignores the flow. It is linear and far from normal: the error has
// to leave through the outlet, and hardly shrinks before.
func convection(r *rand.Rand, side int) model {
	const diffusion = 0.05
	type stencil struct{ left, right, above, below, source float64 }
	winding, phase, points := 0.5+r.Float64(), 6*r.Float64(), make([]stencil, side*side)
	for k := range points {
		i, j := k/side, k%side
		v := winding * math.Sin(phase+12*float64(j)/float64(side)) // across the stream, which runs leftwards at 1
		centre := 4*diffusion + 1 + math.Abs(v)
		p := stencil{
			left: diffusion / centre, right: (diffusion + 1) / centre,
			above: (diffusion + max(v, 0)) / centre, below: (diffusion + max(-v, 0)) / centre,
			source: 0.01 * r.Float64() / centre,
		}
		if inlet := j == side-1 && side/3 < i && i < 2*side/3; inlet {
			p.source += p.right
		}
		points[k] = p
	}
	return model{start: make([]float64, side*side), stepTol: 1e-7, sweep: func(u, old []float64) {
		for i := range side {
			for j := range side {
				k := i*side + j
				p := &points[k]
				sum := p.source
				if j < side-1 {
					sum += p.right * old[k+1]
				}
				if i > 0 {
					sum += p.above * u[k-side]
				}
				if i < side-1 {
					sum += p.below * old[k+side]
				}
				if j > 0 {
					sum += p.left * u[k-1]
				}
				u[k] = sum
			}
		}
	}}
}
