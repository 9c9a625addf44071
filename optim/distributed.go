package optim

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/nlprec/nlprec/internal/collective"
)

// A Reducer joins processes that work on one problem, each with a part of the
// data or of the variables. Package mpi has one.
type Reducer interface {
	// AllReduce replaces x by its sum over all processes, with the same bits in
	// each. They all call it in the same order, with the same lengths.
	AllReduce(x []float64) error
}

// Sum returns the objective that is the sum of every process's part. All of
// them call [Minimize] on it with the same start, accelerator and limits, and
// get the same result. An error in one part is an error in all.
func Sum(part Objective, r Reducer) TraitObjective {
	return &sum{part: part, reducer: r, partTraits: traitsOf(part)}
}

type sum struct {
	part       Objective
	partTraits Traits
	reducer    Reducer
	message    []float64
	noise      float64
}

func (s *sum) Traits() Traits {
	t := Traits{Project: s.partTraits.Project, Reducer: s.reducer}
	if s.partTraits.Noise != nil {
		t.Noise = func() float64 { return s.noise }
	}
	return t
}

func (s *sum) Evaluate(x, grad []float64) (float64, error) {
	if s.part == nil || s.reducer == nil {
		return 0, errors.New("a sum needs an objective and a reducer, and one is nil")
	}
	clear(grad)
	f, err := s.part.Evaluate(x, grad)
	if errors.Is(err, ErrDomain) {
		f, err = math.NaN(), nil
	}
	noise := 0.0
	if err == nil && s.partTraits.Noise != nil {
		noise = s.partTraits.Noise()
	}
	s.message = append(append(s.message[:0], collective.Flag(err), f, noise), grad...)
	if err := s.reducer.AllReduce(s.message); err != nil {
		return 0, err
	}
	if s.message[0] > 0 {
		return 0, collective.Share(s.reducer, err)
	}
	s.noise = s.message[2]
	copy(grad, s.message[3:])
	return s.message[1], nil
}

// agree ends the run in every process, with one status, if it has ended in any
// for a reason of its own, or if they are no longer at the same x.
func (r *Run) agree(reducer Reducer, x []float64) {
	reasons := [...]Status{Failed, Cancelled, TimeLimit, Stopped}
	sums := r.flags[:]
	clear(sums)
	for i, status := range reasons {
		if r.Ended() && r.ending.status == status {
			sums[i] = 1
		}
	}
	var hash uint64
	for _, v := range x {
		hash = (hash ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
	}
	stamp := sums[len(reasons):]
	collective.Stamp(stamp, hash)

	err := reducer.AllReduce(sums)
	if err == nil && !collective.SameStamps(stamp) {
		err = errors.New("the processes are at different points; they need the same start, options and arithmetic")
	}
	if err != nil {
		r.ending = failure(err)
		return
	}
	for i, status := range reasons {
		if sums[i] == 0 {
			continue
		}
		var own error
		if r.Ended() && r.ending.status == status {
			own = r.ending.err
		}
		switch status {
		case Failed:
			r.ending = failure(collective.Share(reducer, own))
		case Cancelled:
			r.ending = cancellation(cmp.Or(own, context.Canceled))
		case Stopped:
			r.ending = stoppedByObserver()
		default:
			r.ending = limitReached(status)
		}
		return
	}
}
