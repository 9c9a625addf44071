package mttkrp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

const (
	// longestHistory serves an extrapolation from up to this many iterates.
	longestHistory = 9
	// maxDrift is the rounding error, in units of a pass's, that is always tolerated.
	maxDrift = 32
)

// A memo keeps left partials. A partial is linear in each factor, so at a point
// that was extrapolated from others it is a combination of those held, with no
// pass. The memo sees that from the factors alone, whichever method chose the point.
type memo struct {
	threads *team.Team
	table   kernel.Mat // a row for each partial, and each term of a line

	// history has the partials at results of sweeps, the newest first. It grows
	// to its capacity only when momentum's two are not enough, which spares memory and cache.
	history []*partial
	others  [2]*partial // at other points, the newest first
	swept   []float64   // the key after the last sweep

	miss     []float64
	basis, r kernel.Mat // a QR factorisation of the differences of history's keys
	along    []float64

	// The job in hand: dst = Σ weights[i]·table[rows[i]].
	dst      []float64
	rows     []uint32
	weights  []float64
	sumChunk team.Job
}

// historyLength is as long as beats a pass and takes modest memory. With several
// modes on the right, a partial is not linear in its key, and history is of no use.
// Nor is it where keys are so long that searching their span takes longer than a pass.
func historyLength(rank, rows, cols, rightModes int) int {
	if rightModes > 1 || rows < 32*rank && cols > rows {
		return 1
	}
	spare := max(float64(rows)*float64(cols)/8, 1<<25) / (float64(rank) * float64(rows))
	return max(2, min(longestHistory, cols/streamCost*(rank+2)/rank, int(min(spare, longestHistory))))
}

func (m *memo) init(keyLen, rank, size, length, lineTerms int, threads *team.Team) {
	*m = memo{
		threads: threads, table: kernel.New(length+len(m.others)+lineTerms, rank*kernel.Padded(size)),
		swept: make([]float64, keyLen), miss: make([]float64, keyLen),
		basis: kernel.NewAligned(length, keyLen), r: kernel.New(length, length), along: make([]float64, length),
		rows: make([]uint32, 0, length+lineTerms), weights: make([]float64, 0, length+lineTerms),
	}
	all := make([]*partial, length+len(m.others))
	for row := range all {
		all[row] = &partial{key: make([]float64, keyLen), data: m.view(row, rank, size), row: row}
	}
	m.history, m.sumChunk = all[copy(m.others[:], all):][:min(length, 3)], m.sum
}

func (m *memo) forget() {
	for _, list := range [...][]*partial{m.history, m.others[:]} {
		for _, p := range list {
			p.valid = false
		}
	}
}

func (m *memo) view(row, rank, size int) kernel.Mat {
	return kernel.Mat{Rows: rank, Cols: size, Stride: kernel.Padded(size), Data: m.table.Row(row)}
}

// find returns the partial for key. If it is not ready, the caller fills it.
func (m *memo) find(key []float64, l *line) (p *partial, ready bool) {
	for _, list := range [...][]*partial{m.history, m.others[:]} {
		if i := slices.IndexFunc(list, func(p *partial) bool { return p.holds(key) }); i >= 0 {
			return promote(list, i), true
		}
	}
	drift := 1.0
	if kernel.Same(key, m.swept) {
		p = promote(m.history, len(m.history)-1)
	} else {
		if drift, ready = m.planAlong(key, l); !ready {
			drift, ready = m.planSpan(key)
		}
		if l.base == m.others[1] {
			promote(m.others[:], 1)
		}
		p = promote(m.others[:], 1)
	}
	copy(p.key, key)
	p.valid, p.drift, l.base = true, 1, nil
	if ready {
		p.drift, m.dst = drift, p.data.Data
		m.threads.Run(sumChunks, contract.Cost(len(m.dst), streamCost*len(m.rows)), m.sumChunk)
	}
	return p, ready
}

func promote(list []*partial, i int) *partial {
	p := list[i]
	copy(list[1:i+1], list[:i])
	list[0] = p
	return p
}

// aim sets miss to the way from a key to the one wanted. It returns that
// distance, and the error below which a combination is the wanted key.
func (m *memo) aim(key, from []float64) (distance, tolerance float64) {
	return kernel.Norm(floats.SubTo(m.miss, key, from)), 5e-16 * kernel.Norm(key)
}

// planAlong plans the sum for a point on the line of the last search.
func (m *memo) planAlong(key []float64, l *line) (drift float64, ok bool) {
	if l.base == nil {
		return 0, false
	}
	distance, tolerance := m.aim(key, l.base.key)
	step := floats.Dot(m.miss, l.direction) / floats.Dot(l.direction, l.direction)
	floats.AddScaled(m.miss, -step, l.direction)
	m.rows, m.weights = append(m.rows[:0], uint32(l.base.row)), append(m.weights[:0], 1)
	for k := range l.terms {
		m.rows, m.weights = append(m.rows, uint32(m.table.Rows-len(l.terms)+k)), append(m.weights, m.weights[k]*step)
	}
	// Over a long way, the terms would cancel.
	return l.base.drift + 1, kernel.Norm(m.miss) <= tolerance && l.base.drift < maxDrift && distance <= kernel.Norm(key)
}

// planSpan plans the sum for a point in the affine span of the history. It takes
// in one older point after another until the span reaches key.
func (m *memo) planSpan(key []float64) (drift float64, ok bool) {
	if len(m.history) < 2 || !m.history[1].valid {
		return 0, false
	}
	distance, tolerance := m.aim(key, m.history[0].key)
	c := m.weights[:0]
	for !ok {
		j := len(c)
		if j == 1 { // more than momentum is at work
			m.history = m.history[:cap(m.history)]
		}
		if j+1 == len(m.history) || !m.history[j+1].valid {
			return 0, false
		}
		q, parts := floats.SubTo(m.basis.Row(j), m.history[j].key, m.history[j+1].key), m.r.Row(j)
		clear(parts)
		if parts[j] = linalg.Deflate(q, m.basis.RowRange(0, j), parts[:j], m.along); !(parts[j] > tolerance) {
			return 0, false
		}
		floats.Scale(1/parts[j], q)
		c = append(c, floats.Dot(q, m.miss))
		floats.AddScaled(m.miss, -c[j], q)
		ok = kernel.Norm(m.miss) <= tolerance
	}
	linalg.BackSubstitute(c, m.r)

	// key = key₀ + Σ cⱼ·(keyⱼ − keyⱼ₊₁)
	m.rows, m.weights = m.rows[:0], append(c, 0)
	before := -1.0
	for j, cj := range m.weights {
		m.rows = append(m.rows, uint32(m.history[j].row))
		m.weights[j], before = cj-before, cj
		drift += math.Abs(m.weights[j])
	}
	// More drift is harmless while it stays far below the step being taken.
	return drift, drift <= maxDrift || drift*tolerance <= 1e-5*distance && drift <= 1e4
}

const sumChunks = 16

func (m *memo) sum(task, _ int) {
	lo, hi := contract.Chunk(task, sumChunks, len(m.dst))
	kernel.Gather(m.dst[lo:hi], m.weights, m.rows, m.table.ColRange(lo, hi))
}
