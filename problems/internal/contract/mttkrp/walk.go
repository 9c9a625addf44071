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
type Walk struct {
	layout      contract.Layout
	threads     *team.Team
	split       int // the first of those modes
	rows, block int // all, and those of a block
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
	w.rows, w.room = dims.Product(l.Shape[:w.split]), kernel.NewAligned(l.Ranks[0], cols)
	w.block = min(max(cachedCells/cols, 1), w.rows)
	w.sums = make([]float64, min(contract.MostTasks, (w.rows+w.block-1)/w.block))
	w.scratch = contract.Scratches(threads, w.Block()+w.block*l.Ranks[0]+w.factors.scratchFor(max(w.block, cols)))
	w.job = w.walk
	return w
}

// Block returns the most cells that one visit gets.
func (w *Walk) Block() int { return w.block * w.room.Cols }

// Sum adds up what visit returns for each block of the model x. Several visits may go on at once.
func (w *Walk) Sum(x []float64, visit func(offset int, model []float64) float64) float64 {
	for n := range w.factors {
		w.factors[n] = w.layout.Factor(x, n)
	}
	w.visit, w.trailing = visit, w.factors[w.split:].columns(w.room, 0, w.room.Cols, w.scratch.Row(0))
	w.threads.Run(len(w.sums), contract.Cost(w.rows*w.room.Cols, w.room.Rows+streamCost), w.job)
	return floats.SumCompensated(w.sums)
}

func (w *Walk) walk(task, worker int) {
	scratch, sum := w.scratch.Row(worker), 0.0
	weights := kernel.View(w.room.Rows, w.block, scratch[w.Block():])
	rest := scratch[w.Block()+len(weights.Data):]
	for lo, end := task*w.rows/len(w.sums), (task+1)*w.rows/len(w.sums); lo < end; lo += w.block {
		model := kernel.View(min(w.block, end-lo), w.room.Cols, scratch)
		kernel.TMul(model, w.factors[:w.split].columns(weights, lo, lo+model.Rows, rest), w.trailing)
		sum += w.visit(lo*w.room.Cols, model.Data)
	}
	w.sums[task] = sum
}
