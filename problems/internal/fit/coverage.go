package fit

import (
	"math"

	"github.com/nlprec/nlprec/problems/internal/contract"
)

// coverage is what the pattern of observed cells leaves open. A slice with fewer
// of them than its mode's rank does not settle its row of the factor. And where
// slices fall into groups that no observed cell links, one group's factors can be
// scaled against another's.
type coverage struct {
	ranks    []int
	offsets  []int // of each mode, among all slices
	observed []int // for each slice
	linked   []int // for each slice, another of its group, or itself
}

func newCoverage(shape []int, cells []float64, ranks []int) *coverage {
	c := &coverage{ranks: ranks, offsets: contract.StackOffsets(shape)}
	c.observed, c.linked = make([]int, c.offsets[len(shape)]), make([]int, c.offsets[len(shape)])
	for slice := range c.linked {
		c.linked[slice] = slice
	}
	eachCell(shape, func(offset int, index []int) {
		if math.IsNaN(cells[offset]) {
			return
		}
		group := c.group(index[0])
		for mode, i := range index {
			c.observed[c.offsets[mode]+i]++
			c.linked[c.group(c.offsets[mode]+i)] = group
		}
	})
	return c
}

// group returns the slice that stands for another's group.
func (c *coverage) group(slice int) int {
	for c.linked[slice] != slice {
		c.linked[slice] = c.linked[c.linked[slice]]
		slice = c.linked[slice]
	}
	return slice
}

func (c *coverage) determines(index []int) bool {
	for mode, i := range index {
		if slice := c.offsets[mode] + i; c.observed[slice] < c.ranks[mode] || c.group(slice) != c.group(index[0]) {
			return false
		}
	}
	return true
}

// thin returns the slices of a mode that have missing cells, and too few others.
func (c *coverage) thin(mode, cellsInASlice int) (slices []int) {
	for i, count := range c.observed[c.offsets[mode]:c.offsets[mode+1]] {
		if count < min(c.ranks[mode], cellsInASlice) {
			slices = append(slices, i)
		}
	}
	return slices
}

// groups counts those that have an observed cell.
func (c *coverage) groups() (count int) {
	for slice, observed := range c.observed {
		if observed > 0 && c.linked[slice] == slice {
			count++
		}
	}
	return count
}

// eachCell visits the cells in order.
func eachCell(shape []int, visit func(offset int, index []int)) {
	index := make([]int, len(shape))
	for offset, mode := 0, 0; mode >= 0; offset++ {
		visit(offset, index)
		for mode = len(shape) - 1; mode >= 0; mode-- {
			if index[mode]++; index[mode] < shape[mode] {
				break
			}
			index[mode] = 0
		}
	}
}
