package optim

import (
	"errors"
	"fmt"
	"math"

	"github.com/nlprec/nlprec/linesearch/morethuente"
)

// A Line is f along from + step·dir. Its trials count as evaluations. It needs
// [Run.CheckLineSearch] to pass, and is good until another point is evaluated
// or swept.
type Line struct {
	dst, from *Point
	dir       []float64
	slope     float64
	fast      LineFunc
	tried     float64 // the last step, or NaN
}

// Line returns the line from one point along dir. Its trials, and the step that
// is taken, go to dst, which is another point.
func (r *Run) Line(dst, from *Point, dir []float64) Line {
	l := Line{dst: dst, from: from, dir: dir, slope: math.NaN(), tried: math.NaN()}
	if err := r.CheckLineSearch(); err != nil {
		r.fail(err)
	} else if dst.fits(dir) {
		l.slope = r.space.Dot(from.Grad(), dir)
	}
	return l
}

// Slope returns the derivative at step 0, which is negative if dir descends.
func (l *Line) Slope() float64 { return l.slope }

// Try returns the change of f at a step, like [Run.Rise], and its slope there.
func (l *Line) Try(step float64) (rise, slope float64) {
	r := l.dst.run
	if r.traits.Line != nil && l.fast == nil && !r.Ended() {
		var err error
		if l.fast, err = r.traits.Line(l.from.x, l.dir); err != nil {
			r.fail(fmt.Errorf("objective: %w", err))
		}
	}
	l.tried = step
	if r.Ended() || l.fast != nil && !r.spendEvaluation() {
		return math.NaN(), math.NaN()
	}
	if l.fast != nil {
		return l.fast(step)
	}

	l.dst.SetAlong(l.from, step, l.dir)
	if !l.dst.valid() {
		return math.Inf(1), math.NaN()
	}
	rise, slope = l.dst.f-l.from.f, r.space.Dot(l.dst.grad, l.dir)
	if !r.standsOut(rise, l.from) {
		// The trapezoid rule turns the Wolfe conditions into Hager and Zhang's
		// approximate ones.
		rise = step * (l.slope + slope) / 2
	}
	return rise, slope
}

// Take moves dst to a step. After a trial of that step, this costs nothing more.
func (l *Line) Take(step float64) {
	switch {
	case step == 0:
		l.dst.CopyFrom(l.from)
	case l.fast != nil || step != l.tried:
		l.dst.SetAlong(l.from, step, l.dir)
		l.dst.paid = step == l.tried
	}
}

var errEnded = errors.New("the run has ended")

// Search takes and returns the step that the Moré–Thuente search finds. That is
// 0 if no step lowers f.
func (l *Line) Search(o morethuente.Options) float64 {
	r := l.dst.run
	found, err := morethuente.Search(func(step float64) (float64, float64, error) {
		rise, slope := l.Try(step)
		if r.Ended() {
			return 0, 0, errEnded
		}
		return rise, slope, nil
	}, 0, l.slope, o)
	if err != nil {
		r.fail(err)
	}
	// A failed search must show its gain in f itself: the slopes may be wrong.
	if !found.Wolfe && l.fast == nil && -found.F <= r.noise(l.from) {
		found.Step = 0
	}
	l.Take(found.Step)
	return found.Step
}
