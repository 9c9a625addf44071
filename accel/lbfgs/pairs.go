package lbfgs

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
)

const maxMemory = 10_000

// pairs is the method's memory: the steps S, and the changes Y of p and Z of g.
// V and v stand for Y and p under left preconditioning, and else for Z and g.
type pairs struct {
	space       *vector.Space
	s, y, v     kernel.Mat // rings, with a row for each pair and one to spare
	left        bool       // V is Y
	sv          kernel.Mat // row j holds Sᵀvⱼ, a column of R
	first, size int
	count       int
	lastGamma   float64

	x, p, g []float64 // at the last iterate
	started bool

	a, b, u []float64
	bs      kernel.Mat // scratch for damping
}

func newPairs(space *vector.Space, size int, preconditioned, left bool) (*pairs, error) {
	n := space.Len()
	if size < 1 || size > maxMemory {
		return nil, fmt.Errorf("the memory is %d; it must be from 1 to %d", size, maxMemory)
	}
	if err := memory.Check(4 * float64(size+2) * float64(n)); err != nil {
		return nil, fmt.Errorf("a memory of %d for %d variables %w", size, n, err)
	}
	rows, vectors := size+1, kernel.NewAligned(4, n)
	m := &pairs{
		space: space, s: kernel.NewAligned(rows, n), y: kernel.NewAligned(rows, n), sv: kernel.New(rows, rows), size: size,
		left: left || !preconditioned, a: make([]float64, rows), b: make([]float64, rows),
		x: vectors.Row(0), p: vectors.Row(1), g: vectors.Row(2), u: vectors.Row(3),
	}
	if m.v = m.y; !m.left {
		m.v = kernel.NewAligned(rows, n)
	}
	if preconditioned {
		m.bs = kernel.NewAligned(rows, n)
	}
	return m, nil
}

func (m *pairs) clear() { m.first, m.count = 0, 0 }

// slot returns the row of pair i, counted from the oldest.
func (m *pairs) slot(i int) int {
	if i += m.first; i > m.size {
		return i - m.size - 1
	}
	return i
}

// held returns how many rows of the rings may hold pairs.
func (m *pairs) held() int { return min(m.first+m.count, m.size+1) }

// update takes in the step that led to x.
func (m *pairs) update(x, p, g []float64) {
	if m.started {
		m.add(x, p, g)
	}
	copy(m.x, x)
	copy(m.p, p)
	if m.started = true; !m.left {
		copy(m.g, g)
	}
}

func (m *pairs) add(x, p, g []float64) {
	j := m.slot(m.count)
	s, y := floats.SubTo(m.s.Row(j), x, m.x), floats.SubTo(m.y.Row(j), p, m.p)
	if !m.left {
		floats.SubTo(m.v.Row(j), g, m.g)
	}
	if sy := m.space.Dot(s, y); sy < 0 && m.bs.Rows > 0 {
		// Powell's damping restores positive curvature.
		bs := m.timesHessian()
		sBs := m.space.Dot(s, bs)
		theta := 0.9 * sBs / (sBs - sy)
		floats.Scale(theta, y)
		floats.AddScaled(y, 1-theta, bs)
	} else if !(sy > 0) {
		m.clear()
		return
	}
	if m.count++; m.count > m.size {
		m.first, m.count = m.slot(1), m.size
	}
	m.space.Dots(m.sv.Row(j)[:m.held()], m.s, m.v.Row(j))
}

// timesHessian returns B·s for the step being added, where B is the L-BFGS
// matrix of (S, Y). Each update needs the product Bᵢ·sᵢ of the one before.
func (m *pairs) timesHessian() []float64 {
	scale := 1.0
	if m.count > 0 {
		s, y := m.s.Row(m.slot(m.count-1)), m.y.Row(m.slot(m.count-1))
		scale = m.space.Dot(y, y) / m.space.Dot(s, y)
	}
	for i := range m.count + 1 {
		s := m.s.Row(m.slot(i))
		bs := floats.ScaleTo(m.bs.Row(i), scale, s)
		for k := range i {
			sk, yk, bk := m.s.Row(m.slot(k)), m.y.Row(m.slot(k)), m.bs.Row(k)
			floats.AddScaled(bs, m.space.Dot(yk, s)/m.space.Dot(yk, sk), yk)
			floats.AddScaled(bs, -m.space.Dot(bk, s)/m.space.Dot(bk, sk), bk)
		}
	}
	return m.bs.Row(m.count)
}

// direction stores d = −(γp + S·b − γY·a), the compact form, where R is the
// upper triangle of SᵀV and D its diagonal:
//
//	a = R⁻¹·Sᵀv,   b = R⁻ᵀ·(D·a − γYᵀ(v − V·a)),   γ = s·v / y·v of the newest pair.
//
// It reports false if d is not finite, as when R is singular.
func (m *pairs) direction(d, p, g []float64) bool {
	v := g
	if m.left {
		v = p
	}
	S, Y, V := &m.s, &m.y, &m.v
	a, b, newest := m.a[:m.held()], m.b[:m.held()], m.slot(m.count-1)
	R := func(i, j int) float64 { return m.sv.Data[j*m.sv.Stride+i] }
	gamma := R(newest, newest) / m.space.Dot(Y.Row(newest), V.Row(newest))

	m.space.Dots(a, *S, v)
	for i := m.count - 1; i >= 0; i-- {
		si := m.slot(i)
		for k := i + 1; k < m.count; k++ {
			a[si] -= R(si, m.slot(k)) * a[m.slot(k)]
		}
		a[si] /= R(si, si)
	}
	m.zeroSpare(a)

	V.Combine(m.u, a)
	m.space.Dots(b, *Y, floats.SubTo(m.u, v, m.u))
	for i := range m.count {
		si := m.slot(i)
		b[si] = R(si, si)*a[si] - gamma*b[si]
		for k := range i {
			b[si] -= R(m.slot(k), si) * b[m.slot(k)]
		}
		b[si] /= R(si, si)
	}
	m.zeroSpare(b)

	if m.left {
		floats.ScaleTo(d, -gamma, m.u)
	} else {
		Y.Combine(d, a)
		floats.Scale(gamma, floats.SubTo(d, d, p))
	}
	floats.Scale(-1, b)
	S.CombineAdd(d, b)
	if !kernel.Finite(m.space.Norm(d)) {
		return false
	}
	m.lastGamma = max(gamma, 0)
	return true
}

// zeroSpare takes the row of a pair that has left out of the products.
func (m *pairs) zeroSpare(weights []float64) {
	if len(weights) > m.count {
		weights[m.slot(m.count)] = 0
	}
}
