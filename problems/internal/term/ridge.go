package term

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/problems/internal/contract"
)

// ridge is the penalty strength/2 · Σ ‖Aₙ‖², over the free modes.
type ridge struct {
	strength float64
	layout   contract.Layout
	free     []int
}

func (r *ridge) Value(x []float64) float64 {
	sum := 0.0
	for _, n := range r.free {
		sum += r.squaredNorm(n, x)
	}
	return r.strength / 2 * sum
}

func (r *ridge) AddCurvature(diagonal []float64, _ int, _ []float64) {
	floats.AddConst(r.strength, diagonal)
}

func (r *ridge) Remainder(n int, x []float64) float64 {
	return r.Value(x) - r.strength/2*r.squaredNorm(n, x)
}

func (r *ridge) squaredNorm(n int, x []float64) float64 {
	factor := r.layout.Factor(x, n).Data
	return floats.Dot(factor, factor)
}
