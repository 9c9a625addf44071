package shifted

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
)

// secants is the model of q: how its value and residual have changed over the last
// few steps. Column j of ΔQ and ΔR is the sum of the j+1 newest changes.
type secants struct {
	// The ring's spare slot lets a step be measured before it is known to stay.
	history.Ring
	filled int // no slot from here on has been used
	normal

	record, combine, rescale *vector.Pass
	scratch                  kernel.Mat // for each worker, a block of the new Δq, Δr and r
	sums                     kernel.Mat // their products with each slot of q, and then of r

	newSize float64 // the norm of that r

	// The passes' operands.
	from, to           sample
	y                  []float64
	weights            []float64 // of ΔR·γ, by slot
	qWeights, rWeights []float64 // of the proposal
	omega, factor      float64
}

// The rows of secants.sums.
const (
	dqDotQ = iota
	drDotQ
	rDotQ
	dqDotR
	drDotR
	rDotR
	productRows
)

func newSecants(space *vector.Space, ring history.Ring) *secants {
	n, slots, window := space.Len(), ring.Q.Len(), ring.Q.Len()-1
	small := make([]float64, 3*slots)
	m := &secants{
		Ring: ring, normal: newNormal(window),
		weights: small[:slots], qWeights: small[slots : 2*slots], rWeights: small[2*slots:],
	}
	m.record, m.combine, m.rescale = space.NewPass(productRows*slots+1, m.recordBlock), space.NewPass(0, m.combineBlock), space.NewPass(0, m.rescaleBlock)
	m.scratch = kernel.NewAligned(3*m.record.Workers(), min(n, vector.Block))
	m.clear()
	return m
}

func (m *secants) clear() { m.Count, m.Head, m.filled = 0, 0, 1 }

// adopt takes the changes of another ring, for n variables, but not their products.
func (m *secants) adopt(ring *history.Ring, n int) {
	m.CopyFrom(ring, n)
	m.filled = m.Head + 1
	if m.Count > m.Head {
		m.filled = m.Q.Len()
	}
}

// lastChange returns a block of the newest column of ΔQ.
func (m *secants) lastChange(lo, hi int) []float64 {
	q := m.Q.Block(lo, hi)
	return q.Row(m.Slot(0))
}

// rebase finds the products with the residual at from, where no step has led. scale is
// about that residual's norm.
func (m *secants) rebase(scale float64) {
	if m.Count == 0 || !inRange(scale*m.Unit) {
		_, exponent := math.Frexp(scale)
		m.clear()
		m.Unit = math.Ldexp(1, -exponent)
	}
	m.measure(m.from)
	m.sumColumns()
	m.setSize(m.newSize)
}

// inRange reports whether the unit serves for a residual of this size.
func inRange(size float64) bool { return 1e-100 < size && size < 1e100 }

// measure puts the changes over the step to a point in the spare slot, and finds their products.
func (m *secants) measure(to sample) {
	m.to = to
	m.record.Start()
	m.collect()
}

// collect takes the sums of the recording pass.
func (m *secants) collect() {
	sums := m.record.Sums()
	m.sums, m.newSize = kernel.View(productRows, m.Q.Len(), sums), math.Sqrt(sums[len(sums)-1])
}

// recordBlock stores Δq and Δr, and sums their products, and those of the new r, with the rings.
func (m *secants) recordBlock(lo, hi, worker int, sums []float64) {
	n, unit, qs, rs := hi-lo, m.Unit, m.Q.Block(lo, hi), m.R.Block(lo, hi)
	fresh := m.scratch.RowRange(3*worker, 3*worker+3).ColRange(0, n)
	oldX, oldImage, x, image := m.from.x[lo:][:n], m.from.image[lo:][:n], m.to.x[lo:][:n], m.to.image[lo:][:n]
	dq, dr, r, keptQ, keptR := fresh.Row(0)[:n], fresh.Row(1)[:n], fresh.Row(2)[:n], qs.Row(m.Head)[:n], rs.Row(m.Head)[:n]
	for i, qi := range image {
		ri := unit * (x[i] - qi)
		dqi, dri := unit*(qi-oldImage[i]), ri-unit*(oldX[i]-oldImage[i])
		dq[i], dr[i], r[i], keptQ[i], keptR[i] = dqi, dri, ri, dqi, dri
	}
	sums[len(sums)-1] += floats.Dot(r, r)
	products := kernel.View(productRows, qs.Rows, sums).ColRange(0, m.filled)
	kernel.MulTAdd(products.RowRange(dqDotQ, dqDotR), fresh, qs.RowRange(0, m.filled))
	kernel.MulTAdd(products.RowRange(dqDotR, productRows), fresh, rs.RowRange(0, m.filled))
}

