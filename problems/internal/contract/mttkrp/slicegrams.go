package mttkrp

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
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

// NewSliceGrams lists the missing cells of d, or the observed ones, if that fits in memory.
func NewSliceGrams(d contract.Data, l contract.Layout, threads *team.Team) (*SliceGrams, error) {
	order := len(l.Shape)
	g, list, most := &SliceGrams{Layout: l, modes: make([]listedCells, order)}, listCells, min(d.Missing, d.Count())
	if d.Listed {
		list, most = listEntries, d.Count()
	} else if d.Sparse != nil {
		list, most = listEntries, len(d.Hidden)/order
	}
	if err := memory.Check(float64(most) * float64(order*(order-1)) / 2); err != nil {
		return nil, fmt.Errorf("listing %d cells for each mode %w", most, err)
	}
	for mode, size := range d.Shape {
		g.modes[mode] = listedCells{starts: make([]int, size+1), observed: slices.Repeat([]bool{d.Listed}, size), indices: make([][]int32, order)}
		for m := range order {
			if m != mode {
				g.modes[mode].indices[m] = make([]int32, most)
			}
		}
	}
	threads.Run(order, contract.Cost(len(d.Cells), 20), func(mode, _ int) {
		c := &g.modes[mode]
		list(c, d, mode)
		c.tasks = contract.Balance(c.starts)
	})
	return g.Fork(threads), nil
}

// Fork returns other SliceGrams that share the lists.
func (g *SliceGrams) Fork(threads *team.Team) *SliceGrams {
	fork := &SliceGrams{Layout: g.Layout, modes: g.modes}
	for range threads.Size() {
		fork.blocks = append(fork.blocks, kernel.NewAligned(g.Ranks[0], 256))
	}
	return fork
}

// set makes a cell number e of the list.
func (c *listedCells) set(e int, index []int) {
	for m, indices := range c.indices {
		if indices != nil {
			indices[e] = int32(index[m])
		}
	}
}

// listEntries lists the cells that are hidden from a sparse tensor, or else its entries.
func listEntries(c *listedCells, d contract.Data, mode int) {
	all := slices.Chunk(d.Hidden, len(d.Shape))
	if d.Listed {
		all = func(yield func([]int) bool) { d.All()(func(index []int, _ float64) bool { return yield(index) }) }
	}
	for index := range all {
		c.starts[index[mode]+1]++
	}
	for i := range d.Shape[mode] {
		c.starts[i+1] += c.starts[i]
	}
	next := slices.Clone(c.starts)
	for index := range all {
		c.set(next[index[mode]], index)
		next[index[mode]]++
	}
}

func listCells(c *listedCells, d contract.Data, mode int) {
	size, after := d.Shape[mode], dims.Product(d.Shape[mode+1:])
	eachCell := func(i int, do func(offset int, missing bool)) {
		for first := i * after; first < len(d.Cells); first += size * after {
			for j, v := range d.Cells[first:][:after] {
				do(first+j, math.IsNaN(v))
			}
		}
	}
	index, e := make([]int, len(d.Shape)), 0
	for i := range size {
		absent, cells := 0, len(d.Cells)/size
		eachCell(i, func(_ int, missing bool) {
			if missing {
				absent++
			}
		})
		c.observed[i], c.starts[i+1] = 2*absent > cells, c.starts[i]+min(absent, cells-absent)
		eachCell(i, func(offset int, missing bool) {
			if missing != c.observed[i] {
				c.set(e, dims.Unravel(index, offset, d.Shape))
				e++
			}
		})
	}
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
