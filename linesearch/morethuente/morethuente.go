// Package morethuente finds a step α that meets the strong Wolfe conditions
//
//	φ(α) ≤ φ(0) + Decrease·α·φ′(0)   and   |φ′(α)| ≤ Curvature·|φ′(0)|
//
// by the method of Moré and Thuente, "Line search algorithms with guaranteed
// sufficient decrease", ACM TOMS 20 (1994).
package morethuente

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Options tune a search. A zero field takes its default.
type Options struct {
	Decrease       float64 // in (0, 1); default 1e-4
	Curvature      float64 // in (0, 1); default 1e-2
	FirstStep      float64 // default 1
	MinStep        float64 // default 1e-15·FirstStep
	MaxStep        float64 // default 1e15·FirstStep
	MaxEvaluations int     // default 20
}

func (o Options) withDefaults() Options {
	o.Decrease = cmp.Or(o.Decrease, 1e-4)
	o.Curvature = cmp.Or(o.Curvature, 1e-2)
	o.FirstStep = cmp.Or(o.FirstStep, 1)
	o.MinStep = cmp.Or(o.MinStep, 1e-15*o.FirstStep)
	o.MaxStep = cmp.Or(o.MaxStep, 1e15*o.FirstStep)
	o.MaxEvaluations = cmp.Or(o.MaxEvaluations, 20)
	return o
}

// Validate returns an error that names an option out of range, if there is one.
func (o Options) Validate() error {
	switch o = o.withDefaults(); {
	case !(0 < o.Decrease && o.Decrease < 1):
		return fmt.Errorf("line search: Decrease is %g; it must lie in (0, 1)", o.Decrease)
	case !(0 < o.Curvature && o.Curvature < 1):
		return fmt.Errorf("line search: Curvature is %g; it must lie in (0, 1)", o.Curvature)
	case !(0 < o.FirstStep && finite(o.FirstStep)):
		return fmt.Errorf("line search: FirstStep is %g; it must be positive and finite", o.FirstStep)
	case !(0 <= o.MinStep && o.MinStep <= o.MaxStep):
		return fmt.Errorf("line search: MinStep is %g and MaxStep %g; they must be positive and in order", o.MinStep, o.MaxStep)
	case o.MaxEvaluations < 0:
		return fmt.Errorf("line search: MaxEvaluations is %d; it cannot be negative", o.MaxEvaluations)
	}
	return nil
}

// Func returns φ and φ′ at a step. A value that is not finite means that the
// step is too long; an error ends the search.
type Func func(step float64) (f, slope float64, err error)

// Result is the outcome of a search.
type Result struct {
	Step, F, Slope float64 // α, φ(α) and φ′(α)
	Evaluations    int     // calls of φ
	// Wolfe tells whether Step meets the conditions. If not, Step gave the
	// lowest φ that the search met, and may be 0.
	Wolfe bool
}

// A sample is φ and φ′ at one step.
type sample struct{ step, f, slope float64 }

// tilted returns the sample of φ(α) − α·slope.
func (s sample) tilted(slope float64) sample {
	return sample{s.step, s.f - s.step*slope, s.slope - slope}
}

// Search minimises phi roughly, given f0 = φ(0) and slope0 = φ′(0). A slope
// that is not negative gives step 0 with no evaluation.
func Search(phi Func, f0, slope0 float64, o Options) (Result, error) {
	result := Result{F: f0, Slope: slope0}
	if err := o.Validate(); err != nil {
		return result, err
	}
	if phi == nil {
		return result, errors.New("line search: the function is nil")
	}
	if !(slope0 < 0) || !finite(f0) || !finite(slope0) {
		return result, nil
	}
	o = o.withDefaults()
	origin := sample{0, f0, slope0}
	in := interval{best: origin, other: origin}
	wanted := o.Decrease * slope0
	firstStage := true
	width, widthBefore := o.MaxStep-o.MinStep, 2*(o.MaxStep-o.MinStep)
	wall, retreat := math.Inf(1), 0.5 // the shortest step that was not finite

	for step := o.FirstStep; result.Evaluations < o.MaxEvaluations; {
		if step >= wall {
			step = (in.best.step + wall) / 2
		}
		step = min(max(step, o.MinStep), o.MaxStep)
		f, slope, err := phi(step)
		if err != nil {
			return result, err
		}
		result.Evaluations++
		if !finite(f) || !finite(slope) {
			if step == o.MinStep || step < in.best.step {
				break
			}
			wall, step = step, in.best.step+retreat*(step-in.best.step)
			retreat /= 2
			continue
		}
		retreat = 0.5

		decreased := f <= f0+step*wanted
		result.Wolfe = decreased && math.Abs(slope) <= -o.Curvature*slope0
		if result.Wolfe || f < result.F {
			result.Step, result.F, result.Slope = step, f, slope
		}
		if result.Wolfe ||
			step == o.MaxStep && decreased && slope <= wanted ||
			step == o.MinStep && (!decreased || slope >= wanted) {
			break
		}

		// Until a step has decreased φ enough and flattened it, the search
		// works on φ less the line of sufficient decrease.
		firstStage = firstStage && !(decreased && slope >= min(o.Decrease, o.Curvature)*slope0)
		tilt := 0.0
		if firstStage && !decreased && f <= in.best.f {
			tilt = wanted
		}
		step = in.update(sample{step, f, slope}, tilt)

		if in.bracketed {
			lo, hi := in.ends()
			if hi-lo >= shrink*widthBefore || math.IsNaN(step) {
				step = (lo + hi) / 2
			}
			width, widthBefore = hi-lo, width
			if step <= lo || step >= hi || hi-lo <= 1e-15*hi {
				break // rounding prevents progress
			}
		} else if math.IsNaN(step) {
			break
		}
	}
	return result, nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
