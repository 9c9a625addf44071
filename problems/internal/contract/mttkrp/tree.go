package mttkrp

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A tree is CP on a dense tensor by a dimension tree. The modes are split in
// two sides; one pass contracts all modes of one side, and its result, a
// partial, serves every mode of the other. A sweep is two passes.
type tree struct {
	contract.Layout
	threads *team.Team
	pass    *pass
	plan
	rank     int
	mask     bool
	factors  khatriRao // views of the x in hand
	leftSide khatriRao // those of the modes that a left partial keeps

	left  memo      // partials that keep the left modes
	right partial   // the partial that keeps the right modes
	scale []float64 // what each component of right has yet to be multiplied by
	line  line

	// The job in hand, for finish.
	from, dst kernel.Mat
	side      khatriRao
	mode      int // within the side
	scratch   kernel.Mat
	finishRow team.Job
}

// A partial is the tensor contracted with the factors of one side.
type partial struct {
	key   []float64 // those factors
	data  kernel.Mat
	row   int // of data, in a memo's table
	valid bool
	drift float64 // its rounding error, in units of that of a pass
}

func (p *partial) holds(key []float64) bool { return p.valid && kernel.Same(p.key, key) }

func newTree(cells []float64, l contract.Layout, mask bool, threads *team.Team) (*tree, error) {
	n, rank := len(l.Shape), l.Ranks[0]
	if err := memory.Check(treeMemory(l.Shape, rank, mask)); err != nil {
		return nil, fmt.Errorf("rank %d %w", rank, err)
	}
	p := newPlan(l.Shape, rank, mask)
	split, rows, cols := p.split, p.rows, p.cols
	t := &tree{
		Layout: l, threads: threads, mask: mask, plan: p, leftSide: make(khatriRao, n-p.keyEnd+split), rank: rank, factors: make(khatriRao, n), scale: make([]float64, rank),
		pass:  newPass(kernel.View(rows, cols, cells), rank, n, threads),
		right: partial{key: make([]float64, l.Offset(split)), data: kernel.NewAligned(rank, cols)},
	}
	t.left.init(l.Offset(p.keyEnd)-l.Offset(split), rank, p.kept(), p.history, min(p.keyEnd-split, MaxAlongOrder), threads)
	t.scratch = contract.Scratches(threads, t.factors.scratchFor(max(p.kept(), cols))+2*max(p.kept(), cols))
	t.finishRow = t.finish
	return t, nil
}

func (t *tree) Fork(threads *team.Team) (Contractor, error) {
	return newTree(t.pass.t.Data, t.Layout, t.mask, threads)
}

func (t *tree) Passes() int { return t.pass.count }

func (t *tree) Forget() {
	t.left.forget()
	t.right.valid, t.line.base = false, nil
}

func (t *tree) view(x []float64) {
	for mode := range t.factors {
		t.factors[mode] = t.Factor(x, mode)
	}
	t.keepLeft(t.leftSide, t.factors)
}

// keepLeft copies the factors of the modes that a left partial keeps.
func (t *tree) keepLeft(dst, all khatriRao) { copy(dst[copy(dst, all[:t.split]):], all[t.keyEnd:]) }

func (t *tree) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	t.view(x)
	if mode < t.split {
		t.from, t.side, t.mode = t.leftPartial(x).data, t.leftSide, mode
	} else {
		t.from, t.side, t.mode = t.rightPartial(x).data, t.factors[t.split:], mode-t.split
	}
	if len(t.side) == 1 {
		dst.CopyFrom(t.from)
	} else {
		t.dst = dst
		t.threads.Run(t.rank, contract.Cost(t.from.Cols, streamCost*t.rank), t.finishRow)
	}
	for r, scale := range t.scale {
		if mode >= t.split && scale != 1 {
			floats.Scale(scale, dst.Row(r))
		}
	}
}

// streamCost is the time of a multiply-add whose operand is used only once.
const streamCost = 8

func (t *tree) leftPartial(x []float64) *partial {
	p, ready := t.left.find(t.Span(x, t.split, t.keyEnd), &t.line)
	if !ready {
		t.contractKey(p.data, t.factors[t.split:t.keyEnd])
	}
	return p
}

func (t *tree) contractKey(dst kernel.Mat, key khatriRao) {
	if t.keyEnd < len(t.Shape) {
		t.pass.contractMiddle(dst, key[0])
	} else {
		t.pass.contract(dst, true, key)
	}
}

func (t *tree) rightPartial(x []float64) *partial {
	if p, key := &t.right, t.Span(x, 0, t.split); !p.holds(key) {
		t.pass.contract(p.data, false, t.factors[:t.split])
		copy(p.key, key)
		p.valid = true
		for r := range t.scale {
			t.scale[r] = 1
		}
	}
	return &t.right
}

// finish contracts component r of a partial with the side's other factors.
func (t *tree) finish(r, worker int) {
	before, size, after := t.side[:t.mode].cols(), t.side[t.mode].Cols, t.side[t.mode+1:].cols()
	cells, dst, scratch := t.from.Row(r), t.dst.Row(r), t.scratch.Row(worker)
	if t.mode < len(t.side)-1 {
		kept := dst
		if t.mode > 0 {
			kept, scratch = scratch[:before*size], scratch[before*size:]
		}
		weights := t.side[t.mode+1:].row(scratch[:after], r, 0, scratch[after:])
		fibres := kernel.Mat{Cols: after, Stride: after, Data: cells}
		fibres.Dots(kept, weights)
		cells = kept
	}
	if t.mode > 0 {
		weights := t.side[:t.mode].row(scratch[:before], r, 0, scratch[before:])
		fibres := kernel.Mat{Cols: size, Stride: size, Data: cells}
		fibres.Combine(dst, weights)
	}
}

// Swept keeps the right partial, which the gradient after a sweep needs.
func (t *tree) Swept(x []float64, scales kernel.Mat) {
	copy(t.left.swept, t.Span(x, t.split, t.keyEnd))
	for mode := 0; mode < t.split && t.right.valid; mode++ {
		key := t.Factor(t.right.key, mode)
		for r, scale := range scales.Row(mode) {
			floats.Scale(scale, key.Row(r))
			t.scale[r] *= scale
		}
	}
}
