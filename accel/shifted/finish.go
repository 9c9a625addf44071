package shifted

import (
	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/optim"
)

// further is the factor by which the step must shrink in a doubtful finish.
const further = 10

// finish keeps a run from ending at a saddle on the boundary. A multiplicative
// update moves a small weight by a share of itself, so the tolerance can be met
// while that weight is still growing. The method then goes on until it has
// stopped, or the step is much smaller, or the run has become twice as long.
type finish struct {
	run   *optim.Run
	fence *guard.Fence
	inner optim.Step

	steps    int     // the others, less those taken here
	firstMet float64 // the step when the tolerance was first met
	from     *optim.Point
}

func (f *finish) restart() { f.steps, f.firstMet = 0, 0 }

func (f *finish) step(next, cur *optim.Point) {
	f.inner(next, cur)
	for f.steps++; f.steps > 0 && f.doubts(next); f.steps-- {
		if f.from == nil {
			f.from = f.run.NewPoint()
		}
		f.from.CopyFrom(next)
		f.inner(next, f.from)
	}
}

func (f *finish) doubts(p *optim.Point) bool {
	if !f.fence.Raised() {
		return false
	}
	size := p.StepNorm()
	if !f.run.Meets(p) {
		return false
	}
	if f.firstMet == 0 {
		f.firstMet = size
	}
	return size > f.firstMet/further && f.fence.Leaves(p)
}
