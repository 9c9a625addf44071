package cp

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// Options shape a decomposition. The zero value works.
type Options struct {
	// Start is the first model, used as given, with its weights spread evenly
	// over the modes. A nil factor in it comes from Init.
	Start *Model
	// Init makes the first model where Start does not. The default is Random, or
	// SVD if cells are missing, but not almost all. With missing cells, Decompose fits
	// that start with a fading ridge first, so that the model does not run away in them.
	// If most are missing, it also tries both kinds of start briefly, and goes on from the best.
	Init Init
	// Seed fixes the random numbers.
	Seed uint64
	// Labels may have a list for each mode, as a file does. Random starts then go by
	// label, and do not depend on the order of the indices.
	Labels [][]string
	// Starts is the number of runs, of which the best is kept; default 1. All
	// but the first start at random, and are given up once they cannot win. They
	// may run side by side; an observer then sees them mixed, one call at a time.
	Starts int
	// AutoStarts goes on until the best fit has been found several times. Starts
	// is then the cap; default 128.
	AutoStarts bool

	// Loss is what the model minimises; default LeastSquares.
	Loss Loss
	// Threshold is that of the Huber loss, in the data's units. The default is about 1.345
	// standard deviations of the residuals that are no outliers, and [Result.Threshold] tells it.
	Threshold float64
	// Weights has the tensor's shape, and multiplies each cell's part of f. For noise of unlike
	// sizes, give 1/variance. A cell of weight 0 is missing.
	Weights *tensor.Dense
	// Nonnegative keeps the factors at or above zero. Accelerators with a line
	// search are then refused.
	Nonnegative bool
	// NonnegativeModes does the same in these modes alone.
	NonnegativeModes []int
	// Constraints are those on single modes. Accelerators with a line search take only [Smooth].
	Constraints []Constraint
	// Ridge adds Ridge/2 times the squared norms of the factors to f.
	Ridge float64
	// AutoRidge fits with no ridge, and if that finds no best fit, with about the
	// least ridge that does. [Result.Ridge] tells which.
	AutoRidge bool
	// Fixed lists modes whose factors stay as they are in Start. Under a ridge they
	// hold their share of its weights, so the ridge that made a model gives the same scores.
	Fixed []int

	// Sweep is the preconditioner. By default it is [ALS], except that Decompose with
	// accel.Auto takes [TwoLevel] where the shape and the rank make that faster.
	Sweep Sweep

	// Settings are those of each run. With no tolerance among them,
	// [Problem.GradTol] applies.
	Settings optim.Settings
	// Threads bounds the threads used; default GOMAXPROCS. Results do not depend on it.
	Threads int
	// Reducer joins processes that each hold a part of the tensor: a
	// [tensor.Slab], or a [tensor.Sparse] or [tensor.Observed] with entries that no
	// other has. All make the same calls, with the same other options.
	Reducer optim.Reducer
}

func (o *Options) search() fit.Options {
	return fit.Options{Starts: o.Starts, AutoStarts: o.AutoStarts, Threads: o.Threads, Settings: o.Settings}
}

// Init is a way to make a start.
type Init int

// The ways to make a start. Each is scaled to the norm of the data.
const (
	Random Init = iota + 1 // uniform entries
	SVD                    // each unfolding's leading singular vectors
)

func (p *Problem) checkOptions(shape []int) error {
	o, order := &p.options, len(shape)
	if err := cmp.Or(o.search().Check(), fit.CheckRidge(o.Ridge, o.AutoRidge)); err != nil {
		return err
	}
	switch {
	case p.rank < 1 || p.rank > maxRank:
		return fmt.Errorf("the rank is %d; it must be from 1 to %d", p.rank, maxRank)
	case !(o.Threshold >= 0 && kernel.Finite(o.Threshold)):
		return fmt.Errorf("the threshold is %g; it must be finite and not negative", o.Threshold)
	case o.Sweep.twoLevel && o.Sweep.core == nil:
		return errors.New("the accelerator given to TwoLevel is nil; use accel.Auto{}")
	case o.Init < 0 || o.Init > SVD:
		return fmt.Errorf("there is no Init %d; use Random or SVD", o.Init)
	case o.Reducer == nil && p.data.Part.Slab:
		return errors.New("a slab is only part of a tensor, and needs Options.Reducer")
	case o.Reducer != nil && o.Init == SVD:
		return errors.New("a tensor that is spread over processes has no SVD start")
	}
	for _, n := range o.NonnegativeModes {
		if n < 0 || n >= order {
			return fmt.Errorf("mode %d cannot be nonnegative: the modes run from 0 to %d", n, order-1)
		}
	}
	for _, n := range o.Fixed {
		if n < 0 || n >= order {
			return fmt.Errorf("mode %d cannot be fixed: the modes run from 0 to %d", n, order-1)
		}
		if o.Start == nil || n >= len(o.Start.Factors) || o.Start.Factors[n] == nil {
			return fmt.Errorf("mode %d is fixed, so the start must have its factor", n)
		}
	}
	return p.checkCombination(shape)
}
