package optim

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"

	"github.com/nlprec/nlprec/internal/collective"
)

// Under [Settings.Split] every number that a decision rests on is a sum over all processes, which the
// run's space makes. What only one process knows is a reason to stop: an error, its clock, its
// observer. It raises the space's alarm and goes on, and all stop at the next sum.

const splitMethods = "auto, shifted, anderson, nesterov, lbfgs, newton or plain"

// checkSplit refuses what cannot go with a split x.
func (r *Run) checkSplit() error {
	switch {
	case r.settings.Split == nil:
		return nil
	case r.projects():
		return errors.New("a projection cannot go with Settings.Split, as it needs the whole x; bounds can")
	case r.traits.Reducer != nil:
		return errors.New("an objective with a Reducer, such as a Sum, has the whole x in each process, and cannot go with Settings.Split")
	}
	return nil
}

// join is the first message among the processes, in which each brings any error in its
// input. They learn the number of variables, and check that they are to make the same run.
func (r *Run) join(a Accelerator, own error) error {
	const failed, variables, bounded, stamp = 0, 1, 2, 3
	split := r.settings.Split
	if split == nil {
		return own
	}
	sums := make([]float64, stamp+collective.StampLength)
	sums[failed], sums[variables] = collective.Flag(own), float64(r.dim)
	if r.constraint.bounded() {
		sums[bounded] = 1
	}
	collective.Stamp(sums[stamp:], r.fingerprint(a))
	switch err := split.AllReduce(sums); {
	case err != nil:
		return errors.Join(own, err)
	case sums[failed] > 0:
		return collective.Share(split, own)
	case !collective.SameStamps(sums[stamp:]):
		return errors.New("the processes differ in their accelerator, tolerances, limits or History, or in which of f, its gradient and q they have")
	}
	if sums[bounded] > 0 && !r.constraint.bounded() {
		r.constraint.openBounds(r.dim)
	}
	r.traits.Line = nil // whose values would be each process's own
	r.space.Join(split, int(min(sums[variables], math.MaxInt>>1)), r.onAlarm)
	return nil
}

// fingerprint is a hash of all that must be the same in every process.
func (r *Run) fingerprint(a Accelerator) uint64 {
	s, hash := r.settings, fnv.New64a()
	fmt.Fprintln(hash, a, r.HasObjective(), r.gradient, r.HasPreconditioner(), r.kit.AnyRoot, r.traits.Noise != nil, s.Unmonitored,
		s.GradTol, s.RelGradTol, s.GradTolPerVar, s.GradTolInf, s.StepTol, s.RelStepTol, s.StepTolInf, s.RelFTol,
		s.MaxIterations, s.MaxEvaluations, s.MaxSweeps)
	if s.History != nil {
		kept := s.History.kept.State()
		fmt.Fprintln(hash, kept.Count, kept.Unit, kept.Beta, kept.Mu, kept.LastStep)
	}
	return hash.Sum64()
}

// agreeOn returns an error in all processes if there is one in any.
func (r *Run) agreeOn(err error) error {
	if r.settings.Split == nil {
		return err
	}
	return collective.Agree(r.settings.Split, err)
}

// stop ends the run for a reason that other processes may not have.
func (r *Run) stop(e ending) {
	switch {
	case r.settings.Split == nil:
		r.end(e)
	case !r.Ended() && !r.wish.exists():
		r.wish = e
		r.space.Alarm()
	}
}

func (r *Run) onAlarm(broken error) {
	if broken != nil {
		r.ending = failure(broken)
		return
	}
	if r.wish.exists() {
		r.ending = r.wish
	}
	r.agree(r.settings.Split, nil)
}

// sameInAll returns the mean of the values that the processes have for f and its noise. They
// should all have the same, but their rounding may not lead them apart.
func (r *Run) sameInAll(f, noise float64) (meanF, meanNoise float64) {
	const rounding = 1e-9
	if r.settings.Split == nil {
		return f, noise
	}
	sums := [...]float64{1, f, noise}
	r.space.Sum(sums[:])
	meanF, meanNoise = sums[1]/sums[0], sums[2]/sums[0]
	if math.Abs(f-meanF) > rounding*max(math.Abs(meanF), r.largestF) {
		r.fail(fmt.Errorf("objective: f is %g in one process, and %g on average; under Settings.Split each returns the whole f, so add up their shares", f, meanF))
	}
	return meanF, meanNoise
}
