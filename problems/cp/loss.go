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
	// Huber is least squares for residuals up to [Options.Threshold], and grows only linearly
	// beyond, so that outliers hardly sway the fit.
	Huber
)

// chooseLoss returns the loss that is in force.
func (o *Options) chooseLoss() (loss.Kind, error) {
	if o.Loss == LeastSquares && o.Weights != nil {
		return loss.Weighted, nil
	}
	return o.Loss.kind()
}

// kind is the one place that tells the losses apart.
func (l Loss) kind() (loss.Kind, error) {
	switch l {
	case LeastSquares:
		return loss.LeastSquares, nil
	case Poisson:
		return loss.Poisson, nil
	case Huber:
		return loss.Huber, nil
	}
	return loss.Kind{}, fmt.Errorf("there is no Loss %d; use LeastSquares, Poisson or Huber", l)
}
