package contract

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
)

// Tucker contracts a tensor with a set of factors that its user changes in place.
type Tucker interface {
	// Project returns Yᵀ, where Y is the unfolding along mode of the tensor
	// contracted with all other factors. axes are the modes that its rows run
	// over, slowest first.
	Project(mode int) (y kernel.Mat, axes []int)
	// Changed tells that a factor has new values or, for mode −1, the tensor has.
	Changed(mode int)
}

// NewTucker returns the contractions of d, which has no missing cells, with factors.
func NewTucker(d Data, l Layout, factors []kernel.Mat, threads *team.Team) (Tucker, error) {
	need := 0.0
	for mode, size := range l.Shape {
		need += dims.Volume(l.Ranks) / float64(l.Ranks[mode]) * float64(size)
	}
	if err := memory.Check(2 * need); err != nil {
		return nil, fmt.Errorf("a Tucker model of ranks %v %w", l.Ranks, err)
	}
	if d.Sparse != nil {
		return newSparseTucker(d.Sparse, l, factors, threads), nil
	}
	t := &tuckerTree{factors: factors, threads: threads}
	t.grow(&node{hi: len(l.Shape), data: d.Cells, valid: true})
	return t, nil
}

// Core stores the tensor contracted with all factors in dst, with the last
// index running fastest. scratch is as long as dst.
func Core(dst, scratch []float64, t Tucker, factors []kernel.Mat) {
	last := len(factors) - 1
	y, axes := t.Project(last)
	rank := factors[last].Rows
	kernel.MulT(kernel.View(y.Rows, rank, scratch), y, factors[last])
	for row := range y.Rows {
		offset := 0
		for a, rest := len(axes)-1, row; a >= 0; a-- {
			stride := rank
			for _, f := range factors[axes[a]+1 : last] {
				stride *= f.Rows
			}
			size := factors[axes[a]].Rows
			offset, rest = offset+rest%size*stride, rest/size
		}
		copy(dst[offset:][:rank], scratch[row*rank:])
	}
}

// tuckerTree is Tucker on a dense tensor, by a binary dimension tree.
type tuckerTree struct {
	factors       []kernel.Mat
	threads       *team.Team
	nodes, leaves []*node
}

// A node is the tensor contracted with the factors of all modes outside lo to
// hi-1. The contracted axes come first in its data, then those modes in order.
type node struct {
	parent *node
	lo, hi int
	axes   []int
	steps  []*modeProduct // that lead here from the parent
	data   []float64
	valid  bool
}

func (t *tuckerTree) grow(n *node) {
	if n.hi-n.lo == 1 {
		t.leaves = append(t.leaves, n)
		return
	}
	mid := (n.lo + n.hi + 1) / 2
	left := &node{parent: n, lo: n.lo, hi: mid, axes: slices.Clone(n.axes), data: n.data}
	for mode := n.hi - 1; mode >= mid; mode-- {
		left.add(newModeProduct(left.data, t.factors[mode], 1))
		left.axes = slices.Insert(left.axes, 0, mode)
	}
	right := &node{parent: n, lo: mid, hi: n.hi, axes: slices.Clone(n.axes), data: n.data}
	for mode := n.lo; mode < mid; mode++ {
		after := 1
		for _, f := range t.factors[mode+1 : n.hi] {
			after *= f.Cols
		}
		step := newModeProduct(right.data, t.factors[mode], after)
		step.inPlace = true
		right.add(step)
		right.axes = append(right.axes, mode)
	}
	t.nodes = append(t.nodes, left, right)
	t.grow(left)
	t.grow(right)
}

func (n *node) add(step *modeProduct) { n.steps, n.data = append(n.steps, step), step.dst }

func (t *tuckerTree) Changed(mode int) {
	for _, n := range t.nodes {
		n.valid = n.valid && n.lo <= mode && mode < n.hi
	}
}

func (t *tuckerTree) Project(mode int) (kernel.Mat, []int) {
	leaf, size := t.leaves[mode], t.factors[mode].Cols
	t.update(leaf)
	return kernel.View(len(leaf.data)/size, size, leaf.data), leaf.axes
}

func (t *tuckerTree) update(n *node) {
	if !n.valid {
		t.update(n.parent)
		for _, step := range n.steps {
			step.run(t.threads)
		}
		n.valid = true
	}
}

// A modeProduct contracts the middle axis of src, before × size × after, with a
// factor. The new axis takes the old one's place if inPlace. Otherwise after is
// 1, and the new axis goes to the front.
type modeProduct struct {
	dst, src      []float64
	factor        kernel.Mat
	before, after int
	inPlace       bool
	job           team.Job
}

func newModeProduct(src []float64, factor kernel.Mat, after int) *modeProduct {
	p := &modeProduct{src: src, factor: factor, before: len(src) / factor.Cols / after, after: after}
	p.dst, p.job = memory.Floats(p.before*factor.Rows*after), p.do
	return p
}

func (p *modeProduct) tasks() int { return min(32, max(1, cost(len(p.src), p.factor.Rows)/400_000*2)) }

func (p *modeProduct) run(threads *team.Team) {
	// The next step reads what all threads wrote, so small ones gain nothing.
	threads.Run(p.tasks(), cost(len(p.src), p.factor.Rows)/4, p.job)
}

func (p *modeProduct) do(task, _ int) {
	u := p.factor
	lo, hi := chunk(task, p.tasks(), p.before*p.after)
	if !p.inPlace {
		kernel.MulT(kernel.View(u.Rows, p.before, p.dst).ColRange(lo, hi), u, kernel.View(p.before, u.Cols, p.src).RowRange(lo, hi))
		return
	}
	for lo < hi {
		b, from := lo/p.after, lo%p.after
		to := min(p.after, from+hi-lo)
		dst, src := kernel.View(u.Rows, p.after, p.dst[b*u.Rows*p.after:]), kernel.View(u.Cols, p.after, p.src[b*u.Cols*p.after:])
		kernel.Mul(dst.ColRange(from, to), u, src.ColRange(from, to))
		lo += to - from
	}
}
