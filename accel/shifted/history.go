package shifted

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// sameStep is the share by which a step may differ from the last run's last, and show
// that it is the same point of the same map.
const sameStep = 1e-6

// An heir starts a run from a history, and keeps that history until the run ends.
type heir struct {
	*state
	history *history.History
	scale   []float64
	renewal *renewal
}

// inherit takes over what the history knows. On a changed map, the columns are renewed and on trial.
func (h *heir) inherit(start *optim.Point) {
	kept, m := h.history.Lend(h), h.model
	if kept.Empty() || kept.Equation != h.relaxation.equation {
		return
	}
	m.startIn(view{kept.Beta, kept.Logarithmic})
	m.adopt(&kept.Ring, m.space.Len())
	if !kept.Logarithmic {
		h.changeUnits(kept.Scale)
	}
	h.mu, h.omega, h.relaxation.fastest, h.steps = kept.Mu, kept.Omega, kept.Fastest, settled
	h.guard.Inherit(kept)
	copy(m.remoteness[1:], kept.Remoteness[:m.Count])
	copy(h.clock.worths, kept.Worths[:m.Count])

	m.standAt(start)
	if goesOn := math.Abs(start.StepNorm()-kept.LastStep) <= sameStep*kept.LastStep; !goesOn {
		h.renewal.orthogonalise()
		clear(h.clock.worths)
		h.omega, h.onTrial = 0, true
	}
	h.renewal.restoreProducts()
	m.rebase(m.residualScale(start))
}

// changeUnits turns the changes from the units of another Scale into those of this run's.
func (h *heir) changeUnits(old []float64) {
	m := h.model
	if slices.Equal(old, h.scale) {
		return
	}
	for lo, hi := range vector.Blocks(m.space.Len()) {
		for _, block := range [...]kernel.Mat{m.Q.Block(lo, hi), m.R.Block(lo, hi)} {
			for j := range m.Count {
				change := block.Row(m.Slot(j))
				if len(old) > 0 {
					floats.Mul(change, old[lo:hi])
				}
				if len(h.scale) > 0 {
					floats.Div(change, h.scale[lo:hi])
				}
			}
		}
	}
}

// Save implements [history.Keeper].
func (h *heir) Save(s *history.State) {
	m := h.model
	if h.steps == 0 { // so nothing has been learnt
		*s = history.State{}
		return
	}
	*s = history.State{
		Sides: s.Sides,
		Ring:  m.Ring, Variables: m.space.Len(), Scale: h.scale, Equation: h.relaxation.equation, Logarithmic: m.logarithmic,
		Beta: m.beta, Mu: h.mu, Omega: h.omega, Fastest: h.relaxation.fastest, LastStep: m.standing,
		Remoteness: append(s.Remoteness[:0], m.remoteness[1:][:m.Count]...), Worths: append(s.Worths[:0], h.clock.worths[:m.Count]...),
	}
	h.guard.Save(s)
}
