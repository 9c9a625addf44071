package shifted

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
)

// ridge is the least share by which the diagonal of the normal equations grows. It is
// multiplied by a column's staleness, so that points from far away count for little.
const ridge = 1e-6

// remoteness is ‖r‖ to the power ¾. A column's staleness is that of its point over that of the
// newest. With a higher power, the modes that overshoot are forgotten too soon.
func remoteness(size float64) float64 { return math.Sqrt(size) * math.Sqrt(math.Sqrt(size)) }

// normal is the normal equations of the window. They hold only inner products, so
// another μ costs nothing that grows with the number of variables.
//
// Triangles are packed row after row: entry (i, j) is at i·(i+1)/2 + j.
type normal struct {
	columns       []column
	size          float64    // ‖r‖ at the newest point
	remoteness    []float64  // of each point, the newest first
	gram          []products // a triangle
	factor        []float64  // a triangle, with the right-hand side as its last row
	pivots        []float64  // the reciprocals of D
	first, second []float64  // two columns of L
	gamma         []float64
	rw, ww, qq    float64 // r·w and w·w for w = ΔR·γ, and the square of ΔQ·γ
}

// products are those of two columns: in ΔQᵀΔQ, in ΔQᵀΔR + ΔRᵀΔQ and in ΔRᵀΔR.
type products struct{ qq, qr, rr float64 }

func (p products) plus(o products) products { return products{p.qq + o.qq, p.qr + o.qr, p.rr + o.rr} }

type column struct {
	withNewest   products // with column 0
	qDotR, rDotR float64  // its entries of ΔQᵀr and ΔRᵀr
}

func newNormal(window int) normal {
	v := kernel.New(5, window+1)
	return normal{
		columns: make([]column, window), gram: make([]products, linalg.Pairs(window)), factor: make([]float64, linalg.Pairs(window+1)),
		remoteness: v.Row(0), pivots: v.Row(1), first: v.Row(2), second: v.Row(3), gamma: v.Row(4),
	}
}

func (n *normal) setSize(size float64) { n.size, n.remoteness[0] = size, remoteness(size) }

// update takes in a new point, once columns is set. Each column is now the newest
// change d plus an old column c, and
//
//	(d + cᵢ)·(d + cⱼ) = cᵢ·cⱼ + d·(d + cᵢ) + d·(d + cⱼ) − d·d.
func (n *normal) update(count int, size float64) {
	copy(n.remoteness[1:], n.remoteness)
	n.setSize(size)
	dd := n.columns[0].withNewest
	for i := count - 1; i >= 0; i-- {
		at, first := linalg.Pairs(i), n.columns[i].withNewest
		old, row, columns := n.gram[at-i:][:i], n.gram[at+1:][:i], n.columns[1:][:i]
		n.gram[at], first = first, products{first.qq - dd.qq, first.qr - dd.qr, first.rr - dd.rr}
		for j := range row {
			row[j] = old[j].plus(first).plus(columns[j].withNewest)
		}
	}
}

