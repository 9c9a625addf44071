package mttkrp

import (
	"math"

	"github.com/nlprec/nlprec/internal/dims"
)

// A plan is the shape of a tree.
type plan struct {
	split      int // the first mode on the right
	rows, cols int // the cells of each side
	// The left partial contracts the modes from split to keyEnd-1. That is all on the right,
	// or else only the first, and then it keeps the tail, a short last mode, as well.
	keyEnd, tail int
	history      int // the partials that the memo keeps
}

// newPlan takes the plan with the least time for an iteration, estimated in passes. The
// partials of a mask are never combined.
func newPlan(shape []int, rank int, mask bool) plan {
	n, least := len(shape), math.Inf(1)
	var best plan
	consider := func(split, keyEnd int, time float64) {
		if time <= least {
			best, least = plan{split: split, keyEnd: keyEnd}, time
		}
	}
	padding := func(size float64) float64 { return math.Ceil(size/8) * 8 / size }
	for split := 1; split < n; split++ {
		rows, cols := dims.Volume(shape[:split]), dims.Volume(shape[split:])
		time := 2*padding(cols) + 12/cols + 2/rows // part-filled vectors; folding them; storing them
		if split > 1 {
			time += 12 / cols // the work on a partial
		}
		if split == n-1 {
			consider(split, n, time)
			continue
		}
		time += 16 / rows
		if mask {
			consider(split, n, time)
			continue
		}
		consider(split, n, time+0.4) // the memo cannot combine partials
		if key, tail := float64(shape[split]), float64(shape[n-1]); split == n-2 && rows >= 2 {
			// At a low rank a pass waits for memory, so empty lanes cost little; but
			// with fewer than 8 sums in flight, it waits for each multiply-add.
			sums := float64(rank) * math.Ceil(tail/8)
			slowdown := max(padding(tail)*min(float64(rank)/8, 1), 8/sums, 1)
			consider(split, split+1, time+slowdown-1+32/key)
		}
	}
	best.rows, best.cols = dims.Product(shape[:best.split]), dims.Product(shape[best.split:])
	best.tail, best.history = dims.Product(shape[best.keyEnd:]), 1
	if !mask {
		best.history = historyLength(rank, best.kept(), best.cols/best.tail, best.keyEnd-best.split)
	}
	return best
}

// kept returns the cells of a component of the left partial.
func (p plan) kept() int { return p.rows * p.tail }

// treeMemory returns the number of values that a tree takes.
func treeMemory(shape []int, rank int, mask bool) float64 {
	p := newPlan(shape, rank, mask)
	return float64(rank) * (float64(p.history+2+p.keyEnd-p.split)*float64(p.kept()) + 8*float64(p.cols))
}
