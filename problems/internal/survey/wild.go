package survey

import (
	"context"
	"math"
	"slices"

	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
)

// A wild cell is one that no model of the others predicts. A fit would spend a
// component on it, and it would swamp the held-out error.
const (
	// Its misfit is so many times what is to be expected there: 8 standard deviations.
	wildMiss = 64
	// It is also this share of the misfit of all tame cells, or else it cannot sway a fit.
	wildShare = 0.01
	// No more than this share of the cells can be wild.
	mostWild = 0.05
)

// findWild returns the indices of the wild cells, one after another. It goes up the ranks while
// the fits improve, and hides each cell that stands out before a component can settle on it.
func (s *Surveyor) findWild(ctx context.Context) (wild []int, err error) {
	c := newScreen(s.data, s.Kind)
	c.separate(guessConstant(c.mean), 1)
	lowest := math.Inf(1)
	for _, rank := range s.ranks {
		// A fit misses the cells that it has seen by less than others (generalised cross-validation).
		freedom := 1 - float64(s.Parameters(rank))/s.data.ObservedCells()
		if freedom < 0.5 {
			break
		}
		optimism := 1 / (freedom * freedom)
		for range 2 { // the second fit is without the cells that the first has shown up
			hidden := c.suspects()
			g, err := s.guessWithout(ctx, hidden, rank)
			if err != nil {
				return nil, err
			}
			c.separate(g, optimism)
			if slices.Equal(hidden, c.suspects()) {
				break
			}
		}
		if optimism*c.tameMean() >= lowest {
			break
		}
		lowest, wild = optimism*c.tameMean(), c.indices(func(k int) bool { return c.wild[k] })
	}
	return wild, nil
}

func (s *Surveyor) guessWithout(ctx context.Context, hidden []int, rank int) (Guess, error) {
	rest, err := without(s.data, hidden)
	if err != nil {
		return nil, err
	}
	o := s.rough(1)
	o.AutoRidge = false
	r, err := s.Fit(ctx, rest, rank, o)
	return r.Guess, err
}

// CPParameters counts those of a CP model, but for the scales that its columns can trade.
func CPParameters(shape []int, rank int) int {
	count := rank
	for _, size := range shape {
		count += rank * (size - 1)
	}
	return count
}

// A screen sorts the cells into tame and wild ones, by their misses.
type screen struct {
	data      contract.Data
	kind      loss.Kind
	mean      float64
	skipZeros bool // where most cells are zero, they say nothing of how far others stray

	misses      []float64 // by cell
	wild        []bool
	worst       int     // the tame cell with the largest miss
	squaredNorm float64 // of the cells that were tame before the last guess

	sum, count   float64     // of the tame cells' misses
	sums, counts [][]float64 // the same, for each slice of each mode
}

func newScreen(d contract.Data, kind loss.Kind) *screen {
	return &screen{data: d, kind: kind, mean: meanCell(d), skipZeros: countNonzero(d) < d.ObservedCells()/2}
}

// each visits the cells that are screened, and numbers them.
func (c *screen) each(visit func(k int, index []int, v float64)) {
	k := 0
	for index, v := range c.data.All() {
		if !math.IsNaN(v) && !(c.skipZeros && v == 0) {
			visit(k, index, v)
			k++
		}
	}
}

func (c *screen) measure(g Guess) {
	c.misses, c.squaredNorm = c.misses[:0], 0
	c.each(func(k int, index []int, v float64) {
		c.misses = append(c.misses, c.kind.Miss(v, g(index), c.mean))
		if c.wild == nil || !c.wild[k] {
			c.squaredNorm += v * v
		}
	})
}

// separate begins with the largest misses as wild, so that they cannot hide each other, and
// then takes back those that are like the tame ones.
func (c *screen) separate(g Guess, optimism float64) {
	c.measure(g)
	c.wild, c.worst, c.sum, c.count, c.sums, c.counts = slices.Repeat([]bool{true}, len(c.misses)), -1, 0, 0, nil, nil
	if len(c.misses) == 0 {
		return
	}
	for _, size := range c.data.Shape {
		c.sums, c.counts = append(c.sums, make([]float64, size)), append(c.counts, make([]float64, size))
	}
	usual := slices.Sorted(slices.Values(c.misses))[len(c.misses)-1-int(mostWild*float64(len(c.misses)))]
	c.tame(func([]int) float64 { return max(usual, fit.Exact*fit.Exact*c.squaredNorm) })
	for c.tame(func(index []int) float64 { return max(wildMiss*optimism*c.expected(index, g(index)), wildShare*c.sum) }) {
	}
}

// tame takes back the cells whose misses are within a bound, and reports whether there were any.
func (c *screen) tame(bound func(index []int) float64) bool {
	before := c.count
	c.each(func(k int, index []int, _ float64) {
		miss := c.misses[k]
		if !c.wild[k] || miss > bound(index) {
			return
		}
		c.wild[k], c.sum, c.count = false, c.sum+miss, c.count+1
		for n, i := range index {
			c.sums[n][i], c.counts[n][i] = c.sums[n][i]+miss, c.counts[n][i]+1
		}
		if c.worst < 0 || miss > c.misses[c.worst] {
			c.worst = k
		}
	})
	return c.count > before
}

func (c *screen) tameMean() float64 { return c.sum / c.count }

// expected returns the miss to expect in a cell. Each slice through it may scale the misses by a
// factor of its own, as a noisy sample or a component that the model lacks does. Or they may grow
// with the cell's size, as those of counts do.
func (c *screen) expected(index []int, size float64) float64 {
	scale := 1.0
	for n, i := range index {
		if c.sums[n][i] > 0 {
			scale *= c.sums[n][i] / c.counts[n][i] / c.tameMean()
		}
	}
	typical := math.Sqrt(c.squaredNorm / float64(len(c.misses)))
	return max(1, scale, math.Abs(size)/typical) * c.tameMean()
}

// suspects has the worst tame cell too, which may only seem tame because the fit leans towards it.
func (c *screen) suspects() []int {
	return c.indices(func(k int) bool { return c.wild[k] || k == c.worst })
}

func (c *screen) indices(chosen func(k int) bool) (indices []int) {
	c.each(func(k int, index []int, _ float64) {
		if chosen(k) {
			indices = append(indices, index...)
		}
	})
	return indices
}
