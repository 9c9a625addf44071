package ttm

import (
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
)

// tree is Tucker on a dense tensor, by a binary dimension tree.
type tree struct {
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

func (t *tree) grow(n *node) {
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

func (t *tree) Changed(mode int) {
	for _, n := range t.nodes {
		n.valid = n.valid && n.lo <= mode && mode < n.hi
	}
}

func (t *tree) Project(mode int) (kernel.Mat, []int) {
	leaf, size := t.leaves[mode], t.factors[mode].Cols
	t.update(leaf)
	return kernel.View(len(leaf.data)/size, size, leaf.data), leaf.axes
}

func (t *tree) update(n *node) {
	if !n.valid {
		t.update(n.parent)
		for _, step := range n.steps {
			step.run(t.threads)
		}
		n.valid = true
	}
}
