package lbfgs

import (
	"fmt"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
)

// maxBoundedMemory bounds the small solves, whose cost is the memory's cube.
const maxBoundedMemory = 500

// compact is the L-BFGS matrix itself, where pairs is its inverse:
//
//	B = θ·I − W·K⁻¹·Wᵀ,   W = [Y  S],   K = ⎡ −D    Lᵀ/θ  ⎤
//	                                        ⎣ L/θ   SᵀS/θ ⎦
//
// D is the diagonal of SᵀY, and L its part where s is newer than y.
type compact struct {
	space       *vector.Space
	w           kernel.Mat // a ring of rows y, s, y, s, …
	size        int
	count, next int // the pairs held, and the slot for the next
	theta       float64

	sw       kernel.Mat // a row for each s, of its products with the rows that are no newer
	k, kInv  kernel.Mat
	pair     kernel.Mat
	system   kernel.Mat
	pivots   []int
	weights  []float64
	freeRows kernel.Mat // a block of w, without the variables at their bounds
}

func newCompact(space *vector.Space, size int) (*compact, error) {
	n := space.Len()
	if size < 1 || size > maxBoundedMemory {
		return nil, fmt.Errorf("the memory is %d; with bounds it must be from 1 to %d", size, maxBoundedMemory)
	}
	if err := memory.Check(2 * float64(size+6) * float64(n)); err != nil {
		return nil, fmt.Errorf("a memory of %d for %d variables %w", size, n, err)
	}
	rows := 2 * size
	return &compact{
		space: space, w: kernel.NewAligned(rows, n), size: size, sw: kernel.New(size, rows), pair: kernel.NewAligned(2, n),
		k: kernel.New(rows, rows), kInv: kernel.New(rows, rows), system: kernel.New(rows, rows),
		pivots: make([]int, rows), weights: make([]float64, rows), freeRows: kernel.NewAligned(rows, min(n, vector.Block)),
	}, nil
}

func (m *compact) clear() { m.count, m.next = 0, 0 }

// held returns the part of a square matrix that the pairs fill.
func (m *compact) held(a kernel.Mat) kernel.Mat {
	return a.RowRange(0, 2*m.count).ColRange(0, 2*m.count)
}

// learn takes in a step, unless f is not convex along it.
func (m *compact) learn(x, xNew, g, gNew []float64) {
	const leastCosine = 1e-14 // of y and s, below which their product is rounding
	y, s := floats.SubTo(m.pair.Row(0), gNew, g), floats.SubTo(m.pair.Row(1), xNew, x)
	sy, yNorm := m.space.Dot(s, y), m.space.Norm(y)
	if !(sy > leastCosine*m.space.Norm(s)*yNorm) {
		return
	}
	slot := m.next
	m.w.RowRange(2*slot, 2*slot+2).CopyFrom(m.pair)
	m.count, m.next, m.theta = min(m.count+1, m.size), (slot+1)%m.size, yNorm/sy*yNorm
	m.space.Dots(m.sw.Row(slot)[:2*m.count], m.w, s)

	k, inverse := m.held(m.k), m.held(m.kInv)
	k.Zero()
	inverse.Zero()
	age := func(i int) int { return (slot - i + m.size) % m.size }
	for i := range m.count {
		products := m.sw.Row(i)
		for j := range m.count {
			if age(j) >= age(i) {
				k.Row(2*i + 1)[2*j+1], k.Row(2*j + 1)[2*i+1] = products[2*j+1]/m.theta, products[2*j+1]/m.theta
			}
			if age(j) > age(i) {
				k.Row(2*i + 1)[2*j], k.Row(2 * j)[2*i+1] = products[2*j]/m.theta, products[2*j]/m.theta
			}
		}
		k.Row(2 * i)[2*i] = -products[2*i]
		inverse.Row(2 * i)[2*i], inverse.Row(2*i + 1)[2*i+1] = 1, 1
	}
	if m.held(m.system).CopyFrom(k); !m.solve(inverse) {
		m.clear()
	}
}

// solve replaces b by system⁻¹·b, and reports whether that exists. It spoils system.
func (m *compact) solve(b kernel.Mat) bool {
	general := func(a kernel.Mat) blas64.General {
		return blas64.General{Rows: a.Rows, Cols: a.Cols, Stride: a.Stride, Data: a.Data}
	}
	a, pivots := general(m.held(m.system)), m.pivots[:2*m.count]
	if !lapack64.Getrf(a, pivots) {
		return false
	}
	lapack64.Getrs(blas.NoTrans, a, general(b), pivots)
	return true
}

// newtonStep stores the step from corner to the model's minimum over the free
// variables Z, given along = K⁻¹·Wᵀ·(corner − x), and reports whether it is finite.
// With the model's gradient r = Z·(g + θ·(corner − x) − W·along), that step is
//
//	−(r + Z·W·(θ·K − Wᵀ·Z·W)⁻¹·Wᵀ·r) / θ.
func (m *compact) newtonStep(step, corner, free, x, g, along []float64) bool {
	m.w.Combine(step, along)
	for i, fromW := range step {
		step[i] = free[i] * (g[i] + m.theta*(corner[i]-x[i]) - fromW)
	}
	if m.count > 0 {
		weights := m.weights[:2*m.count]
		m.space.Dots(weights, m.w, step)
		if m.setSystem(free); !m.solve(kernel.View(len(weights), 1, weights)) {
			return false
		}
		m.w.CombineAdd(step, weights)
	}
	floats.Mul(step, free)
	floats.Scale(-1/m.theta, step)
	return kernel.Finite(m.space.Norm(step))
}

// setSystem makes θ·K − Wᵀ·Z·W.
func (m *compact) setSystem(free []float64) {
	system, w := m.held(m.system), m.w.RowRange(0, 2*m.count)
	clear(m.system.Data)
	for lo, hi := range vector.Blocks(w.Cols) {
		block := w.ColRange(lo, hi)
		kept := m.freeRows.RowRange(0, w.Rows).ColRange(0, block.Cols)
		for j := range w.Rows {
			floats.MulTo(kept.Row(j), block.Row(j), free[lo:hi])
		}
		kernel.MulTAdd(system, kept, kept)
	}
	m.space.Sum(m.system.Data[:system.Rows*system.Stride])
	for i := range system.Rows {
		row := system.Row(i)
		floats.Scale(-1, row)
		floats.AddScaled(row, m.theta, m.k.Row(i)[:len(row)])
	}
}
