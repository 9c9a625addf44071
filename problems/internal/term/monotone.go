package term

import (
	"math"
	"slices"
)

// monotone keeps each column rising along its order.
type monotone struct {
	*columns
	pools
}

// NewIncreasing returns the constraint that no column falls along the mode's axis.
func NewIncreasing(m Mode) Constraint {
	c := &monotone{pools: newPools(m)}
	c.columns = newColumns(m.Axis, func(_ int, x, target, weights []float64) {
		c.find(0, target, weights, math.Inf(1))
		c.rise(x)
	})
	return c
}

// NewDecreasing returns the constraint that no column rises along it.
func NewDecreasing(m Mode) Constraint {
	m.Axis = slices.Clone(m.Axis)
	slices.Reverse(m.Axis)
	return NewIncreasing(m)
}

func (c *monotone) Traits() Traits {
	return Traits{Nonnegative: c.nonnegative, KeepsSign: true, CouplesRows: true}
}

// pools finds the best rising fit to every beginning of a target, by pooling adjacent violators.
type pools struct {
	nonnegative bool
	last        []pool // last[k] ends the fit to the first k entries
}

// A pool is a stretch that is fitted by its mean.
type pool struct {
	start        int
	mean, weight float64
	spread       float64 // the misfit of that mean
	misfit       float64 // of all pools up to this one, after any clipping at 0
}

func newPools(m Mode) pools { return pools{m.Nonnegative, make([]pool, len(m.Axis)+1)} }

// find goes on from so many entries, until the misfit is above a bound. It returns how many it has done.
func (p *pools) find(done int, target, weights []float64, bound float64) int {
	last := p.last
	for i := done; i < len(target); i++ {
		if last[i].misfit > bound {
			return i
		}
		start, mean, weight, spread := i, target[i], weights[i], 0.0
		for start > 0 && last[start].mean > mean {
			other := &last[start]
			gap, share := mean-other.mean, weight/(other.weight+weight)
			start, mean, weight, spread = other.start, other.mean+share*gap, other.weight+weight, other.spread+spread+other.weight*share*gap*gap
		}
		misfit := last[start].misfit + spread
		if p.nonnegative && mean < 0 {
			misfit += weight * mean * mean
		}
		top := &last[i+1]
		top.start, top.mean, top.weight, top.spread, top.misfit = start, mean, weight, spread, misfit
	}
	return len(target)
}

// rise stores the fit to as many first entries as x has.
func (p *pools) rise(x []float64) {
	start, level := len(x), 0.0
	for i := len(x) - 1; i >= 0; i-- {
		if i < start {
			start, level = p.last[i+1].start, p.last[i+1].mean
			if p.nonnegative && level < 0 {
				level = 0
			}
		}
		x[i] = level
	}
}