// keep adds the step that was last measured to the window, and moves on to its end.
func (m *secants) keep() {
	slots := m.Q.Len()
	m.Count, m.Head = min(m.Count+1, slots-1), (m.Head+1)%slots
	m.filled = max(m.filled, m.Head+1)
	m.sumColumns()
	m.update(m.Count, m.newSize)
}

// sumColumns turns the last products with the changes into those with the columns.
func (m *secants) sumColumns() {
	dqQ, drQ, rQ := m.sums.Row(dqDotQ), m.sums.Row(drDotQ), m.sums.Row(rDotQ)
	dqR, drR, rR := m.sums.Row(dqDotR), m.sums.Row(drDotR), m.sums.Row(rDotR)
	var sum column
	for j := range m.Count {
		k := m.Slot(j)
		sum.withNewest = sum.withNewest.plus(products{dqQ[k], dqR[k] + drQ[k], drR[k]})
		sum.qDotR, sum.rDotR = sum.qDotR+rQ[k], sum.rDotR+rR[k]
		m.columns[j] = sum
	}
}

// An answer is what a step has done to the residual, from r to r′. Of the step −ΔX·γ − e,
// the part e = r − ΔR·γ is the map's own, and the model expects r′ = e.
type answer struct {
	response, along float64 // ‖e − r′‖/‖e‖ and e·(e − r′)/e·e; both are 1 for a sweep that hits its target
	stiffness       float64 // ‖r′ − r‖ over the length of the step
	growth          float64 // ‖r′‖/‖r‖
	atStart, atEnd  float64 // the products of r and of r′ with the step
}

// blocked reports whether bounds or rounding have kept x from moving, so that the stiffness is 0/0.
func (a *answer) blocked() bool { return a.response == 0 && math.IsNaN(a.stiffness) }

// describe stores the answer to the step that was last measured.
func (m *secants) describe(a *answer) {
	// With d = r′ − r and w = ΔR·γ, e is r − w, and e − r′ is −d − w.
	dw, drR := 0.0, m.sums.Row(drDotR)
	for k, weight := range m.weights[:m.filled] {
		dw += weight * drR[k]
	}
	own, row := m.sums.Data[m.Head:], m.sums.Stride
	qq, qd, dd, qr, dr := own[dqDotQ*row], own[dqDotR*row], own[drDotR*row], own[rDotQ*row], own[rDotR*row]
	overEE := 1 / m.leftSquare()
	a.response, a.along = math.Sqrt(max(dd+2*dw+m.ww, 0)*overEE), (dw+m.ww-(dr-dd)-m.rw)*overEE
	a.stiffness, a.growth = math.Sqrt(dd/(qq+2*qd+dd)), m.newSize/m.size
	a.atStart, a.atEnd = qr+dr-qd-dd, qr+dr
}

// mixNothing sets γ to 0, for a plain step.
func (m *secants) mixNothing() {
	clear(m.weights)
	m.rw, m.ww, m.qq = 0, 0, 0
}

// relax changes the model to that of x − t·r, in which ΔR is t·ΔR, and ΔQ is ΔQ + (1 − t)·ΔR.
func (m *secants) relax(t float64) {
	m.factor = t
	m.rescale.Run()
	m.normal.relax(m.Count, t)
}

func (m *secants) rescaleBlock(lo, hi, _ int, _ []float64) {
	qs, rs := m.Q.Block(lo, hi), m.R.Block(lo, hi)
	for j := range m.Count {
		floats.AddScaled(qs.Row(m.Slot(j)), 1-m.factor, rs.Row(m.Slot(j)))
		floats.Scale(m.factor, rs.Row(m.Slot(j)))
	}
}

// propose stores q(x) − ΔQ·γ − ω·e in y, where e = r − (ΔR + μ·ΔX)·γ is what the
// last solve has left of the residual.
func (m *secants) propose(y []float64, mu, omega float64) {
	clear(m.weights)
	sum := 0.0
	for j, g := range slices.Backward(m.gamma) {
		sum += g
		m.weights[m.Slot(j)] = sum
	}
	floats.ScaleTo(m.qWeights, (omega*mu-1)/m.Unit, m.weights)
	if omega != 0 {
		floats.ScaleTo(m.rWeights, omega*(1+mu)/m.Unit, m.weights)
	}
	m.y, m.omega = y, omega
	m.combine.Run()
}

func (m *secants) combineBlock(lo, hi, _ int, _ []float64) {
	y, x, image, qs, rs := m.y[lo:hi], m.from.x[lo:hi], m.from.image[lo:hi], m.Q.Block(lo, hi), m.R.Block(lo, hi)
	used := m.filled
	if m.Head == used-1 { // the spare slot, which may still hold anything
		used--
	}
	qs.Combine(y, m.qWeights[:used])
	if m.omega != 0 {
		rs.CombineAdd(y, m.rWeights[:used])
		for i, q := range image {
			y[i] += m.omega * (q - x[i])
		}
	}
	floats.Add(y, image)
}
