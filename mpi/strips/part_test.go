package main

import (
	"math"
	"slices"
	"testing"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
)

func TestTheStripsSolveBratusEquation(t *testing.T) {
	const side = 24
	for _, size := range []int{1, 2, 5} { // so some have no strip
		parts := make([][]float64, size)
		Together(size, func(rank int, world optim.Reducer) {
			p := newPart(side, rank, size, world)
			parts[rank] = Must(optim.Minimize(t.Context(), optim.Problem{Preconditioner: p}, make([]float64, p.points()), accel.Auto{}, optim.Settings{Split: world})).X
		})
		u := slices.Concat(parts...)
		at := func(i, j int) float64 {
			if min(i, j) < 0 || max(i, j) >= side {
				return 0
			}
			return u[i*side+j]
		}
		for k, v := range u {
			i, j := k/side, k%side
			if misfit := (4*v-at(i-1, j)-at(i+1, j)-at(i, j-1)-at(i, j+1))*(side+1)*(side+1) - 6*math.Exp(v); !(math.Abs(misfit) < 1e-5) || v > 0.8 {
				t.Fatalf("%d processes: at (%d, %d), u is %g, and the equation is off by %g", size, i, j, v, misfit)
			}
		}
	}
}
