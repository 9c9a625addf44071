package contract

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
)

// maxDrift is the rounding error, in units of a pass's, at which a combined
// partial gives way to a fresh one.
const maxDrift = 32

// A memo keeps the latest left partials. A partial is linear in each factor, so
// at a point on a known line it is a combination of those held, with no pass.
// The memo sees that from the factors alone, whichever method chose the point.
type memo struct {
	recent  [3]*partial // the newest first
	linear  bool        // the key is one factor, so any two partials span a line
	threads *team.Team

	direction, miss []float64

	// The job in hand: dst = Σ weights[i]·terms[i].
	dst      []float64
	terms    [][]float64
	weights  []float64
	sumChunk team.Job
}

func (m *memo) init(keyLen, rank, size int, linear bool, threads *team.Team) {
	*m = memo{linear: linear, threads: threads, direction: make([]float64, keyLen), miss: make([]float64, keyLen)}
	for i := range m.recent {
		m.recent[i] = &partial{key: make([]float64, keyLen), data: kernel.NewAligned(rank, size)}
	}
	m.terms, m.weights, m.sumChunk = make([][]float64, 0, 8), make([]float64, 0, 8), m.sum
}

// find returns the partial for key. If it is not ready, the caller fills it.
func (m *memo) find(key []float64, l *line) (p *partial, ready bool) {
	for i, p := range m.recent {
		if p.holds(key) {
			m.promote(i)
			return p, true
		}
	}
	drift, ready := m.planAlong(key, l)
	if !ready {
		drift, ready = m.planSecant(key)
	}
	m.promote(len(m.recent) - 1)
	p = m.recent[0]
	copy(p.key, key)
	p.valid, p.drift = true, 1
	if ready {
		p.drift, m.dst = drift, p.data.Data
		m.threads.Run(sumChunks, cost(len(m.dst), streamCost*len(m.terms)), m.sumChunk)
	} else if m.recent[1].drift > 1 && m.recent[2].drift == 1 && l.base == nil {
		// Momentum extrapolates from iterates, and a combination is not one.
		m.recent[1], m.recent[2] = m.recent[2], m.recent[1]
	}
	l.base = nil
	return p, ready
}

func (m *memo) promote(i int) {
	p := m.recent[i]
	copy(m.recent[1:i+1], m.recent[:i])
	m.recent[0] = p
}

// planAlong plans the sum for a point on the line of the last search.
func (m *memo) planAlong(key []float64, l *line) (drift float64, ok bool) {
	if l.base == nil {
		return 0, false
	}
	m.promote(slices.Index(m.recent[:], l.base))
	step, ok := m.stepTo(key, l.base.key, l.direction)
	m.terms, m.weights = append(m.terms[:0], l.base.data.Data), append(m.weights[:0], 1)
	for k, term := range l.terms {
		m.terms, m.weights = append(m.terms, term.Data), append(m.weights, m.weights[k]*step)
	}
	return l.base.drift + 1, ok && l.base.drift < maxDrift
}

// planSecant plans the sum for a point on the line through the last two.
func (m *memo) planSecant(key []float64) (drift float64, ok bool) {
	a, b := m.recent[0], m.recent[1]
	if !m.linear || !b.valid {
		return 0, false
	}
	beta, ok := m.stepTo(key, a.key, floats.SubTo(m.direction, a.key, b.key))
	m.terms, m.weights = append(m.terms[:0], a.data.Data, b.data.Data), append(m.weights[:0], 1+beta, -beta)
	drift = math.Abs(1+beta)*a.drift + math.Abs(beta)*b.drift + 1
	return drift, ok && drift <= maxDrift
}

// stepTo returns the step at which from + step·direction is key, to rounding.
func (m *memo) stepTo(key, from, direction []float64) (step float64, ok bool) {
	floats.SubTo(m.miss, key, from)
	distance := kernel.Norm(m.miss)
	step = floats.Dot(m.miss, direction) / floats.Dot(direction, direction)
	floats.AddScaled(m.miss, -step, direction)
	size := kernel.Norm(key)
	// Over a long way, the terms of the sum would cancel.
	return step, kernel.Norm(m.miss) <= 5e-16*size && distance <= size
}

const sumChunks = 16

func (m *memo) sum(task, _ int) {
	const block = 1536 // stays in L1 from term to term
	for lo, end := chunk(task, sumChunks, len(m.dst)); lo < end; lo += block {
		hi := min(lo+block, end)
		dst := kernel.Vector(m.dst[lo:hi])
		kernel.Mul(dst, kernel.Vector(m.weights[:1]), kernel.Vector(m.terms[0][lo:hi]))
		for i := 1; i < len(m.terms); i++ {
			kernel.MulAdd(dst, kernel.Vector(m.weights[i:i+1]), kernel.Vector(m.terms[i][lo:hi]))
		}
	}
}
