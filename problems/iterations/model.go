package iterations

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A model is what a family's builder writes: the formulas, with no checks. Only
// start and sweep are required.
type model struct {
	start []float64
	sweep func(dst, x []float64)

	// At most one of these is f. The grad of smooth may be nil.
	value  func(x []float64) float64
	smooth func(x, grad []float64) float64

	domain  func(x []float64) bool // where f and q are defined; default everywhere
	stepTol float64                // default defaultStepTol

	answer  []float64 // a closed form; default the limit of plain iteration
	damping float64   // of that iteration, where it would diverge; default 1
	radius  float64   // without f, the relative distance that is right; default defaultRadius
	judged  int       // without f, how many leading entries are compared; default all
}

func (m *model) contains(x []float64) bool {
	return kernel.Finite(kernel.Norm(x)) && (m.domain == nil || m.domain(x))
}

// q stores NaN outside the domain.
func (m *model) q(dst, x []float64) {
	if m.contains(x) {
		m.sweep(dst, x)
	} else {
		undefined(dst)
	}
}

func (m *model) hasF() bool { return m.value != nil || m.smooth != nil }

// f returns NaN outside the domain.
func (m *model) f(x, grad []float64) float64 {
	switch {
	case !m.contains(x):
		undefined(grad)
		return math.NaN()
	case m.smooth != nil:
		return m.smooth(x, grad)
	}
	return m.value(x)
}

func undefined(x []float64) {
	for i := range x {
		x[i] = math.NaN()
	}
}

func positive(x []float64) bool    { return floats.Min(x) > 0 }
func nonnegative(x []float64) bool { return floats.Min(x) >= 0 }
