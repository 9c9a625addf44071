// Package suite lists the 60 collinear CP problems on which Mitchell, Ye and De
// Sterck compare methods: ten seeds in each of six classes.
package suite

import (
	"fmt"

	"github.com/nlprec/nlprec/problems/cp"
)

// Tolerance is the paper's bound on ‖∇f‖ over the number of variables.
const Tolerance = 1e-9

// A Problem is one of the 60.
type Problem struct {
	Class, Index int // from 1 to 6, and from 0 to 9
	cp.Collinear
}

// Name is like "c6s0".
func (p Problem) Name() string { return fmt.Sprintf("c%ds%d", p.Class, p.Index) }

// Get returns one problem. The odd classes have rank 3 and no noise; the even
// ones have rank 5 and 1% of each kind.
func Get(class, index int) Problem {
	size, noise := []int{20, 50, 100}[(class-1)/2], 1-class%2
	return Problem{class, index, cp.Collinear{
		Shape: []int{size, size, size}, Rank: 3 + 2*noise, Congruence: 0.9,
		Noise: float64(noise), ProportionalNoise: float64(noise), Seed: uint32(1000*class + index),
	}}
}

// All returns the problems, class by class.
func All() []Problem {
	var all []Problem
	for class := 1; class <= 6; class++ {
		for index := range 10 {
			all = append(all, Get(class, index))
		}
	}
	return all
}
