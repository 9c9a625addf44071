package accel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
)

// A randomMap works in units of its scale, round a centre.
type randomMap struct {
	kind         string
	scale        float64
	centre, rate []float64
	mix          [][]float64
}

var kinds = []string{"contraction", "plateau", "drift", "orbit", "swing"}

func newRandomMap(rng *rand.Rand, kind string) *randomMap {
	n := 2 + rng.IntN(6)
	m := &randomMap{kind: kind, scale: math.Pow(10, []float64{-150, -20, -6, 0, 0, 3, 9, 20, 150}[rng.IntN(9)])}
	for range n {
		row := make([]float64, n)
		for j := range row {
			row[j] = rng.NormFloat64() / float64(n)
		}
		m.mix, m.centre, m.rate = append(m.mix, row), append(m.centre, 10*rng.NormFloat64()), append(m.rate, math.Pow(10, -1.5*rng.Float64()))
	}
	return m
}

func (m *randomMap) hasFixedPoint() bool { return m.kind == "contraction" || m.kind == "plateau" }

func (m *randomMap) Apply(dst, x []float64) error {
	for i := range x {
		off, coupled := x[i]/m.scale-m.centre[i], 0.0
		for j, weight := range m.mix[i] {
			coupled += 0.2 * weight * math.Sin(x[j]/m.scale-m.centre[j])
		}
		step := off + coupled
		switch {
		case m.kind == "plateau":
			step = max(-1, min(1, step))
		case m.kind == "drift" && i == 0:
			step = 2 + math.Tanh(coupled)
		case m.kind == "swing" && i == 0: // over a gap, where the fixed point would be
			step = off + math.Copysign(0.5, off)
		case m.kind == "orbit" && i == 0:
			step = 1.5 + math.Sin(off)
		}
		dst[i] = x[i] - m.scale*m.rate[i]*step
	}
	return nil
}

// errorOf is the distance from the centre, in units of the scale.
func (m *randomMap) errorOf(x []float64) float64 {
	return floats.Distance(floats.ScaleTo(make([]float64, len(x)), 1/m.scale, x), m.centre, 2)
}

func TestNoStatusIsFalse(t *testing.T) {
	rng, trials := rand.New(rand.NewPCG(12, 0)), 150
	if testing.Short() {
		trials = 20
	}
	for trial := range trials {
		m := newRandomMap(rng, kinds[trial%len(kinds)])
		x0 := make([]float64, len(m.centre))
		for i := range x0 {
			x0[i] = m.scale * 10 * rng.NormFloat64()
		}
		tolerance := m.scale * []float64{0, 1e-9, 1e-25}[rng.IntN(3)]
		for _, method := range mapMethods {
			var last, before []float64
			s := optim.Settings{StepTol: tolerance, MaxIterations: 4000, Observer: func(_ optim.Iteration, x []float64) error {
				last, before = append(before[:0], x...), last
				return nil
			}}
			r, err := iterate(t, m, x0, method, s)
			var truthful bool
			switch r.Status {
			case optim.Converged:
				truthful = m.hasFixedPoint() && m.errorOf(r.X) < 1e-4
			case optim.Stalled:
				truthful = floats.Distance(last, before, 2) <= 1e-6*floats.Norm(last, 2) && (!m.hasFixedPoint() || m.errorOf(r.X) < 1e-8)
			case optim.Diverged:
				truthful = m.errorOf(last) > 1e10
			case optim.IterationLimit:
				truthful = r.Iterations == s.MaxIterations && (method != "auto" || !m.hasFixedPoint())
			case optim.Failed:
				truthful = err != nil && !m.hasFixedPoint()
			}
			if !truthful || slices.ContainsFunc(r.X, math.IsNaN) {
				t.Errorf("trial %d, %s at scale %g to %g: %s is %.3g from the centre: %v", trial, m.kind, m.scale, tolerance, method, m.errorOf(r.X), r)
			}
		}
	}
}