// solve finds the γ that minimises ‖r − (ΔR + μ·ΔX)·γ‖, where ΔX = ΔQ + ΔR. It
// returns the pull −s·r / s·s of q along the whole step s = −r − ΔQ·γ.
func (n *normal) solve(count int, mu float64) (pull float64) {
	n.gamma = n.gamma[:count]
	gamma, nu := n.gamma, 1+mu
	a, b := n.factor[:linalg.Pairs(len(gamma))], n.factor[linalg.Pairs(len(gamma)):][:len(gamma)]
	ofRR, ofQR, ofQQ := nu*nu, mu*nu, mu*mu
	for k, p := range n.gram[:len(a)] {
		a[k] = ofRR*p.rr + ofQR*p.qr + ofQQ*p.qq
	}
	newest := 1 / n.remoteness[0]
	for i := range b {
		stale := 1.0
		if ratio := n.remoteness[i+1] * newest; ratio > 1 {
			stale = ratio
		}
		a[linalg.Pairs(i)+i] *= 1 + ridge*stale
		b[i] = nu*n.columns[i].rDotR + mu*n.columns[i].qDotR
	}

	independent := n.eliminate()
	clear(gamma[independent:])
	// Back substitution. As each γᵢ is found, its row is also added to ΔQᵀΔQ·γ and ΔRᵀΔR·γ.
	ofQ, ofR := n.first[:independent], n.second[:independent]
	clear(ofQ)
	clear(ofR)
	var qr, qq, rw, ww float64
	for i := independent - 1; i >= 0; i-- {
		g, row := b[i]*n.pivots[i], n.gram[linalg.Pairs(i):][:i+1]
		b, ofQ, ofR := b[:i], ofQ[:i+1], ofR[:i+1]
		for j, v := range a[linalg.Pairs(i):][:i] {
			b[j], ofQ[j], ofR[j] = b[j]-g*v, ofQ[j]+g*row[j].qq, ofR[j]+g*row[j].rr
		}
		gamma[i] = g
		qr, qq = qr+g*n.columns[i].qDotR, qq+g*(2*ofQ[i]+g*row[i].qq)
		rw, ww = rw+g*n.columns[i].rDotR, ww+g*(2*ofR[i]+g*row[i].rr)
	}
	n.rw, n.ww, n.qq = rw, ww, qq
	rr := n.size * n.size
	return (rr + qr) / (rr + 2*qr + qq)
}

// leftSquare is e·e, where e = r − ΔR·γ is what the last solve has left of the residual.
func (n *normal) leftSquare() float64 {
	const rounding = 1e-16
	rr := n.size * n.size
	return max(rr-2*n.rw+n.ww, rounding*rr)
}

// left is ‖e‖/‖r‖.
func (n *normal) left() float64 { return math.Sqrt(n.leftSquare()) / n.size }

// reach is ‖ΔQ·γ‖/‖r‖: how many sweeps long the last extrapolation is.
func (n *normal) reach() float64 { return math.Sqrt(max(n.qq, 0)) / n.size }

// relax is [secants.relax] for the products of so many columns.
func (n *normal) relax(count int, t float64) {
	u := 1 - t
	for k, p := range n.gram[:linalg.Pairs(count)] {
		n.gram[k] = products{p.qq + u*(p.qr+u*p.rr), t * (p.qr + 2*u*p.rr), t * t * p.rr}
	}
	for j, c := range n.columns[:count] {
		n.columns[j].qDotR, n.columns[j].rDotR = t*(c.qDotR+u*c.rDotR), t*t*c.rDotR
	}
	n.size *= math.Abs(t)
	floats.Scale(remoteness(math.Abs(t)), n.remoteness)
}

// eliminate turns factor into L·D of the factorisation L·D·Lᵀ, as far as the columns
// are independent, and returns how far that is. It takes two columns at a time,
// which halves the number of its short loops.
func (n *normal) eliminate() (independent int) {
	count, a, first, second := len(n.gamma), n.factor, n.first, n.second
	for k := 0; k < count; k += 2 {
		if !n.setPivot(k, a[linalg.Pairs(k)+k]) {
			return k
		}
		if k+1 == count {
			break
		}
		top := a[linalg.Pairs(k+1)+k:][:2]
		p0, link := n.pivots[k], top[0]*n.pivots[k]
		if !n.setPivot(k+1, top[1]-link*top[0]) {
			return k + 1
		}
		p1 := n.pivots[k+1]
		for i := k + 2; i <= count; i++ {
			row := a[linalg.Pairs(i)+k : linalg.Pairs(i+1)]
			u, v := row[0], row[1]-link*row[0]
			row[1], row = v, row[2:]
			first, second := first[:len(row)], second[:len(row)]
			first[len(row)-1], second[len(row)-1] = u*p0, v*p1
			for j := range row {
				row[j] -= u*first[j] + v*second[j]
			}
		}
	}
	return count
}

func (n *normal) setPivot(k int, pivot float64) bool {
	n.pivots[k] = 1 / pivot
	return pivot > 0 && kernel.Finite(pivot)
}
