package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// hartree is the self-consistent field of a disordered metallic chain. A density ρ sets
// the potential on the diagonal of a hopping matrix, whose states, filled at a small
// temperature, give the next density. Charge sloshes from end to end, so plain
// iteration diverges and only a damped one finds the answer.
func hartree(r *rand.Rand, sites int) model {
	const repulsion, screening = 2, 4
	electrons := 3 * sites / 8
	filling := float64(electrons) / float64(sites)
	disorder, coulomb := draw(sites, scaled(0.5, r.NormFloat64)), make([]float64, sites)
	for distance := range coulomb {
		coulomb[distance] = repulsion * math.Exp(-float64(distance)/screening)
	}
	hamiltonian, states, occupation := zeros(sites, sites), newEigensystem(sites), make([]float64, sites)
	for i := 1; i < sites; i++ {
		hamiltonian.Set(i-1, i, -1)
	}
	return model{start: constant(sites, filling), damping: 0.05, sweep: func(dst, density []float64) {
		for i, potential := range disorder {
			for j, v := range density {
				potential += coulomb[max(i-j, j-i)] * (v - filling)
			}
			hamiltonian.Set(i, i, potential)
		}
		if !states.factorize(hamiltonian) {
			undefined(dst)
			return
		}
		occupy(occupation, states.values, electrons)
		for i := range dst {
			dst[i] = states.compose(occupation, i, i)
		}
	}}
}

// occupy stores the Fermi–Dirac occupations of rising energies. It bisects for the level
// at which they sum to electrons.
func occupy(occupation, energies []float64, electrons int) {
	const temperature = 0.05
	const halvings = 55 // down to rounding
	low, high := energies[electrons-1]-1, energies[electrons]+1
	for range halvings {
		level := (low + high) / 2
		for k, energy := range energies {
			occupation[k] = 1 / (1 + math.Exp((energy-level)/temperature))
		}
		if floats.Sum(occupation) > float64(electrons) {
			high = level
		} else {
			low = level
		}
	}
}

// hardSpheres is Picard iteration on the Ornstein–Zernike equation, with the Percus–Yevick
// closure, for a dense fluid of spheres of diameter 1; x is the indirect correlation γ(r),
// out to about 8 diameters. With ρ the density and F the radial Fourier transform,
//
//	c = −(1 + γ) for r < 1 and 0 beyond,    F γ′ = ρ·(F c)²/(1 − ρ·F c).
//
// That alone diverges, so a sweep mixes a small share of γ′ into γ, as is the custom.
// The seed picks the packing fraction.
func hardSpheres(r *rand.Rand, nodes int) model {
	const diameters, mixing = 8, 0.2
	packing := 0.35 + 0.1*r.Float64()
	density, inside := 6*packing/math.Pi, nodes/diameters
	radiusStep := 1 / float64(inside)
	waveStep := math.Pi / (radiusStep * float64(nodes))
	forward, backward := zeros(nodes, inside), zeros(nodes, nodes) // by the midpoint rule
	for i := range nodes {
		for j := range nodes {
			radius, wave := (float64(i)+0.5)*radiusStep, (float64(j)+0.5)*waveStep
			sinc := math.Sin(wave*radius) / (wave * radius)
			if backward.Set(i, j, waveStep*wave*wave*sinc/(2*math.Pi*math.Pi)); i < inside {
				forward.Set(j, i, 4*math.Pi*radiusStep*radius*radius*sinc)
			}
		}
	}
	direct, transform := make([]float64, inside), make([]float64, nodes)
	return model{start: make([]float64, nodes), sweep: func(dst, indirect []float64) {
		for i := range direct {
			direct[i] = -(1 + indirect[i])
		}
		mulVec(transform, forward, direct)
		for j, c := range transform {
			if density*c >= 1 { // the structure factor 1/(1 − ρ·F c) must be positive
				undefined(dst)
				return
			}
			transform[j] = density * c * c / (1 - density*c)
		}
		mulVec(dst, backward, transform)
		for i, v := range indirect {
			dst[i] = v + mixing*(dst[i]-v)
		}
	}}
}
