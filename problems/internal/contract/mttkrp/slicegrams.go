package mttkrp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// SliceGrams give each slice of a tensor with missing cells its own CP normal
// equations, one at a time. They list the slice's missing cells or its observed ones, whichever
// are fewer.
type SliceGrams struct {
	contract.Layout
	modes  []listedCells
	blocks []kernel.Mat // for each worker, Khatri–Rao columns of listed cells
}

type listedCells struct {
	starts   []int
	observed []bool    // which kind each slice lists
	indices  [][]int32 // by mode; nil for the slices' own
	tasks    []int
}

// NewSliceGrams lists the missing cells of d.
func NewSliceGrams(d contract.Data, l contract.Layout, threads *team.Team) *SliceGrams {
	g, list := &SliceGrams{Layout: l, modes: make([]listedCells, len(l.Shape))}, listCells
	if d.Sparse != nil {
		list = listEntries
	}
	threads.Run(len(g.modes), contract.Cost(len(d.Cells), 20), func(mode, _ int) { g.modes[mode] = list(d, mode) })
	return g.Fork(threads)
}

// Fork returns other SliceGrams that share the lists.
func (g *SliceGrams) Fork(threads *team.Team) *SliceGrams {
	fork := &SliceGrams{Layout: g.Layout, modes: g.modes}
	for range threads.Size() {
		fork.blocks = append(fork.blocks, kernel.NewAligned(g.Ranks[0], 256))
	}
	return fork
}

// listEntries lists the cells that are hidden from a sparse tensor, or else its entries.
func listEntries(d contract.Data, mode int) listedCells {
	size, order, all := d.Shape[mode], len(d.Shape), d.Hidden
	if d.Listed {
		all = d.Indices()
	}
	c := listedCells{starts: make([]int, size+1), observed: slices.Repeat([]bool{d.Listed}, size), indices: make([][]int32, order)}
	for _, index := range slices.SortedStableFunc(slices.Chunk(all, order), func(a, b []int) int { return a[mode] - b[mode] }) {
		c.starts[index[mode]+1]++
		for m, i := range index {
			c.indices[m] = append(c.indices[m], int32(i))
		}
	}
	for i := range size {
		c.starts[i+1] += c.starts[i]
	}
	c.tasks = contract.Balance(c.starts)
	return c
}

func listCells(d contract.Data, mode int) listedCells {
	size, after := d.Shape[mode], dims.Product(d.Shape[mode+1:])
	eachCell := func(i int, do func(offset int, missing bool)) {
		for first := i * after; first < len(d.Cells); first += size * after {
			for j, v := range d.Cells[first:][:after] {
				do(first+j, math.IsNaN(v))
			}
		}
	}
	c := listedCells{starts: make([]int, size+1), observed: make([]bool, size), indices: make([][]int32, len(d.Shape))}
	index := make([]int, len(d.Shape))
	for i := range size {
		absent, cells := 0, len(d.Cells)/size
		eachCell(i, func(_ int, missing bool) {
			if missing {
				absent++
			}
		})
		c.observed[i], c.starts[i+1] = 2*absent > cells, c.starts[i]+min(absent, cells-absent)
		eachCell(i, func(offset int, missing bool) {
			if missing == c.observed[i] {
				return
			}
			for m, j := range dims.Unravel(index, offset, d.Shape) {
				if m != mode {
					c.indices[m] = append(c.indices[m], int32(j))
				}
			}
		})
	}
	c.tasks = contract.Balance(c.starts)
	return c
}

// Tasks returns the number of tasks for the slices of a mode, and their cost.
func (g *SliceGrams) Tasks(mode int) (n, work int) {
	c := &g.modes[mode]
	return len(c.tasks) - 1, contract.Cost(c.starts[g.Shape[mode]]+8*g.Shape[mode], 40*g.Ranks[0])
}

// Slices returns the slices of one task.
func (g *SliceGrams) Slices(mode, task int) (lo, hi int) {
	return g.modes[mode].tasks[task], g.modes[mode].tasks[task+1]
}

// Gram sets dst to the Gram matrix, over the observed cells of slice i, of the
// Khatri–Rao product of the other modes. It reports whether it got there by
// subtracting from full, the Gram matrix over all cells.
func (g *SliceGrams) Gram(dst, full kernel.Mat, mode, i int, x []float64, worker int) bool {
	c := &g.modes[mode]
	clear(dst.Data)
	for lo, end := c.starts[i], c.starts[i+1]; lo < end; lo += g.blocks[worker].Cols {
		block := g.blocks[worker]
		block = block.ColRange(0, min(block.Cols, end-lo))
		first := true
		for m, indices := range c.indices {
			if m == mode {
				continue
			}
			factor, indices := g.Factor(x, m), indices[lo:][:block.Cols]
			for r := range block.Rows {
				from, to := factor.Row(r), block.Row(r)[:len(indices)]
				if first {
					for e, j := range indices {
						to[e] = from[j]
					}
					continue
				}
				for e, j := range indices {
					to[e] *= from[j]
				}
			}
			first = false
		}
		kernel.MulTAdd(dst, block, block)
	}
	if !c.observed[i] {
		floats.SubTo(dst.Data, full.Data, dst.Data)
	}
	return !c.observed[i]
}
