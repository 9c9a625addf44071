package term

import (
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Nonnegative keeps a factor at or above zero.
type Nonnegative struct{}

func (Nonnegative) Traits() Traits { return Traits{Nonnegative: true, KeepsSign: true} }

func (Nonnegative) Update(e *Equations) error {
	const cheapRounds = 8
	return e.Descend(cheapRounds, stepNonnegative)
}

func stepNonnegative(_ int, x, b, ax, inverse []float64) {
	b, ax, inverse = b[:len(x)], ax[:len(x)], inverse[:len(x)]
	for i, v := range x {
		x[i] = atLeastZero(v + (b[i]-ax[i])*inverse[i])
	}
}

func (Nonnegative) Project(factor kernel.Mat) {
	entries := factor.Data
	for i, v := range entries {
		entries[i] = max(v, 0)
	}
}

// ProjectGradient drops what would lead below zero.
func (Nonnegative) ProjectGradient(grad kernel.Mat, e *Equations) {
	for i, v := range e.Factor.Data {
		if v <= 0 {
			grad.Data[i] = min(grad.Data[i], 0)
		}
	}
}

// atLeastZero is max(v, 0) with no branch, for a v that is a number.
func atLeastZero(v float64) float64 {
	bits := math.Float64bits(v)
	return math.Float64frombits(bits &^ uint64(int64(bits)>>63))
}
