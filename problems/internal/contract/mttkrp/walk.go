package mttkrp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Walk forms all cells of a model, a block at a time and on all threads. It sees the model as
// a matrix, whose columns run over the last modes.
//
// Each thread gets about the cells that it has in a pass over a mask. What a visit writes there then
// stays in its cache, which matters on cores that share none.
type Walk struct {
	layout      contract.Layout
	threads     *team.Team
	split       int // the first of those modes
	slabs       int // as many as that pass has rows if it shares out its columns, and else 1
	slab, block int // the rows of each
	scratch     kernel.Mat
	sums        []float64 // by task
	job         team.Job

	// The job in hand.
	factors        khatriRao
	trailing, room kernel.Mat // the product of the last modes' factors
	visit          func(offset int, model []float64) float64
}

// NewWalk returns a Walk for the models of a layout.
func NewWalk(l contract.Layout, threads *team.Team) *Walk {
	const cachedCells, shortRow = 1 << 12, 32 // which would leave the vectors part empty
	w := &Walk{layout: l, threads: threads, split: len(l.Shape) - 1, factors: make(khatriRao, len(l.Shape))}
	for w.split > 1 && dims.Product(l.Shape[w.split:]) < shortRow {
		w.split--
	}
	cols := dims.Product(l.Shape[w.split:])
	w.slabs, w.slab, w.room = 1, dims.Product(l.Shape[:w.split]), kernel.NewAligned(l.Ranks[0], cols)
	w.block = min(max(cachedCells/cols, 1), w.slab)
	if p := newPlan(l.Shape, l.Ranks[0], true); p.rows < p.cols && p.split < w.split {
		w.slabs, w.slab = p.rows, w.slab/p.rows
		w.block = ceilDiv(w.slab, 2*ceilDiv(w.slab, 2*w.block)) // an even number of them in a slab
	}
	w.sums = make([]float64, min(contract.MostTasks, w.blocks()))
	w.scratch = contract.Scratches(threads, w.Block()+w.block*l.Ranks[0]+w.factors.scratchFor(max(w.block, cols)))
	w.job = w.walk
	return w
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (w *Walk) blocks() int { return w.slabs * ceilDiv(w.slab, w.block) }

// Block returns the most cells that one visit gets.
func (w *Walk) Block() int { return w.block * w.room.Cols }

// Sum adds up what visit returns for each block of the model x. Several visits may go on at once.
func (w *Walk) Sum(x []float64, visit func(offset int, model []float64) float64) float64 {
	for n := range w.factors {
		w.factors[n] = w.layout.Factor(x, n)
	}
	w.visit, w.trailing = visit, w.factors[w.split:].columns(w.room, 0, w.room.Cols, w.scratch.Row(0))
	w.threads.Run(len(w.sums), contract.Cost(w.slabs*w.slab*w.room.Cols, w.room.Rows+streamCost), w.job)
	return floats.SumCompensated(w.sums)
}

func (w *Walk) walk(task, worker int) {
	scratch, sum := w.scratch.Row(worker), 0.0
	weights := kernel.View(w.room.Rows, w.block, scratch[w.Block():])
	rest := scratch[w.Block()+len(weights.Data):]
	for b, end := task*w.blocks()/len(w.sums), (task+1)*w.blocks()/len(w.sums); b < end; b++ {
		first := b % w.slabs * w.slab // the first block of every slab comes before any second one
		lo := first + b/w.slabs*w.block
		hi := min(lo+w.block, first+w.slab)
		model := kernel.View(hi-lo, w.room.Cols, scratch)
		kernel.TMul(model, w.factors[:w.split].columns(weights, lo, hi, rest), w.trailing)
		sum += w.visit(lo*w.room.Cols, model.Data)
	}
	w.sums[task] = sum
}
