package term

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
)

// unimodal lets each column rise and then fall.
type unimodal struct {
	*columns
	fromStart, fromEnd pools
	backwards          kernel.Mat // the target and the weights
}

// NewUnimodal returns the constraint that each column has one peak along the mode's axis.
func NewUnimodal(m Mode) Constraint {
	c := &unimodal{fromStart: newPools(m), fromEnd: newPools(m), backwards: kernel.New(2, len(m.Axis))}
	c.columns = newColumns(m.Axis, c.riseAndFall)
	return c
}

func (c *unimodal) Traits() Traits {
	return Traits{Nonnegative: c.fromStart.nonnegative, KeepsSign: true, CouplesRows: true}
}

// riseAndFall takes the best split into a fit that rises from the start, and one that rises from the end.
func (c *unimodal) riseAndFall(_ int, x, target, weights []float64) {
	size, turn, peak := len(x), 0, target[0]
	reversed, reversedWeights := c.backwards.Row(0), c.backwards.Row(1)
	for i, v := range target {
		reversed[size-1-i], reversedWeights[size-1-i] = v, weights[i]
		if v > peak {
			turn, peak = i, v
		}
	}
	misfit := func(turn int) float64 { return c.fromStart.last[turn].misfit + c.fromEnd.last[size-turn].misfit }

	// The split at the largest entry is good. Neither side of a better one has more than its misfit.
	c.fromStart.find(0, target[:turn], weights, math.Inf(1))
	c.fromEnd.find(0, reversed[:size-turn], reversedWeights, math.Inf(1))
	least := misfit(turn)
	latest, earliest := c.fromStart.find(turn, target, weights, least), size-c.fromEnd.find(size-turn, reversed, reversedWeights, least)
	for k := earliest; k <= latest; k++ {
		if misfit(k) < least {
			turn, least = k, misfit(k)
		}
	}
	c.fromStart.rise(x[:turn])
	c.fromEnd.rise(x[turn:])
	slices.Reverse(x[turn:])
}
