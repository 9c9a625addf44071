package contract

import (
	"math/bits"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/tensor"
)

// bySlice holds a sparse tensor's entries grouped by their index in one mode.
type bySlice struct {
	starts []int // slice i has entries starts[i] to starts[i+1]-1
	values []float64
	// others has each entry's indices in the other modes, as rows of a table
	// that stacks all factors.
	others []uint32
	ways   int
	tasks  []int // task k has slices tasks[k] to tasks[k+1]-1
}

// stackOffsets returns where each mode starts in a table that stacks all factors.
func stackOffsets(shape []int) []int {
	offsets := make([]int, len(shape)+1)
	for mode, size := range shape {
		offsets[mode+1] = offsets[mode] + size
	}
	return offsets
}

func groupBySlice(t *tensor.Sparse, mode int) bySlice {
	shape := t.Shape()
	offsets, size := stackOffsets(shape), shape[mode]
	s := bySlice{starts: make([]int, size+1), values: make([]float64, t.Len()), ways: len(shape) - 1}
	s.others = make([]uint32, s.ways*t.Len())
	for index := range t.All() {
		s.starts[index[mode]+1]++
	}
	for i := range size {
		s.starts[i+1] += s.starts[i]
	}
	next := append([]int(nil), s.starts...)
	for index, v := range t.All() {
		e := next[index[mode]]
		next[index[mode]]++
		s.values[e] = v
		others := s.others[e*s.ways:][:0]
		for m, i := range index {
			if m != mode {
				others = append(others, uint32(offsets[m]+i))
			}
		}
	}
	s.tasks = balance(s.starts)
	return s
}

// balance cuts slices with the given first entries into tasks of equal work.
func balance(starts []int) []int {
	const perSlice = 8 // the overhead of a slice, in entries
	size := len(starts) - 1
	total := starts[size] + perSlice*size
	count := min(64, 1+total/2048)
	tasks := make([]int, count+1)
	for k := range count {
		tasks[k] = sort.Search(size, func(i int) bool { return starts[i]+perSlice*i >= total/count*k })
	}
	tasks[count] = size
	return tasks
}

func (s *bySlice) slice(i int) (values []float64, others []uint32) {
	lo, hi := s.starts[i], s.starts[i+1]
	return s.values[lo:hi], s.others[lo*s.ways : hi*s.ways]
}

// sparseCP is CP on a sparse tensor. Each mode has its own ordering of the
// entries, so that a row of a result is one thread's sum, with no locks.
type sparseCP struct {
	Layout
	threads *team.Team
	modes   []bySlice
	stack   []int
	table   kernel.Mat // the factors in held, with a row for each index
	held    []float64
	sums    []kernel.Mat // for each worker, a block of the result's transpose
	passes  int

	mixed []float64 // a point that takes some factors from a direction
	first kernel.Mat

	// The job in hand.
	dst      kernel.Mat
	mode     int
	sumTasks team.Job
}

func newSparseCP(t *tensor.Sparse, l Layout, threads *team.Team) *sparseCP {
	n, rank := len(l.Shape), l.Ranks[0]
	s := &sparseCP{Layout: l, threads: threads, modes: make([]bySlice, n), stack: stackOffsets(l.Shape), held: make([]float64, l.Len())}
	threads.Run(n, cost(t.Len(), 100), func(mode, _ int) { s.modes[mode] = groupBySlice(t, mode) })
	s.table = kernel.NewAligned(s.stack[n], rank)
	for range threads.Size() {
		s.sums = append(s.sums, kernel.NewAligned(32, rank))
	}
	s.sumTasks = s.sumSlices
	return s
}

func (s *sparseCP) Passes() int { return s.passes }

func (s *sparseCP) Swept([]float64, kernel.Mat) {}

func (s *sparseCP) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	for m := range s.Shape {
		if factor, held := s.Factor(x, m), s.Factor(s.held, m); m != mode && !kernel.Same(factor.Data, held.Data) {
			copy(held.Data, factor.Data)
			s.table.RowRange(s.stack[m], s.stack[m+1]).TransposeFrom(factor)
		}
	}
	s.passes++
	s.dst, s.mode = dst, mode
	entries := &s.modes[mode]
	s.threads.Run(len(entries.tasks)-1, cost(len(entries.others)+dst.Cols, s.table.Stride/2), s.sumTasks)
}

func (s *sparseCP) sumSlices(task, worker int) {
	entries, sums := &s.modes[s.mode], s.sums[worker]
	for lo, end := entries.tasks[task], entries.tasks[task+1]; lo < end; lo += sums.Rows {
		hi := min(lo+sums.Rows, end)
		for i := lo; i < hi; i++ {
			values, others := entries.slice(i)
			kernel.Gather(sums.Data[(i-lo)*sums.Stride:][:sums.Stride], values, others, s.table)
		}
		s.dst.ColRange(lo, hi).TransposeFrom(sums.RowRange(0, hi-lo))
	}
}

// Along makes a pass for each way to take the factors after the first from x or dir.
func (s *sparseCP) Along(c, x, dir []float64) {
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
			copy(s.span(s.mixed, mode, mode+1), s.span(from, mode, mode+1))
		}
		s.MTTKRP(s.first, 0, s.mixed)
		k := bits.OnesCount(choice)
		c[k] += floats.Dot(s.first.Data, s.span(x, 0, 1))
		c[k+1] += floats.Dot(s.first.Data, s.span(dir, 0, 1))
	}
}
