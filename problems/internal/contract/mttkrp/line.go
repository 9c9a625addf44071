package mttkrp

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A line is the left partial along x + α·dir: base + Σ αᵏ·terms[k-1].
type line struct {
	base      *partial // nil when there is no line
	terms     []kernel.Mat
	direction []float64 // the key's part of dir

	dirs, leftDirs, mixed khatriRao
	sum, one              [1]kernel.Mat // the products that one term contracts with
	byRow                 kernel.Mat    // each component's share of the coefficients
	finishRow             team.Job
}

func (t *tree) Along(c, x, dir []float64) {
	l := &t.line
	if l.terms == nil {
		t.makeLine()
	}
	t.view(x)
	l.base = t.leftPartial(x)
	copy(l.direction, t.Span(dir, t.split, t.keyEnd))
	for mode := range l.dirs {
		l.dirs[mode] = t.Factor(dir, mode)
	}
	t.keepLeft(l.leftDirs, l.dirs)
	for k, term := range l.terms {
		t.contractKey(term, t.rightCoefficient(k+1))
	}
	t.threads.Run(t.rank, contract.Cost(l.base.data.Cols, streamCost*t.rank*(len(l.terms)+1)), l.finishRow)
	clear(c)
	for r := range t.rank {
		floats.Add(c, l.byRow.Row(r))
	}
}

func (t *tree) makeLine() {
	l, n := &t.line, len(t.Shape)
	for k := t.keyEnd - t.split; k > 0; k-- {
		l.terms = append(l.terms, t.left.view(t.left.table.Rows-k, t.rank, t.kept()))
	}
	if len(l.terms) > 1 {
		l.sum[0], l.one[0] = kernel.NewAligned(t.rank, t.pass.t.Cols), kernel.NewAligned(t.rank, t.pass.t.Cols)
	}
	t.scratch = contract.Scratches(t.threads, max(t.scratch.Cols, alongScratch(slices.Concat(t.Shape[:t.split], t.Shape[t.keyEnd:]))))
	l.direction = make([]float64, len(t.left.miss))
	l.dirs, l.leftDirs, l.mixed = make(khatriRao, n), make(khatriRao, len(t.leftSide)), make(khatriRao, len(l.terms))
	l.byRow, l.finishRow = kernel.NewAligned(t.rank, n+1), t.finishAlong
}

// rightCoefficient returns the coefficient of αᵏ in the right side's
// Khatri–Rao product: the sum of the products with k factors taken from dir.
func (t *tree) rightCoefficient(k int) khatriRao {
	l := &t.line
	if k == len(l.terms) {
		return l.dirs[t.split:t.keyEnd]
	}
	clear(l.sum[0].Data)
	for choice := range uint(1) << len(l.mixed) {
		if bits.OnesCount(choice) != k {
			continue
		}
		for i := range l.mixed {
			if l.mixed[i] = t.factors[t.split+i]; choice>>i&1 == 1 {
				l.mixed[i] = l.dirs[t.split+i]
			}
		}
		l.mixed.columns(l.one[0], 0, l.one[0].Cols, t.scratch.Row(0))
		floats.Add(l.sum[0].Data, l.one[0].Data)
	}
	return l.sum[:]
}

// finishAlong contracts component r of each term with both x and dir in every
// left mode. The bits of a result's index tell where it took dir.
func (t *tree) finishAlong(r, worker int) {
	l := &t.line
	c := l.byRow.Row(r)
	clear(c)
	for k := range len(l.terms) + 1 {
		cells, scratch := l.base.data.Row(r), t.scratch.Row(worker)
		if k > 0 {
			cells = l.terms[k-1].Row(r)
		}
		for mode := len(t.leftSide) - 1; mode >= 0; mode-- {
			size := t.leftSide[mode].Cols
			rest := len(cells) / size
			both, kept := kernel.View(2, size, scratch), kernel.View(2, rest, scratch[2*size:])
			copy(both.Row(0), t.leftSide[mode].Row(r))
			copy(both.Row(1), l.leftDirs[mode].Row(r))
			kernel.MulT(kept, both, kernel.View(rest, size, cells))
			cells, scratch = kept.Data, scratch[2*size+2*rest:]
		}
		for choice, v := range cells {
			c[k+bits.OnesCount(uint(choice))] += v
		}
	}
}

// alongScratch is the scratch space that finishAlong needs for the left modes.
func alongScratch(left []int) int {
	need, cells := 0, dims.Product(left)
	for mode := len(left) - 1; mode >= 0; mode-- {
		cells = 2 * cells / left[mode]
		need += 2*left[mode] + cells
	}
	return need
}
