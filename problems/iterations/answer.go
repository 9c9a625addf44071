package iterations

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Recorded measurements were judged by these, so they stay as they are.
const (
	// The reference run aims at a step this much below the tolerance, so that its own
	// error is small beside those it judges.
	referenceMargin = 1000
	// At a double root or on a boundary the steps shrink too slowly for that, so the run
	// ends at five times the usual limit on sweeps.
	referenceSweeps = 50_000

	// allowedExcess in f and defaultRadius in x lie above what stopping at the
	// tolerance usually leaves, and below the gap to another fixed point.
	allowedExcess = 1e-6
	defaultRadius = 1e-4
)

// extraSweeps bounds the work to bring the reference run to the tolerance itself.
const extraSweeps = 1_000_000

// Answer returns a copy of the reference answer: a closed form where there is one,
// and otherwise the end of a long run of plain (or damped) iteration from the
// original start, which the first call makes. It is nil if a million sweeps do not
// meet the tolerance, as can happen far from the default size.
func (p Problem) Answer() []float64 {
	if p.model == nil {
		return nil
	}
	return slices.Clone(p.answer())
}

// Right reports whether x is a fixed point, to the original StepTol, and the one that
// is wanted.
//
// With an f, f(x) may be at most 1e-6·max(1, |f|) above f at the Answer, or above f
// after 50,000 sweeps if the run to the Answer takes more; a lower minimum is right
// too. Without one, x must be within 1e-4 of the Answer relative to its norm, or a
// little more at a double root. If there is nothing to compare with, every fixed
// point passes.
func (p Problem) Right(x []float64) bool {
	m := p.model
	if m == nil || len(x) != len(m.start) || !(m.step(make([]float64, len(x)), x) <= m.stepTol) {
		return false
	}
	if m.hasF() {
		least := m.f(p.reference(), nil)
		return math.IsNaN(least) || m.f(x, nil)-least <= allowedExcess*max(1, math.Abs(least))
	}
	answer, n := p.answer(), cmp.Or(m.judged, len(x))
	return answer == nil || floats.Distance(x[:n], answer[:n], 2) <= cmp.Or(m.radius, defaultRadius)*kernel.Norm(answer[:n])
}

// reference returns the closed form, or the end of the reference run.
func (m *model) reference() []float64 {
	if m.answer != nil {
		return m.answer
	}
	x, _ := m.iterate(m.start, m.stepTol/referenceMargin, referenceSweeps)
	return x
}

// finish returns the fixed point that iteration reaches from x, or nil.
func (m *model) finish(x []float64) []float64 {
	if x, converged := m.iterate(x, m.stepTol, extraSweeps); converged {
		return x
	}
	return nil
}

func (m *model) iterate(from []float64, tolerance float64, sweeps int) (x []float64, converged bool) {
	x, step := slices.Clone(from), make([]float64, len(from))
	for range sweeps {
		if norm := m.step(step, x); norm <= tolerance || !kernel.Finite(norm) {
			return x, norm <= tolerance
		}
		floats.AddScaled(x, cmp.Or(m.damping, 1), step)
	}
	return x, false
}

// step stores q(x) − x in dst, and returns its norm.
func (m *model) step(dst, x []float64) float64 {
	m.q(dst, x)
	floats.Sub(dst, x)
	return kernel.Norm(dst)
}
