package shifted

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
)

// ridge is the least share by which the diagonal of the normal equations grows.
// It is multiplied by how much larger a column's residual was than the newest, so
// that points from far away count for little.
const ridge = 1e-6

// secants is the model of q: its values and residuals r = x − q(x) at the last
// few points. Column j of ΔQ and ΔR is the newest less the j-th before it.
//
// Only inner products of the columns enter the solve, so another μ costs nothing
// that grows with the number of variables.
type secants struct {
	// ring has two rows for each slot, for q and r. The slot head holds the newest
	// point, and each one before it the change from one point to the next.
	ring        kernel.Mat
	slots, head int
	count       int     // columns; −1 before the first point
	unit        float64 // a power of two, by which the ring is scaled to keep squares in range

	qq, qr, rr kernel.Mat // lower triangles of ΔQᵀΔQ, ΔQᵀΔR + ΔRᵀΔQ and ΔRᵀΔR
	qDotR      []float64  // ΔQᵀr
	rDotR      []float64  // ΔRᵀr
	sizes      []float64  // ‖r‖ of each point, the newest first

	factor  kernel.Mat
	gamma   []float64
	weights []float64 // of every step-th row of the ring: those of r are not read if they have none
	step    int

	record, combine *vector.Pass
	scratch         kernel.Mat // for each worker, a block of the new Δq, Δr and r
	x, q, y         []float64  // the passes' operands
}

func newSecants(n, window, threads int) *secants {
	slots := window + 1
	m := &secants{
		ring: kernel.NewAligned(2*slots, n), slots: slots, count: -1,
		qq: kernel.New(window, window), qr: kernel.New(window, window), rr: kernel.New(window, window), factor: kernel.New(window, window),
		qDotR: make([]float64, window), rDotR: make([]float64, window), sizes: make([]float64, slots),
		gamma: make([]float64, window), weights: make([]float64, 2*slots),
	}
	m.record, m.combine = vector.NewPass(n, threads, 3*2*slots, m.recordBlock), vector.NewPass(n, threads, 0, m.combineBlock)
	m.scratch = kernel.NewAligned(3*m.record.Workers(), min(n, vector.Block))
	return m
}

func (m *secants) clear() { m.count = -1 }

// slot returns where the change that led to the j-th point before the newest is.
func (m *secants) slot(j int) int {
	if j = m.head - 1 - j; j < 0 {
		return j + m.slots
	}
	return j
}

// used returns how many slots have been written since the ring was cleared.
func (m *secants) used() int { return m.count + 1 }

// lastChange returns the newest column of ΔQ.
func (m *secants) lastChange() []float64 { return m.ring.Row(2 * m.slot(0)) }

// add takes in a point x with its value q and the norm of its residual.
func (m *secants) add(x, q []float64, size float64) {
	const span = 1e100 // of the sizes that one unit serves
	if scaled := size * m.unit; m.count < 0 || !(1/span < scaled && scaled < span) {
		_, exponent := math.Frexp(size)
		m.count, m.head, m.unit = -1, m.slots-1, math.Ldexp(1, -exponent)
	}
	if m.count, m.head = min(m.count+1, m.slots-1), m.head+1; m.head == m.slots {
		m.head = 0
	}
	copy(m.sizes[1:], m.sizes)
	m.sizes[0] = size * m.unit
	m.x, m.q = x, q
	m.update(kernel.View(3, 2*m.slots, m.record.Run()))
}

// recordBlock moves the ring on, and sums the products of the new Δq, Δr and r with all its rows.
func (m *secants) recordBlock(lo, hi, worker int, sums []float64) {
	fresh := m.scratch.RowRange(3*worker, 3*worker+3).ColRange(0, hi-lo)
	ring := m.ring.ColRange(lo, hi)
	x, q, newQ, newR := m.x[lo:hi], m.q[lo:hi], ring.Row(2*m.head), ring.Row(2*m.head+1)
	oldQ, oldR := ring.Row(2*m.slot(0)), ring.Row(2*m.slot(0)+1)
	dq, dr, r := fresh.Row(0), fresh.Row(1), fresh.Row(2)
	for i := range x {
		qi, ri := m.unit*q[i], m.unit*(x[i]-q[i])
		dq[i], dr[i], r[i] = qi-oldQ[i], ri-oldR[i], ri
		oldQ[i], oldR[i], newQ[i], newR[i] = dq[i], dr[i], qi, ri
	}
	if m.count > 0 {
		rows := 2 * m.used()
		kernel.MulTAdd(kernel.View(3, 2*m.slots, sums).ColRange(0, rows), fresh, ring.RowRange(0, rows))
	}
}

