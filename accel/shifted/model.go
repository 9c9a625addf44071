package shifted

import (
	"math"

	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// A model shows the run's points to the secants, in a view. It measures each step once.
type model struct {
	*secants
	view
	space       *vector.Space
	here, there sampler

	// Points are told apart by the norms of their steps.
	standing     float64      // where the secants stand, or 0
	measured     *optim.Point // the end of the step in their spare slot, or nil
	measuredStep float64
	answer       answer // to that step
	takeMeasured func()
}

func newModel(space *vector.Space, ring history.Ring) *model {
	m := &model{secants: newSecants(space, ring), view: asWritten, space: space, here: sampler{space: space}, there: sampler{space: space}}
	m.takeMeasured = func() { m.to = m.there.take(m.measured, m.view) }
	return m
}

// forget empties the window.
func (m *model) forget() {
	m.clear()
	m.standing = 0
}

// startIn empties the window, and changes the view.
func (m *model) startIn(v view) {
	m.forget()
	m.view = v
}

// setBeta changes the view's β, and keeps the window.
func (m *model) setBeta(beta float64) {
	if beta != m.beta && beta != 0 && kernel.Finite(beta) {
		m.relax(beta / m.beta)
		m.beta = beta
	}
}

// standAt makes p the point to extrapolate from. That takes a pass only if the last step
// that was kept has not ended there.
func (m *model) standAt(p *optim.Point) {
	m.from, m.measured = m.here.take(p, m.view), nil
	if m.standing == p.StepNorm() && inRange(m.size) {
		return
	}
	m.rebase(m.residualScale(p))
	m.standing = p.StepNorm()
	if m.logarithmic && !kernel.Finite(m.size) { // a variable is no longer positive
		m.startIn(asWritten)
		m.standAt(p)
	}
}

// propose stores the proposal of the last solve in y.
func (m *model) propose(y []float64, mu, omega float64) {
	m.secants.propose(y, mu, omega)
	m.leave(y)
}

// sweep moves p by so many plain steps, and may use y for that.
func (m *model) sweep(p *optim.Point, y []float64, length float64) {
	m.mixNothing()
	m.measured = nil
	if length == 1 && !m.logarithmic {
		p.Set(m.from.image)
		return
	}
	m.space.Sub(y, m.from.image, m.from.x)
	m.space.AddScaled(y, m.from.x, length, y)
	m.leave(y)
	p.Set(y)
}

// answerAt sweeps at the end p of a step, and describes that step.
func (m *model) answerAt(p *optim.Point) *answer {
	if m.measured != p || m.measuredStep != p.StepNorm() {
		m.measured = p
		m.record.Expect(m.takeMeasured) // whose sums can then travel with the sweep's
		m.measuredStep = p.StepNorm()
		m.collect()
		m.describe(&m.answer)
	}
	if !kernel.Finite(m.measuredStep) {
		m.answer = answer{response: math.NaN(), growth: math.NaN()}
	}
	return &m.answer
}

// keep adds the step that was last answered to the window.
func (m *model) keep() {
	m.secants.keep()
	m.standing = m.measuredStep
}
