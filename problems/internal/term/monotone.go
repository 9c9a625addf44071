package term

import "slices"

// monotone keeps each column rising along its order.
type monotone struct {
	*columns
	pools
}

// NewIncreasing returns the constraint that no column falls along the mode's axis.
func NewIncreasing(m Mode) Constraint {
	c := &monotone{pools: newPools(m)}
	c.columns = newColumns(m.Axis, func(_ int, x, target, weights []float64) { c.rise(x, target, weights) })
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

// pools finds the best rising fit by pooling adjacent violators.
type pools struct {
	nonnegative bool
	stack       []pool
}

// A pool is a stretch that is fitted by its mean.
type pool struct {
	start        int
	mean, weight float64
	spread       float64 // the misfit of that mean
	misfit       float64 // of all pools up to this one, after any clipping at 0
}

func newPools(m Mode) pools { return pools{m.Nonnegative, make([]pool, 0, len(m.Axis))} }

// add takes in entry i, after all before it, and returns the misfit so far.
func (p *pools) add(i int, target, weight float64) float64 {
	if i == 0 {
		p.stack = p.stack[:0]
	}
	top, below := pool{start: i, mean: target, weight: weight}, len(p.stack)-1
	for ; below >= 0 && p.stack[below].mean > top.mean; below-- {
		other := &p.stack[below]
		gap, share := top.mean-other.mean, top.weight/(other.weight+top.weight)
		top = pool{other.start, other.mean + share*gap, other.weight + top.weight, other.spread + top.spread + other.weight*share*gap*gap, 0}
	}
	top.misfit = top.spread
	if below >= 0 {
		top.misfit += p.stack[below].misfit
	}
	if p.nonnegative && top.mean < 0 {
		top.misfit += top.weight * top.mean * top.mean
	}
	p.stack = append(p.stack[:below+1], top)
	return top.misfit
}

// rise stores the best rising fit in x.
func (p *pools) rise(x, target, weights []float64) {
	for i, v := range target {
		p.add(i, v, weights[i])
	}
	for k, end := len(p.stack)-1, len(x); end > 0; k-- {
		top := p.stack[k]
		if p.nonnegative {
			top.mean = max(top.mean, 0)
		}
		for i := top.start; i < end; i++ {
			x[i] = top.mean
		}
		end = top.start
	}
}