// update brings the inner products up to date. Each column is the new change d
// plus an old column c, so (d + cᵢ)·(d + cⱼ) = cᵢ·cⱼ + d·(d + cᵢ) + d·(d + cⱼ) − d·d.
func (m *secants) update(dots kernel.Mat) {
	dq, dr, r := dots.Row(0), dots.Row(1), dots.Row(2)
	for i := m.count - 1; i > 0; i-- {
		copy(m.qq.Row(i)[1:i+1], m.qq.Row(i-1))
		copy(m.qr.Row(i)[1:i+1], m.qr.Row(i-1))
		copy(m.rr.Row(i)[1:i+1], m.rr.Row(i-1))
	}
	var sum struct{ qq, qr, rr, qDotR, rDotR float64 }
	for i := range m.count {
		q := 2 * m.slot(i)
		sum.qq, sum.qr, sum.rr = sum.qq+dq[q], sum.qr+dq[q+1]+dr[q], sum.rr+dr[q+1]
		sum.qDotR, sum.rDotR = sum.qDotR+r[q], sum.rDotR+r[q+1]
		m.qDotR[i], m.rDotR[i] = sum.qDotR, sum.rDotR
		extend(&m.qq, i, sum.qq)
		extend(&m.qr, i, sum.qr)
		extend(&m.rr, i, sum.rr)
	}
}

// extend finishes row i of an updated triangle, given its first entry d·(d + cᵢ).
func extend(gram *kernel.Mat, i int, first float64) {
	row := gram.Row(i)[:i+1]
	row[0] = first
	first -= gram.Data[0]
	for j := 1; j < len(row); j++ {
		row[j] += first + gram.Data[j*gram.Stride]
	}
}

// solve finds the γ that minimises ‖r − (ΔR + μ·ΔX)·γ‖, where ΔX = ΔQ + ΔR. It
// returns the pull −s·r / s·s of q along the whole step s = −r − ΔQ·γ.
func (m *secants) solve(mu float64) (pull float64) {
	nu, gamma := 1+mu, m.gamma[:m.count]
	// Cholesky's method, as far as the columns are independent.
	for i := range gamma {
		row, qq, qr, rr := m.factor.Row(i)[:i+1], m.qq.Row(i), m.qr.Row(i), m.rr.Row(i)
		for j := range row {
			row[j] = nu*nu*rr[j] + mu*(nu*qr[j]+mu*qq[j])
		}
		pivot, rest := row[i]*(1+ridge*max(1, m.sizes[i+1]/m.sizes[0])), nu*m.rDotR[i]+mu*m.qDotR[i]
		for j := range i {
			above := m.factor.Row(j)[:j+1]
			row[j] = (row[j] - dot(above[:j], row)) * above[j]
			pivot, rest = pivot-row[j]*row[j], rest-row[j]*gamma[j]
		}
		if !(pivot > 0 && kernel.Finite(pivot)) {
			clear(gamma[i:])
			gamma = gamma[:i]
			break
		}
		row[i] = 1 / math.Sqrt(pivot)
		gamma[i] = rest * row[i]
	}
	for i := len(gamma) - 1; i >= 0; i-- {
		row := m.factor.Row(i)[:i+1]
		gamma[i] *= row[i]
		for j, v := range row[:i] {
			gamma[j] -= gamma[i] * v
		}
	}

	rr, qr, qq := m.sizes[0]*m.sizes[0], dot(gamma, m.qDotR), 0.0
	for i, g := range gamma {
		row := m.qq.Row(i)
		qq += g * (2*dot(gamma[:i], row) + g*row[i])
	}
	return (rr + qr) / (rr + 2*qr + qq)
}

// dot is for vectors too short to repay a call of assembly.
func dot(x, y []float64) (sum float64) {
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

// propose stores q(x) − ΔQ·γ − ω·e in y, where e = r − (ΔR + μ·ΔX)·γ is what the
// last solve has left of the residual.
func (m *secants) propose(y []float64, mu, omega float64) {
	m.y, m.step = y, 1
	if omega == 0 {
		m.step = 2
	}
	weigh := func(slot int, q, r float64) {
		if m.weights[2*slot/m.step] = q / m.unit; omega != 0 {
			m.weights[2*slot+1] = r / m.unit
		}
	}
	weigh(m.head, 0, -omega)
	sum := 0.0
	for j := m.count - 1; j >= 0; j-- {
		sum += m.gamma[j]
		weigh(m.slot(j), (omega*mu-1)*sum, omega*(1+mu)*sum)
	}
	m.combine.Run()
}

func (m *secants) combineBlock(lo, hi, _ int, _ []float64) {
	rows := kernel.Mat{Rows: 2 * m.used() / m.step, Cols: hi - lo, Stride: m.step * m.ring.Stride, Data: m.ring.Data[lo:]}
	rows.Combine(m.y[lo:hi], m.weights[:rows.Rows])
	floats.Add(m.y[lo:hi], m.q[lo:hi])
}
