package accel

import (
	"math"

	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// An orthant watches a run whose iterates have all been positive. A multiplicative update
// with no guard goes on below 0, where f may be lower, but it would never have gone there.
type orthant struct {
	space *vector.Space
	left  bool // some iterate has not been positive
	wall  bool // q cannot take a variable across 0
}

// crossedAWall looks at next = q(y), and reports whether an extrapolation to y has taken the run
// where q would not. The first time that next is not positive, a sweep from y with its negative
// entries at 0 settles that, and spoils y.
func (o *orthant) crossedAWall(next, y *optim.Point, extrapolated bool, scratch []float64) bool {
	if o.left || !o.space.AnyBelow(next.X(), math.SmallestNonzeroFloat64) {
		return false
	}
	o.left = true
	if !extrapolated || !o.space.AnyBelow(y.X(), 0) {
		return false
	}
	for i, v := range y.X() {
		scratch[i] = max(v, 0)
	}
	y.Set(scratch)
	o.wall = !o.space.AnyBelow(y.Q(), 0) && o.space.AnyBelow(y.Q(), math.SmallestNonzeroFloat64)
	return o.wall
}
