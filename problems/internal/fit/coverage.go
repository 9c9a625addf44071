package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// Coverage is what the pattern of observed cells leaves open. A slice with fewer
// of them than its mode's rank does not settle its row of the factor. And where
// slices fall into groups that no observed cell links, one group's factors can be
// scaled against another's.
type Coverage struct {
	contract.Layout
	offsets   []int     // of each mode, among all slices
	observed  []float64 // for each slice
	linked    []int     // for each slice, another of its group, or itself
	low, high float64   // observed values, which are equal only if all are
}

// NewCoverage takes the slices of d along one mode to be those of the whole from first on.
func NewCoverage(d contract.Data, whole contract.Layout, along, first int) *Coverage {
	c := &Coverage{Layout: whole, offsets: contract.StackOffsets(whole.Shape), low: math.Inf(1), high: math.Inf(-1)}
	count := c.offsets[len(c.Shape)]
	c.observed, c.linked = make([]float64, count), make([]int, count)
	if slices.Equal(d.Shape, c.Shape) && c.countMostlyObserved(d) {
		return c
	}
	clear(c.observed)
	for slice := range c.linked {
		c.linked[slice] = slice
	}
	starts := slices.Clone(c.offsets)
	starts[along] += first
	for index, v := range d.All() {
		if math.IsNaN(v) {
			continue
		}
		c.see(v)
		group := c.group(starts[0] + index[0])
		for mode, i := range index {
			slice := starts[mode] + i
			c.observed[slice]++
			if c.linked[slice] != group {
				c.linked[c.group(slice)] = group
			}
		}
	}
	return c
}

// countMostlyObserved is a short cut that counts whole fibres. It reports whether most of
// every slice is observed, in which case they all are linked.
func (c *Coverage) countMostlyObserved(d contract.Data) bool {
	if d.Cells == nil || 2*d.Missing >= len(d.Cells) {
		return false
	}
	last := len(c.Shape) - 1
	index, alongLast := make([]int, last), c.observed[c.offsets[last]:]
	for k := range len(d.Cells) / len(alongLast) {
		count := 0
		for i, v := range d.Cells[k*len(alongLast):][:len(alongLast)] {
			seen := contract.Seen(v)
			alongLast[i], count = alongLast[i]+float64(seen), count+seen
		}
		for mode, i := range dims.Unravel(index, k, c.Shape[:last]) {
			c.observed[c.offsets[mode]+i] += float64(count)
		}
	}
	for mode, size := range c.Shape {
		if floats.Min(c.observed[c.offsets[mode]:c.offsets[mode+1]]) <= float64(len(d.Cells)/size)/2 {
			return false
		}
	}
	for i := 0; i < len(d.Cells) && c.low >= c.high; i++ {
		c.see(d.Cells[i])
	}
	return true
}

func (c *Coverage) see(v float64) {
	if v < c.low || v > c.high {
		c.low, c.high = min(c.low, v), max(c.high, v)
	}
}

// Join adds the other processes' counts. Groups and values are then not known.
func (c *Coverage) Join(sum func([]float64) error) error {
	clear(c.linked)
	c.low, c.high = math.Inf(-1), math.Inf(1)
	return sum(c.observed)
}

// cells returns the number of observed ones.
func (c *Coverage) cells() float64 { return floats.Sum(c.observed[:c.offsets[1]]) }

// group returns the slice that stands for another's group.
func (c *Coverage) group(slice int) int {
	for c.linked[slice] != slice {
		c.linked[slice] = c.linked[c.linked[slice]]
		slice = c.linked[slice]
	}
	return slice
}

func (c *Coverage) determines(index []int) bool {
	for mode, i := range index {
		if slice := c.offsets[mode] + i; c.observed[slice] < float64(c.Ranks[mode]) || c.group(slice) != c.group(index[0]) {
			return false
		}
	}
	return true
}

// thin returns the slices of a mode that have missing cells, and too few others.
func (c *Coverage) thin(mode int) (thin []int) {
	for i, count := range c.observed[c.offsets[mode]:c.offsets[mode+1]] {
		if count < min(float64(c.Ranks[mode]), dims.Volume(c.Shape)/float64(c.Shape[mode])) {
			thin = append(thin, i)
		}
	}
	return thin
}

// groups counts those that have an observed cell.
func (c *Coverage) groups() (count int) {
	for slice, observed := range c.observed {
		if observed > 0 && c.linked[slice] == slice {
			count++
		}
	}
	return count
}
