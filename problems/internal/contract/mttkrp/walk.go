package mttkrp

import (
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Walk forms all cells of a model, a block at a time and on all threads.
type Walk struct {
	layout        contract.Layout
	threads       *team.Team
	fibres, block int // along the last mode: all, and those of a block
	scratch       kernel.Mat
	sums          []float64 // by task
	job           team.Job

	// The job in hand.
	factors khatriRao
	visit   func(offset int, model []float64) float64
}

// NewWalk returns a Walk for the models of a layout.
func NewWalk(l contract.Layout, threads *team.Team) *Walk {
	const cachedCells = 1 << 12
	last := len(l.Shape) - 1
	w := &Walk{layout: l, threads: threads, fibres: dims.Product(l.Shape[:last]), factors: make(khatriRao, len(l.Shape))}
	w.block = min(max(cachedCells/l.Shape[last], 1), w.fibres)
	w.sums = make([]float64, min(contract.MostTasks, (w.fibres+w.block-1)/w.block))
	w.scratch = contract.Scratches(threads, w.Block()+w.block*l.Ranks[0]+w.factors.scratchFor(w.block))
	w.job = w.walk
	return w
}

// Block returns the most cells that one visit gets.
func (w *Walk) Block() int { return w.block * w.layout.Shape[len(w.factors)-1] }

// Sum adds up what visit returns for each block of the model x. Several visits may go on at once.
func (w *Walk) Sum(x []float64, visit func(offset int, model []float64) float64) (sum float64) {
	for n := range w.factors {
		w.factors[n] = w.layout.Factor(x, n)
	}
	w.visit = visit
	w.threads.Run(len(w.sums), contract.Cost(w.fibres*w.Block()/w.block, w.layout.Ranks[0]+streamCost), w.job)
	for _, part := range w.sums {
		sum += part
	}
	return sum
}

func (w *Walk) walk(task, worker int) {
	leading, last := w.factors[:len(w.factors)-1], w.factors[len(w.factors)-1]
	scratch, sum := w.scratch.Row(worker), 0.0
	weights := kernel.View(last.Rows, w.block, scratch[w.Block():])
	for lo, end := contract.Chunk(task, len(w.sums), w.fibres); lo < end; lo += w.block {
		model := kernel.View(min(w.block, end-lo), last.Cols, scratch)
		kernel.TMul(model, leading.columns(weights, lo, lo+model.Rows, scratch[w.Block()+len(weights.Data):]), last)
		sum += w.visit(lo*last.Cols, model.Data)
	}
	w.sums[task] = sum
}
