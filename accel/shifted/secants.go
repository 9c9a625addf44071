package shifted

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
)

// secants is the model of q: its values and residuals r = x − q(x) at the last
// few points. Column j of ΔQ and ΔR is the newest less the j-th before it.
type secants struct {
	// q and r are rings. The slot head holds the newest point, and each one before
	// it the change from one point to the next.
	q, r  vector.Rows
	head  int
	count int     // columns; −1 before the first point
	unit  float64 // a power of two, by which the rings are scaled to keep squares in range
	normal

	record, combine    *vector.Pass
	scratch            kernel.Mat // for each worker, a block of the new Δq, Δr and r
	x, image, y        []float64  // the passes' operands
	qWeights, rWeights []float64  // by slot; those of r are empty if all are 0
}

func newSecants(n, window, threads int) *secants {
	slots := window + 1
	m := &secants{
		q: vector.NewRows(slots, n), r: vector.NewRows(slots, n), count: -1, normal: newNormal(window),
		qWeights: make([]float64, slots), rWeights: make([]float64, slots),
	}
	m.record, m.combine = vector.NewPass(n, threads, 6*slots, m.recordBlock), vector.NewPass(n, threads, 0, m.combineBlock)
	m.scratch = kernel.NewAligned(3*m.record.Workers(), min(n, vector.Block))
	return m
}

func (m *secants) clear() { m.count = -1 }

// slot returns where the change from the (j+1)-th point before the newest is.
func (m *secants) slot(j int) int {
	if j = m.head - 1 - j; j < 0 {
		return j + m.q.Len()
	}
	return j
}

// lastChange returns a block of the newest column of ΔQ.
func (m *secants) lastChange(lo, hi int) []float64 {
	q := m.q.Block(lo, hi)
	return q.Row(m.slot(0))
}

// add takes in a point x with its image q(x) and the norm of its residual.
func (m *secants) add(x, image []float64, size float64) {
	const span = 1e100 // of the sizes that one unit serves
	slots := m.q.Len()
	if scaled := size * m.unit; m.count < 0 || !(1/span < scaled && scaled < span) {
		_, exponent := math.Frexp(size)
		m.count, m.head, m.unit = -1, slots-1, math.Ldexp(1, -exponent)
	}
	if m.count, m.head = min(m.count+1, slots-1), m.head+1; m.head == slots {
		m.head = 0
	}
	m.x, m.image = x, image
	sums := kernel.View(6, slots, m.record.Run())
	dqQ, drQ, rQ, dqR, drR, rR := sums.Row(0), sums.Row(1), sums.Row(2), sums.Row(3), sums.Row(4), sums.Row(5)
	// A column is the sum of the changes since its point.
	var sum column
	for j := range m.count {
		k := m.slot(j)
		sum.withNewest = sum.withNewest.plus(products{dqQ[k], dqR[k] + drQ[k], drR[k]})
		sum.qDotR, sum.rDotR = sum.qDotR+rQ[k], sum.rDotR+rR[k]
		m.columns[j] = sum
	}
	m.update(m.count, size*m.unit)
}

// recordBlock moves the rings on, and sums the products of the new Δq, Δr and r with their rows.
func (m *secants) recordBlock(lo, hi, worker int, sums []float64) {
	n, unit, qs, rs := hi-lo, m.unit, m.q.Block(lo, hi), m.r.Block(lo, hi)
	fresh := m.scratch.RowRange(3*worker, 3*worker+3).ColRange(0, n)
	x, image, dq, dr, r := m.x[lo:][:n], m.image[lo:][:n], fresh.Row(0)[:n], fresh.Row(1)[:n], fresh.Row(2)[:n]
	newQ, newR, oldQ, oldR := qs.Row(m.head)[:n], rs.Row(m.head)[:n], qs.Row(m.slot(0))[:n], rs.Row(m.slot(0))[:n]
	for i := range x {
		qi, ri := unit*image[i], unit*(x[i]-image[i])
		dqi, dri := qi-oldQ[i], ri-oldR[i]
		dq[i], dr[i], r[i] = dqi, dri, ri
		oldQ[i], oldR[i], newQ[i], newR[i] = dqi, dri, qi, ri
	}
	if used := m.count + 1; used > 1 {
		products := kernel.View(6, qs.Rows, sums).ColRange(0, used)
		kernel.MulTAdd(products.RowRange(0, 3), fresh, qs.RowRange(0, used))
		kernel.MulTAdd(products.RowRange(3, 6), fresh, rs.RowRange(0, used))
	}
}

// propose stores q(x) − ΔQ·γ − ω·e in y, where e = r − (ΔR + μ·ΔX)·γ is what the
// last solve has left of the residual.
func (m *secants) propose(y []float64, mu, omega float64) {
	q, r := m.qWeights[:m.count+1], m.rWeights[:m.count+1]
	ofQ, ofR, sum := (omega*mu-1)/m.unit, omega*(1+mu)/m.unit, 0.0
	q[m.head], r[m.head] = 0, -omega/m.unit
	for j := m.count - 1; j >= 0; j-- {
		sum += m.gamma[j]
		q[m.slot(j)], r[m.slot(j)] = ofQ*sum, ofR*sum
	}
	if m.y, m.qWeights, m.rWeights = y, q, r; omega == 0 {
		m.rWeights = r[:0]
	}
	m.combine.Run()
}

func (m *secants) combineBlock(lo, hi, _ int, _ []float64) {
	y, qs, rs := m.y[lo:hi], m.q.Block(lo, hi), m.r.Block(lo, hi)
	if qs.Combine(y, m.qWeights); len(m.rWeights) > 0 {
		rs.CombineAdd(y, m.rWeights)
	}
	floats.Add(y, m.image[lo:hi])
}
