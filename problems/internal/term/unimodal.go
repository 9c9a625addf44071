package term

import "slices"

// unimodal lets each column rise and then fall.
type unimodal struct {
	*columns
	pools
	misfits []float64 // of the best fit that rises over the first k entries, and falls over the others
}

// NewUnimodal returns the constraint that each column has one peak along the mode's axis.
func NewUnimodal(m Mode) Constraint {
	c := &unimodal{pools: newPools(m), misfits: make([]float64, len(m.Axis)+1)}
	c.columns = newColumns(m.Axis, c.riseAndFall)
	return c
}

func (c *unimodal) Traits() Traits {
	return Traits{Nonnegative: c.nonnegative, KeepsSign: true, CouplesRows: true}
}

func (c *unimodal) riseAndFall(_ int, x, target, weights []float64) {
	size := len(x)
	c.misfits[0] = 0
	for i := range size {
		c.misfits[i+1] = c.add(i, target[i], weights[i])
	}
	for k := range size {
		i := size - 1 - k
		c.misfits[i] += c.add(k, target[i], weights[i])
	}
	turn := slices.Index(c.misfits, slices.Min(c.misfits))
	turn = max(turn, 0) // for a target that is not finite
	c.rise(x[:turn], target[:turn], weights[:turn])

	x, target, weights = x[turn:], target[turn:], weights[turn:]
	slices.Reverse(target)
	slices.Reverse(weights)
	c.rise(x, target, weights)
	slices.Reverse(x)
	slices.Reverse(weights)
}
