package mttkrp

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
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
	split   int // the first mode on the right
	rank    int
	mask    bool
	factors khatriRao // views of the x in hand

	left  memo      // partials that keep the left modes
	right partial   // the partial that keeps the right modes
	scale []float64 // what each component of right has yet to be multiplied by
	line  line

	// The job in hand, for finish.
	from, dst    kernel.Mat
	lo, mode, hi int
	scratch      kernel.Mat
	finishRow    team.Job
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

// A plan is how a tree splits the modes, and how many partials its memo keeps.
type plan struct{ split, rows, cols, history int }

// newPlan takes whether the tensor is a mask, for which partials are never combined.
func newPlan(shape []int, rank int, mask bool) plan {
	split := chooseSplit(shape, mask)
	p := plan{split, dims.Product(shape[:split]), dims.Product(shape[split:]), 1}
	if !mask {
		p.history = historyLength(rank, p.rows, p.cols, len(shape)-split)
	}
	return p
}

// treeMemory returns the number of values that a tree takes.
func treeMemory(shape []int, rank int, mask bool) float64 {
	p := newPlan(shape, rank, mask)
	return float64(rank) * (float64(p.history+2+len(shape)-p.split)*float64(p.rows) + 8*float64(p.cols))
}

func newTree(cells []float64, l contract.Layout, mask bool, threads *team.Team) (*tree, error) {
	n, rank := len(l.Shape), l.Ranks[0]
	if err := memory.Check(treeMemory(l.Shape, rank, mask)); err != nil {
		return nil, fmt.Errorf("rank %d %w", rank, err)
	}
	p := newPlan(l.Shape, rank, mask)
	split, rows, cols, length := p.split, p.rows, p.cols, p.history
	t := &tree{
		Layout: l, threads: threads, mask: mask, split: split, rank: rank, factors: make(khatriRao, n), scale: make([]float64, rank),
		pass:  newPass(kernel.View(rows, cols, cells), rank, n, threads),
		right: partial{key: make([]float64, l.Offset(split)), data: kernel.NewAligned(rank, cols)},
	}
	t.left.init(l.Len()-l.Offset(split), rank, rows, length, min(n-split, MaxAlongOrder), threads)
	t.scratch = contract.Scratches(threads, t.factors.scratchFor(max(rows, cols))+2*max(rows, cols))
	t.finishRow = t.finish
	return t, nil
}

// chooseSplit estimates the time of an iteration, in passes, for each split.
func chooseSplit(shape []int, mask bool) int {
	best, least := 1, math.Inf(1)
	for split := 1; split < len(shape); split++ {
		rows, cols := dims.Volume(shape[:split]), dims.Volume(shape[split:])
		time := 2*math.Ceil(cols/8)*8/cols + 12/cols + 2/rows // part-filled vectors; folding them; storing them
		if split > 1 {
			time += 12 / cols // the work on a partial
		}
		if split < len(shape)-1 {
			time += 16 / rows
		}
		if split < len(shape)-1 && !mask {
			time += 0.4 // memo cannot combine partials
		}
		if time <= least {
			best, least = split, time
		}
	}
	return best
}

func (t *tree) Fork(threads *team.Team) (Contractor, error) {
	return newTree(t.pass.t.Data, t.Layout, t.mask, threads)
}

func (t *tree) Passes() int { return t.pass.count }

func (t *tree) view(x []float64) {
	for mode := range t.factors {
		t.factors[mode] = t.Factor(x, mode)
	}
}

func (t *tree) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	t.view(x)
	if mode < t.split {
		t.from, t.lo, t.hi = t.leftPartial(x).data, 0, t.split
	} else {
		t.from, t.lo, t.hi = t.rightPartial(x).data, t.split, len(t.Shape)
	}
	if t.hi-t.lo == 1 {
		dst.CopyFrom(t.from)
	} else {
		t.dst, t.mode = dst, mode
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
	p, ready := t.left.find(t.Span(x, t.split, len(t.Shape)), &t.line)
	if !ready {
		t.pass.contract(p.data, true, t.factors[t.split:])
	}
	return p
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
	before, size, after := dims.Product(t.Shape[t.lo:t.mode]), t.Shape[t.mode], dims.Product(t.Shape[t.mode+1:t.hi])
	cells, dst, scratch := t.from.Row(r), t.dst.Row(r), t.scratch.Row(worker)
	if t.mode < t.hi-1 {
		kept := dst
		if t.mode > t.lo {
			kept, scratch = scratch[:before*size], scratch[before*size:]
		}
		weights := t.factors[t.mode+1:t.hi].row(scratch[:after], r, 0, scratch[after:])
		fibres := kernel.Mat{Cols: after, Stride: after, Data: cells}
		fibres.Dots(kept, weights)
		cells = kept
	}
	if t.mode > t.lo {
		weights := t.factors[t.lo:t.mode].row(scratch[:before], r, 0, scratch[before:])
		fibres := kernel.Mat{Cols: size, Stride: size, Data: cells}
		fibres.Combine(dst, weights)
	}
}

// Swept keeps the right partial, which the gradient after a sweep needs.
func (t *tree) Swept(x []float64, scales kernel.Mat) {
	copy(t.left.swept, t.Span(x, t.split, len(t.Shape)))
	for mode := 0; mode < t.split && t.right.valid; mode++ {
		key := t.Factor(t.right.key, mode)
		for r, scale := range scales.Row(mode) {
			floats.Scale(scale, key.Row(r))
			t.scale[r] *= scale
		}
	}
}
