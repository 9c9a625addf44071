package compare

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
)

// A stepMeter measures ‖q(x) − x‖ at the iterates where a method does not, as
// Nesterov's, which sweeps from other points. It has its own copy of the problem, so
// the run's counts and state are untouched.
type stepMeter struct {
	problem Problem
	start   int

	q     optim.Preconditioner // made when first needed
	image []float64
	norms []float64 // one for each iterate
}

// observe is the run's observer, and calls the problem's own.
func (m *stepMeter) observe(it optim.Iteration, x []float64) error {
	norm := it.StepNorm
	if math.IsNaN(norm) {
		norm = m.measure(x)
	}
	if m.norms = append(m.norms, norm); m.problem.Settings.Observer != nil {
		return m.problem.Settings.Observer(it, x)
	}
	return nil
}

// measure returns NaN on failure: a gap in a plot is no reason to end the run.
func (m *stepMeter) measure(x []float64) float64 {
	if m.image == nil {
		m.image = make([]float64, len(x))
		if p, _, err := m.problem.New(m.start); err == nil {
			m.q = p.Preconditioner
		}
	}
	if m.q == nil || m.q.Apply(m.image, x) != nil {
		return math.NaN()
	}
	floats.Sub(m.image, x)
	if scale := m.problem.Settings.Scale; scale != nil {
		floats.Div(m.image, scale)
	}
	return floats.Norm(m.image, 2)
}

func (m *stepMeter) fill(trace []optim.Iteration) {
	for i := range min(len(trace), len(m.norms)) {
		trace[i].StepNorm = m.norms[i]
	}
}
