package cp

import (
	"fmt"

	"github.com/nlprec/nlprec/problems/internal/loss"
)

// Loss is a measure of how far a model is from the data.
type Loss int

// The losses.
const (
	LeastSquares Loss = iota // f = ½ Σ (x − m)², over the data's cells x and the model's m
	// Poisson is f = Σ m − x·ln m, for counts. The factors are then nonnegative, and
	// a sweep takes time in proportion to the counts that are not zero.
	Poisson
)

// chooseLoss returns the loss that is in force.
func (o *Options) chooseLoss() (loss.Kind, error) { return o.Loss.kind() }

// kind is the one place that tells the losses apart.
func (l Loss) kind() (loss.Kind, error) {
	switch l {
	case LeastSquares:
		return loss.LeastSquares, nil
	case Poisson:
		return loss.Poisson, nil
	}
	return loss.Kind{}, fmt.Errorf("there is no Loss %d; use LeastSquares or Poisson", l)
}
