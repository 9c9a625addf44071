package hosvd

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// fibreUnfolding is that of a sparse tensor as it is. Most of its fibres have one
// entry, and add only to the diagonal of Y·Yᵀ. The others are listed both ways.
type fibreUnfolding struct {
	lone           []float64 // what such fibres add
	byFibre, byRow contract.BySlice
	threads        *team.Team
}

// hasFibreKeys reports whether the modes after one can be numbered in a word.
func hasFibreKeys(shape []int, mode int) bool { return dims.Volume(shape[mode+1:]) < 1<<63 }

func newFibreUnfolding(t *tensor.Sparse, mode int, threads *team.Team) *fibreUnfolding {
	shape := t.Shape()
	u := &fibreUnfolding{lone: make([]float64, shape[mode]), threads: threads}
	var shared []fibreEntry
	run, prefix, fibres := make([]fibreEntry, 0, 1024), make([]int, mode), 0
	if mode == 0 {
		run = slices.Grow(run, t.Len())
	}
	var table fibreTable
	endRun := func() {
		fibres = table.number(run, fibres)
		for _, e := range run {
			if e.fibre < 0 {
				u.lone[e.row] += e.value * e.value
			} else {
				shared = append(shared, e)
			}
		}
		run = run[:0]
	}
	// Entries come in order, so a fibre lies within a run that agrees in the earlier modes.
	for index, v := range t.All() {
		if !slices.Equal(index[:mode], prefix) {
			endRun()
			copy(prefix, index)
		}
		key := uint64(0)
		for m := mode + 1; m < len(shape); m++ {
			key = key*uint64(shape[m]) + uint64(index[m])
		}
		run = append(run, fibreEntry{key, v, int32(index[mode]), -1})
	}
	endRun()
	u.byFibre = group(shared, fibres, func(e *fibreEntry) (int32, int32) { return e.fibre, e.row })
	u.byRow = group(shared, shape[mode], func(e *fibreEntry) (int32, int32) { return e.row, e.fibre })
	return u
}

type fibreEntry struct {
	key        uint64 // its indices in the later modes
	value      float64
	row, fibre int32 // the fibre is −1 if it has no other entry
}

// A fibreTable is a hash table, with the place plus 1 of the first entry for each key.
type fibreTable []int32

// number gives a number, from next on, to each fibre with several entries in run.
func (t *fibreTable) number(run []fibreEntry, next int) int {
	if len(run) < 2 {
		return next
	}
	const golden = 0x9e3779b97f4a7c15
	width := bits.Len(uint(len(run))) + 1
	*t = slices.Grow((*t)[:0], 1<<width)[:1<<width]
	slots := *t
	clear(slots)
	for k := range run {
		e := &run[k]
		slot := int(e.key * golden >> (64 - width))
		for slots[slot] > 0 && run[slots[slot]-1].key != e.key {
			slot = (slot + 1) & (len(slots) - 1)
		}
		if slots[slot] == 0 {
			slots[slot] = int32(k + 1)
			continue
		}
		first := &run[slots[slot]-1]
		if first.fibre < 0 {
			first.fibre, next = int32(next), next+1
		}
		e.fibre = first.fibre
	}
	return next
}

// group sorts entries by the first of two numbers, and keeps the second with each.
func group(entries []fibreEntry, size int, numbers func(*fibreEntry) (int32, int32)) contract.BySlice {
	s := contract.BySlice{Starts: make([]int, size+1), Values: make([]float64, len(entries)), Others: make([]uint32, len(entries)), Ways: 1}
	for k := range entries {
		i, _ := numbers(&entries[k])
		s.Starts[i+1]++
	}
	for i := range size {
		s.Starts[i+1] += s.Starts[i]
	}
	next := slices.Clone(s.Starts)
	for k := range entries {
		i, other := numbers(&entries[k])
		s.Values[next[i]], s.Others[next[i]] = entries[k].value, uint32(other)
		next[i]++
	}
	s.Tasks = contract.Balance(s.Starts)
	return s
}

// guess leans each row towards one of the heaviest slices, since Y·Yᵀ is often nearly diagonal.
// On such data, closer singular vectors would save HOOI no sweep.
func (u *fibreUnfolding) guess(z kernel.Mat) (settled float64) {
	diagonal, order := slices.Clone(u.lone), make([]int, z.Cols)
	for i := range diagonal {
		values, _ := u.byRow.Slice(i)
		diagonal[i] += floats.Dot(values, values)
	}
	floats.Argsort(diagonal, order)
	linalg.Scatter(z.Data, 0)
	for r := range z.Rows {
		z.Row(r)[order[len(order)-1-r]] = 4 * math.Sqrt(float64(z.Cols)) // several times the rest of the row
	}
	return 1e-3
}

func (u *fibreUnfolding) addGram(dst kernel.Mat) {
	for i, v := range u.lone {
		dst.Row(i)[i] += v
	}
	for fibre := 0; fibre < len(u.byFibre.Starts)-1 && !u.threads.Halted(); fibre++ {
		values, rows := u.byFibre.Slice(fibre)
		for a, i := range rows {
			row := dst.Row(int(i))
			for b, j := range rows {
				row[j] += values[a] * values[b]
			}
		}
	}
}

// addProduct takes a cache line of z's rows at a time, so that the fibres' sums stay small.
func (u *fibreUnfolding) addProduct(dst, z kernel.Mat) {
	const line = 8
	in, out, sums := kernel.New(z.Cols, line), kernel.New(z.Cols, line), kernel.New(len(u.byFibre.Starts)-1, line)
	for lo := 0; lo < z.Rows && !u.threads.Halted(); lo += line {
		count := min(line, z.Rows-lo)
		in.ColRange(0, count).TransposeFrom(z.RowRange(lo, lo+count))
		u.gather(sums, &u.byFibre, in)
		u.gather(out, &u.byRow, sums)
		for r := range count {
			to, from := dst.Row(lo+r), z.Row(lo+r)
			for i, v := range u.lone {
				to[i] += v*from[i] + out.Data[i*line+r]
			}
		}
	}
}

func (u *fibreUnfolding) gather(dst kernel.Mat, list *contract.BySlice, table kernel.Mat) {
	u.threads.Run(len(list.Tasks)-1, contract.Cost(len(list.Values), 20), func(task, _ int) {
		for i := list.Tasks[task]; i < list.Tasks[task+1]; i++ {
			values, rows := list.Slice(i)
			kernel.Gather(dst.Row(i), values, rows, table)
		}
	})
}
