package mttkrp

import (
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// sparse is CP on a sparse tensor. Each mode has its own ordering of the
// entries, so that a row of a result is one thread's sum, with no locks.
type sparse struct {
	contract.Layout
	threads *team.Team
	modes   []contract.BySlice
	stack   []int
	table   kernel.Mat // the factors in held, with a row for each index
	held    []float64
	sums    []kernel.Mat // for each worker, a block of the result's transpose
	passes  int

	mixed []float64 // a point that takes some factors from a direction
	first kernel.Mat

	// The job in hand.
	dst                kernel.Mat
	mode               int
	factor             kernel.Mat
	sumTasks, loadRows team.Job
}

func newSparse(modes []contract.BySlice, l contract.Layout, threads *team.Team) *sparse {
	n, rank := len(l.Shape), l.Ranks[0]
	s := &sparse{Layout: l, threads: threads, modes: modes, stack: contract.StackOffsets(l.Shape), held: make([]float64, l.Len())}
	s.table = kernel.NewAligned(s.stack[n], rank)
	for range threads.Size() {
		s.sums = append(s.sums, kernel.NewAligned(32, rank))
	}
	s.sumTasks, s.loadRows = s.sumSlices, s.load
	return s
}

func (s *sparse) Fork(threads *team.Team) (Contractor, error) {
	return newSparse(s.modes, s.Layout, threads), nil
}

func (s *sparse) Passes() int { return s.passes }

func (s *sparse) Forget() {}

func (s *sparse) Swept([]float64, kernel.Mat) {}

func (s *sparse) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	for m := range s.Shape {
		if factor, held := s.Factor(x, m), s.Factor(s.held, m); m != mode && !kernel.Same(factor.Data, held.Data) {
			s.mode, s.factor = m, factor
			s.threads.Run(loadTasks, contract.Cost(len(held.Data), streamCost), s.loadRows)
		}
	}
	s.passes++
	s.dst, s.mode = dst, mode
	entries := &s.modes[mode]
	s.threads.Run(len(entries.Tasks)-1, contract.Cost(len(entries.Others)+dst.Cols, s.table.Stride/2), s.sumTasks)
}

const loadTasks = 4

func (s *sparse) load(task, _ int) {
	if lo, hi := contract.Chunk(task, loadTasks, s.factor.Cols); lo < hi {
		part, first := s.factor.ColRange(lo, hi), s.stack[s.mode]
		s.Factor(s.held, s.mode).ColRange(lo, hi).CopyFrom(part)
		s.table.RowRange(first+lo, first+hi).TransposeFrom(part)
	}
}

func (s *sparse) sumSlices(task, worker int) {
	entries, sums := &s.modes[s.mode], s.sums[worker]
	for lo, end := entries.Tasks[task], entries.Tasks[task+1]; lo < end; lo += sums.Rows {
		hi := min(lo+sums.Rows, end)
		for i := lo; i < hi; i++ {
			values, others := entries.Slice(i)
			kernel.Gather(sums.Data[(i-lo)*sums.Stride:][:sums.Stride], values, others, s.table)
		}
		s.dst.ColRange(lo, hi).TransposeFrom(sums.RowRange(0, hi-lo))
	}
}

// Along makes a pass for each way to take the factors after the first from x or dir.
func (s *sparse) Along(c, x, dir []float64) {
	if s.mixed == nil {
		s.mixed, s.first = make([]float64, s.Len()), kernel.New(s.Ranks[0], s.Shape[0])
	}
	clear(c)
	for choice := range uint(1) << (len(s.Shape) - 1) {
		for mode := 1; mode < len(s.Shape); mode++ {
			from := x
			if choice>>(mode-1)&1 == 1 {
				from = dir
			}
			copy(s.Span(s.mixed, mode, mode+1), s.Span(from, mode, mode+1))
		}
		s.MTTKRP(s.first, 0, s.mixed)
		k := bits.OnesCount(choice)
		c[k] += floats.Dot(s.first.Data, s.Span(x, 0, 1))
		c[k+1] += floats.Dot(s.first.Data, s.Span(dir, 0, 1))
	}
}
