package linalg

import "github.com/nlprec/nlprec/internal/kernel"

// A Step moves unknown r of many systems A·x = b, each an entry of the slices. With
// its other unknowns held, a system's ½xᵀAx − bᵀx is least at x + (b − ax)·inverse.
// There b − ax is the residual of equation r, in two parts to save a pass over them.
// The inverse is 1/A[r,r], or 0 if the unknown plays no part.
type Step func(r int, x, b, ax, inverse []float64)

// descend is coordinate descent (HALS) on the columns of x. The rounds are fixed in
// number, so that the result varies continuously with the input. A nil residual skips its unknown.
func descend(x, inverses kernel.Mat, rounds int, residual func(r int) (b, ax []float64), step Step) {
	for range rounds {
		for r := range x.Rows {
			if b, ax := residual(r); b != nil {
				step(r, x.Row(r), b, ax, inverses.Row(r))
			}
		}
	}
}

// Descend improves x by rounds of steps in one unknown each. Its other arguments are those of [Solver.Solve].
func (s *Solver) Descend(x, a, b kernel.Mat, scale *kernel.Mat, rounds int, step Step) {
	width := min(s.width, x.Cols)
	inverses := kernel.View(s.n, width, s.step.Data)
	for r := range s.n {
		inverse := 1 / a.Row(r)[r]
		if diagonal := a.Row(r)[r]; diagonal <= singular*scale.Row(r)[r] || diagonal < tiny {
			inverse = 0
		}
		row := inverses.Row(r)
		for j := range row {
			row[j] = inverse
		}
	}
	for j := 0; j < x.Cols && !halted(s.Halted, s.n); j += width {
		end := min(j+width, x.Cols)
		x, b, ax := x.ColRange(j, end), b.ColRange(j, end), s.middle.Data[:end-j]
		descend(x, inverses, rounds, func(r int) (_, _ []float64) {
			if halted(s.Halted, r) {
				return nil, nil
			}
			x.Combine(ax, a.Row(r))
			return b.Row(r), ax
		}, step)
	}
}

// Descend is [Solver.Descend] for each column.
func (b *Batch) Descend(x, rhs kernel.Mat, scale *kernel.Mat, rounds int, step Step) {
	b.block(b.x).CopyFrom(x)
	b.block(b.b).CopyFrom(rhs)
	for r := range b.n {
		b.invert(r, b.a+Pair(r, r), singular, scale)
	}
	descend(b.block(b.x), b.block(b.inverse), rounds, func(r int) (_, _ []float64) {
		b.add(1, b.b+r, b.ones)
		for s := range b.n {
			b.add(-1, b.a+Pair(r, s), b.x+s)
		}
		b.store(b.ld)
		return b.table.Row(b.ld), b.table.Row(b.zeros)
	}, step)
	x.CopyFrom(b.block(b.x))
}
