package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// The first call of f and of q is watched for slips that would end the run at a
// wrong point with no sign of trouble.

// unstored marks the entries that a call has not stored. It is too small to
// disturb a function that adds to them, and too odd to be what one underflows to.
const unstored = 0xa5c3e9b7d13 * math.SmallestNonzeroFloat64

func (r *Run) evaluateFirst(x, grad []float64) (f float64, err error) {
	missed, err := r.watch(grad, x, func() (err error) {
		f, err = r.problem.Objective.Evaluate(x, grad)
		return err
	})
	switch {
	case errors.Is(err, errChangedX):
		err = fmt.Errorf("%w; work on a copy", err)
	case err == nil && r.gradient && missed.all && !notFinite(f):
		err = errors.New("it stored nothing in grad; if it has no gradient, make it an optim.ValueFunc")
	}
	return f, err
}

func (r *Run) sweepFirst(q func(dst, x []float64) error, dst, x []float64) error {
	missed, err := r.watch(dst, x, func() error { return q(dst, x) })
	switch {
	case errors.Is(err, errChangedX):
		return fmt.Errorf("%w; copy x to dst and work there, or use precond.InPlace", err)
	case err != nil || slices.ContainsFunc(dst, notFinite):
		return err
	case missed.all:
		return errors.New("it stored nothing in dst, where q(x) belongs; dst = … changes only the slice header, so use copy(dst, …)")
	case missed.nonzero >= 0: // an entry that starts at 0 stays so, as its author means it to
		return fmt.Errorf("it did not store entry %d of dst; an entry that q leaves as it is has to be copied from x", missed.nonzero)
	}
	return nil
}

var errChangedX = errors.New("it changed x, which it may only read")

// omissions are the entries that a call has not stored.
type omissions struct {
	all     bool // and there are some
	nonzero int  // the first one where x is not 0, or −1
}

// watch makes a call that should fill out from x. What it omits becomes 0, and if
// it changes x, x is put back.
func (r *Run) watch(out, x []float64, call func() error) (missed omissions, err error) {
	for i := range out {
		out[i] = unstored
	}
	copy(r.scratch, x)
	err = call()
	if !slices.Equal(x, r.scratch) {
		copy(x, r.scratch)
		err = errors.Join(err, errChangedX)
	}
	missed = omissions{all: len(out) > 0, nonzero: -1}
	for i, v := range out {
		if v != unstored || x[i] == unstored {
			missed.all = false
			continue
		}
		out[i] = 0
		if x[i] != 0 && missed.nonzero < 0 {
			missed.nonzero = i
		}
	}
	return missed, err
}
