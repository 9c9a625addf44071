package poisson

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// counts are the values above zero, by slice of the whole tensor. They are listed for each
// mode, unless those lists would dwarf a dense tensor. Then a slice is read from its cells.
type counts struct {
	modes   []contract.BySlice // with no entries, if there are cells
	longest int                // of the slices

	cells []float64
	shape []int // of the cells
	first []int // by mode, the index of the first of them in the whole
	stack []int
}

// count checks the values of d, sums them up, and groups them.
func (p *Problem) count(d contract.Data, threads *team.Team) (*counts, error) {
	c := &counts{modes: make([]contract.BySlice, len(p.Shape)), shape: d.Shape, first: make([]int, len(p.Shape)), stack: p.stack}
	c.first[p.Part.Mode] = p.Part.First
	for n, size := range p.Shape {
		c.modes[n] = contract.BySlice{Starts: make([]int, size+1), Ways: len(p.Shape) - 1}
	}
	total := 0
	for index, v := range c.of(d) {
		if v < 0 {
			return nil, fmt.Errorf("the value at index %v (counted from 0) is %g; the Poisson loss is for counts, which cannot be negative", index, v)
		}
		p.Total, p.Floor, total = p.Total+v, p.Floor+v-v*math.Log(v), total+1
		for n, i := range index {
			c.modes[n].Starts[i+1]++
		}
	}
	for n := range c.modes {
		m := &c.modes[n]
		c.longest = max(c.longest, slices.Max(m.Starts))
		for i := range p.Shape[n] {
			m.Starts[i+1] += m.Starts[i]
		}
		m.Tasks = contract.Balance(m.Starts)
	}

	// Lists are quicker where most cells are 0. These are the values that they take for each count.
	const small = 1 << 22
	order := float64(len(p.Shape))
	if perCount := 3 + order*(order+4)/2; d.Cells != nil && perCount*float64(total) > max(2*float64(len(d.Cells)), small) {
		c.cells = d.Cells
		return c, nil
	}
	list, err := contract.List(p.Shape, total, c.of(d))
	if err == nil {
		err = contract.CheckGrouping(list, p.rank)
	}
	if err != nil {
		return nil, err
	}
	c.modes = contract.GroupAll(list, threads)
	return c, nil
}

// of yields the values of d that are neither 0 nor missing, at their indices in the whole.
func (c *counts) of(d contract.Data) iter.Seq2[[]int, float64] {
	return func(yield func([]int, float64) bool) {
		whole := make([]int, len(d.Shape))
		for index, v := range d.All() {
			if v == 0 || math.IsNaN(v) {
				continue
			}
			for n, i := range index {
				whole[n] = c.first[n] + i
			}
			if !yield(whole, v) {
				return
			}
		}
	}
}

// A sliceReader serves one worker.
type sliceReader struct {
	*counts
	values     []float64
	others     []uint32
	at, lo, hi []uint32 // a cell's place in the other modes, and the bounds of that
}

// readerSize returns the values that a reader holds.
func (c *counts) readerSize() float64 {
	if c.cells == nil {
		return 0
	}
	return float64(c.longest) * float64(len(c.shape)+1) / 2
}

func (c *counts) newReader() *sliceReader {
	r, ways := &sliceReader{counts: c}, len(c.shape)-1
	if c.cells != nil {
		r.values, r.others = make([]float64, c.longest), make([]uint32, ways*c.longest)
		r.at, r.lo, r.hi = make([]uint32, ways), make([]uint32, ways), make([]uint32, ways)
	}
	return r
}

// slice is [contract.BySlice.Slice] in mode n. The next call may overwrite its results.
func (r *sliceReader) slice(n, i int) (values []float64, others []uint32) {
	m := &r.modes[n]
	if r.cells == nil {
		return m.Slice(i)
	}
	lo, hi := r.lo[:0], r.hi[:0]
	for k, size := range r.shape {
		if k != n {
			lo, hi = append(lo, uint32(r.stack[k]+r.first[k])), append(hi, uint32(r.stack[k]+r.first[k]+size))
		}
	}
	at, run := r.at, dims.Product(r.shape[n+1:])
	copy(at, lo)
	count := m.Starts[i+1] - m.Starts[i]
	values, others = r.values[:count], r.others[:count*len(at)]
	for e, offset := 0, (i-r.first[n])*run; e < count; offset += r.shape[n] * run {
		for _, v := range r.cells[offset:][:run] {
			if v > 0 {
				values[e] = v
				for k, place := range at { // too few for a copy to pay
					others[e*len(at)+k] = place
				}
				e++
			}
			for k := len(at) - 1; k >= 0; k-- {
				at[k]++
				if at[k] < hi[k] {
					break
				}
				at[k] = lo[k]
			}
		}
	}
	return values, others
}
