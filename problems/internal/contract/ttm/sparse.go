package ttm

import (
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// sparse is Tucker on a sparse tensor. A slice of Y is a sum, over the
// slice's entries, of Kronecker products of factor rows. A batch of entries
// makes that one matrix product: the first other mode's rows by the rest.
type sparse struct {
	contract.Layout
	threads *team.Team
	factors []kernel.Mat
	stack   []int
	table   kernel.Mat // all factors, with a row for each index
	stale   []bool     // which factors the table lacks
	modes   []projection
	workers []workerScratch

	mode int // of the job in hand
	job  team.Job
}

type projection struct {
	contract.BySlice
	axes  []int
	y     kernel.Mat
	valid bool
}

type workerScratch struct{ first, rest, sums []float64 }

const (
	entryBatch = 64
	sliceBatch = 8
)

func newSparse(t *tensor.Sparse, l contract.Layout, factors []kernel.Mat, threads *team.Team) *sparse {
	n := len(l.Shape)
	s := &sparse{Layout: l, threads: threads, factors: factors, stack: contract.StackOffsets(l.Shape), stale: make([]bool, n), modes: make([]projection, n)}
	groups, rank, rest, rows := contract.GroupAll(t, threads), 0, 0, 0
	for mode := range n {
		p := &s.modes[mode]
		for m := range n {
			if m != mode {
				p.axes = append(p.axes, m)
			}
		}
		p.BySlice, p.y = groups[mode], kernel.New(dims.Product(l.Ranks)/l.Ranks[mode], l.Shape[mode])
		rank, rest, rows = max(rank, l.Ranks[mode]), max(rest, p.y.Rows/l.Ranks[p.axes[0]]), max(rows, p.y.Rows)
		s.stale[mode] = true
	}
	s.table, s.job = kernel.New(s.stack[n], rank), s.sumSlices
	for range threads.Size() {
		s.workers = append(s.workers, workerScratch{make([]float64, entryBatch*rank), make([]float64, entryBatch*rest), make([]float64, sliceBatch*rows)})
	}
	return s
}

func (s *sparse) Changed(mode int) {
	for m := range s.modes {
		s.stale[m] = s.stale[m] || m == mode
		s.modes[m].valid = s.modes[m].valid && m == mode
	}
}

func (s *sparse) Project(mode int) (kernel.Mat, []int) {
	p := &s.modes[mode]
	if !p.valid {
		for m, factor := range s.factors {
			if s.stale[m] {
				s.table.RowRange(s.stack[m], s.stack[m+1]).ColRange(0, factor.Rows).TransposeFrom(factor)
				s.stale[m] = false
			}
		}
		s.mode, p.valid = mode, true
		s.threads.Run(len(p.Tasks)-1, contract.Cost(len(p.Values)+p.y.Cols, 100+p.y.Rows), s.job)
	}
	return p.y, p.axes
}

func (s *sparse) sumSlices(task, worker int) {
	p, scratch := &s.modes[s.mode], &s.workers[worker]
	rank := s.Ranks[p.axes[0]]
	for lo, end := p.Tasks[task], p.Tasks[task+1]; lo < end; lo += sliceBatch {
		sums := kernel.View(min(sliceBatch, end-lo), p.y.Rows, scratch.sums)
		clear(sums.Data)
		for i := range sums.Rows {
			sum := kernel.View(rank, p.y.Rows/rank, sums.Row(i))
			for values, others := p.Slice(lo + i); len(values) > 0; {
				count := min(entryBatch, len(values))
				first, rest := kernel.View(count, sum.Rows, scratch.first), kernel.View(count, sum.Cols, scratch.rest)
				for e, v := range values[:count] {
					copy(first.Row(e), s.table.Row(int(others[0])))
					product := append(rest.Row(e)[:0], v)
					for k := p.Ways - 1; k > 0; k-- {
						product = contract.Kronecker(s.table.Row(int(others[k]))[:s.Ranks[p.axes[k]]], product)
					}
					others = others[p.Ways:]
				}
				kernel.TMulAdd(sum, first, rest)
				values = values[count:]
			}
		}
		p.y.ColRange(lo, lo+sums.Rows).TransposeFrom(sums)
	}
}
