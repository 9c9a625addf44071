package accel

import (
	"math"

	"github.com/nlprec/nlprec/optim"
)

// shortSweep is the share of the error that a sweep must remove in some mode, for the steered
// iteration to keep it as it is. Shifted Anderson lengthens a shorter one.
const shortSweep = 0.1

// sweepIsShort looks at the first sweep, from cur to next. If that has taken little off the
// slope, then either q's step is too short, or x is in a swamp. One more sweep tells which: from a
// point where the step's entries have random signs, and so have all modes in them.
func (s *steered) sweepIsShort(next, cur *optim.Point) bool {
	r := cur.PrecondGrad()
	if !(s.space.Dot(next.Grad(), r) > (1-shortSweep)*s.space.Dot(cur.Grad(), r)) {
		return false
	}
	for i, v := range r {
		// The sign is a hash of the entry and its place, as equal entries may be common.
		hash := (math.Float64bits(v) + uint64(i)) * 0x9e3779b97f4a7c15
		s.dir[i] = math.Copysign(v, float64(int64(hash)))
	}
	s.y.SetAlong(cur, 1, s.dir)
	return s.space.Distance(s.y.PrecondGrad(), r) < shortSweep*s.space.Distance(s.y.X(), cur.X())
}
