package optim_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// halving is ½‖x‖² with q(x) = x/2, so that every norm halves in an iteration.
var halving = optim.Problem{
	Objective: optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		copy(grad, x)
		return floats.Dot(x, x) / 2, nil
	}),
	Preconditioner: precond.Func(func(dst, x []float64) error { floats.ScaleTo(dst, 0.5, x); return nil }),
}

// start has norm 1024.
var start = []float64{512, 512, 512, 512}

func TestStoppingRules(t *testing.T) {
	stopAt3 := func(it optim.Iteration, _ []float64) error {
		if it.Index == 3 {
			return optim.ErrStop
		}
		return nil
	}
	for _, c := range []struct {
		settings                        optim.Settings
		status                          optim.Status
		iterations, sweeps, evaluations int
	}{
		{optim.Settings{}, optim.Converged, 37, 37, 38},
		{optim.Settings{GradTol: 1}, optim.Converged, 10, 10, 11},
		{optim.Settings{RelGradTol: 0.125}, optim.Converged, 3, 3, 4},
		{optim.Settings{GradTolPerVar: 1}, optim.Converged, 8, 8, 9},
		{optim.Settings{StepTol: 1}, optim.Converged, 9, 10, 10},
		{optim.Settings{StepTol: 1, GradTol: 256}, optim.Converged, 2, 2, 3},
		{optim.Settings{GradTolInf: 1}, optim.Converged, 9, 9, 10},
		{optim.Settings{StepTolInf: 1}, optim.Converged, 8, 9, 9},
		{optim.Settings{RelStepTol: 0.5}, optim.Converged, 0, 1, 1},
		{optim.Settings{RelFTol: 0.75}, optim.Converged, 1, 1, 2},
		{optim.Settings{RelFTol: 0.74, RelStepTol: 0.49, MaxIterations: 5}, optim.IterationLimit, 5, 6, 6},
		{optim.Settings{MaxIterations: 5}, optim.IterationLimit, 5, 5, 6},
		{optim.Settings{MaxEvaluations: 5}, optim.EvaluationLimit, 4, 5, 5},
		{optim.Settings{MaxSweeps: 5}, optim.SweepLimit, 5, 5, 6},
		{optim.Settings{Observer: stopAt3}, optim.Stopped, 3, 3, 4},
		{optim.Settings{MaxIterations: 50, Unmonitored: true}, optim.IterationLimit, 50, 50, 2},
	} {
		r := Must(optim.Minimize(t.Context(), halving, start, optim.Plain{}, c.settings))
		if r.Status != c.status || r.Iterations != c.iterations || r.Sweeps != c.sweeps || r.Evaluations != c.evaluations ||
			r.GradNorm != math.Ldexp(1024, -c.iterations) || r.F != floats.Dot(r.X, r.X)/2 {
			t.Errorf("%+v: %v", c.settings, r)
		}
	}
	if start[0] != 512 {
		t.Error("the start was changed")
	}
}

func TestTimeLimit(t *testing.T) {
	s := optim.Settings{MaxTime: time.Millisecond, Observer: func(optim.Iteration, []float64) error {
		time.Sleep(2 * time.Millisecond)
		return nil
	}}
	if r := Must(optim.Minimize(t.Context(), halving, start, optim.Plain{}, s)); r.Status != optim.TimeLimit || r.GradNorm != 1024 {
		t.Error(r)
	}
}

func TestObserverSeesTheTrace(t *testing.T) {
	var seen []float64
	s := optim.Settings{Trace: true, MaxIterations: 3, Observer: func(it optim.Iteration, x []float64) error {
		seen = append(seen, it.GradNorm, 2*x[0])
		return nil
	}}
	r := Must(optim.Minimize(t.Context(), halving, start, optim.Plain{}, s))
	if want := []float64{1024, 1024, 512, 512, 256, 256, 128, 128}; !slices.Equal(seen, want) || len(r.Trace) != 4 || r.Trace[3].GradNorm != 128 {
		t.Errorf("saw %v and traced %v", seen, r.Trace)
	}
	full := errors.New("disk full")
	s.Observer = func(optim.Iteration, []float64) error { return full }
	if r, err := optim.Minimize(t.Context(), halving, start, optim.Plain{}, s); !errors.Is(err, full) || r.Status != optim.Failed {
		t.Error(r, err)
	}
}

func TestDefaultRuleAtAnyScale(t *testing.T) {
	p := classic.Quadratic(3)
	for _, scale := range []float64{1e-30, 1, 1e30} {
		f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
			v, err := p.Objective.Evaluate(x, grad)
			floats.Scale(scale, grad)
			return scale * v, err
		})
		r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f}, p.Start, optim.Plain{}, optim.Settings{}))
		if !r.Status.Converged() || !floats.EqualApprox(r.X, []float64{1, 1, 1}, 1e-7) {
			t.Errorf("scale %g: %v at %v", scale, r, r.X)
		}
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	minimize := func(p optim.Problem, x0 []float64, a optim.Accelerator, s optim.Settings) error {
		return ErrorOf(optim.Minimize(context.Background(), p, x0, a, s))
	}
	plain, none := optim.Plain{}, optim.Settings{}
	silent := optim.ObjectiveFunc(func(x, _ []float64) (float64, error) { return x[0], nil })
	leaving := precond.Func(func(dst, x []float64) error { floats.ScaleTo(dst, math.Sqrt(x[0]-300)/20, x); return nil })
	for words, err := range map[string]error{
		"accelerator is nil":      minimize(halving, start, nil, none),
		"neither":                 minimize(optim.Problem{}, start, plain, none),
		"start is empty":          minimize(halving, nil, plain, none),
		"entry 1 of the start":    minimize(halving, []float64{0, math.NaN()}, plain, none),
		"Settings.GradTol is -1":  minimize(halving, start, plain, optim.Settings{GradTol: -1}),
		"MaxSweeps":               minimize(halving, start, plain, optim.Settings{MaxSweeps: -1}),
		"set Settings.StepTol":    minimize(optim.Problem{Preconditioner: halving.Preconditioner}, start, plain, optim.Settings{GradTol: 1}),
		"set Settings.GradTol":    minimize(optim.Problem{Objective: halving.Objective}, start, plain, optim.Settings{StepTol: 1}),
		"tolerance is on f":       minimize(optim.Problem{Preconditioner: halving.Preconditioner}, start, plain, optim.Settings{RelFTol: 1}),
		"3 lower bounds for 4":    minimize(halving.WithBounds(start[:3], nil), start, plain, none),
		"variable 1 is NaN":       minimize(halving.WithBounds(nil, []float64{0, math.NaN(), 0, 0}), start, plain, none),
		"above its upper bound 0": minimize(halving.WithBounds(start, make([]float64, 4)), start, plain, none),
		"projection is nil":       minimize(halving.WithProjection(nil), start, plain, none),
		"InPlace is nil":          minimize(optim.Problem{Preconditioner: precond.InPlace(nil)}, start, plain, none),
		"needs a gradient":        minimize(optim.Problem{Objective: optim.ValueFunc(MixtureLoss)}, MixtureStart, plain, none),
		"optim.ValueFunc":         minimize(optim.Problem{Objective: silent}, start, plain, none),
		"ObjectiveFunc is nil":    minimize(optim.Problem{Objective: optim.ObjectiveFunc(nil)}, start, plain, none),
		"Func is nil":             minimize(optim.Problem{Preconditioner: precond.Func(nil)}, start, plain, none),
		"at the start is not":     minimize(optim.Problem{Preconditioner: leaving}, []float64{1}, plain, none),
	} {
		WantError(t, err, words)
	}
}

func TestWrappedValueFunc(t *testing.T) {
	f := optim.ObjectiveFunc(optim.ValueFunc(MixtureLoss).Evaluate)
	p := optim.Problem{Objective: f, Preconditioner: precond.Func(MixtureEM)}
	// The count for plain EM is the published one.
	if r := Must(optim.Minimize(t.Context(), p, MixtureStart, optim.Plain{}, optim.Settings{StepTol: 1e-8})); r.Sweeps != 2909 || !Near(r.F, MixtureMinimum, 1e-11) {
		t.Error(r)
	}
}

func TestCheckGradient(t *testing.T) {
	p := classic.Rosenbrock(4)
	if err := optim.CheckGradient(p.Objective, p.Start); err != nil {
		t.Error(err)
	}
	wrong := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		f, err := p.Objective.Evaluate(x, grad)
		if grad != nil {
			grad[2] *= 1.001
		}
		return f, err
	})
	WantError(t, optim.CheckGradient(wrong, p.Start), "entry 2")
	if err := optim.CheckGradient(optim.ValueFunc(MixtureLoss), MixtureStart); !errors.Is(err, optim.ErrNoGradient) {
		t.Error(err)
	}
}

func TestCheckGradientOnUnlikeScales(t *testing.T) {
	for _, x := range [][]float64{{0.5, 2e6}, {0, 2e6}, {1e-9, 3e6}, {0.5, 0}} {
		for wrong := -1; wrong < 2; wrong++ {
			f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
				if grad != nil {
					grad[0], grad[1] = 2*x[0]/(1+x[0]*x[0]), 2*(x[1]/1e6-1)/1e6
					if wrong >= 0 {
						grad[wrong] += []float64{0.01, 1e-6}[wrong]
					}
				}
				return math.Log1p(x[0]*x[0]) + math.Pow(x[1]/1e6-1, 2), nil
			})
			if err := optim.CheckGradient(f, x); (err != nil) != (wrong >= 0) {
				t.Errorf("at %v with entry %d wrong: %v", x, wrong, err)
			}
		}
	}
}

// leap moves x by 2^k sweeps in iteration k.
type leap struct{}

func (leap) String() string { return "leap" }

func (leap) Start(*optim.Run) (optim.Step, error) {
	length := 1.0
	return func(next, cur *optim.Point) { length *= 2; next.SetAlong(cur, -length, cur.PrecondGrad()) }, nil
}

func TestEachEndingHasItsReason(t *testing.T) {
	onward := optim.Problem{Preconditioner: precond.Func(func(dst, x []float64) error { dst[0] = x[0] + 1; return nil })}
	for _, c := range []struct {
		status optim.Status
		words  string
		result optim.Result
	}{
		{optim.Converged, "The gradient is within the tolerance of 1.", Must(optim.Minimize(t.Context(), halving, start, optim.Plain{}, optim.Settings{GradTol: 1}))},
		{optim.SweepLimit, "raise Settings.MaxSweeps", Must(optim.Minimize(t.Context(), halving, start, optim.Plain{}, optim.Settings{MaxSweeps: 2}))},
		{optim.Diverged, "check that q has a fixed point", Must(optim.Minimize(t.Context(), onward, []float64{0}, leap{}, optim.Settings{}))},
		{optim.IterationLimit, "MaxIterations", Must(optim.Minimize(t.Context(), onward, []float64{0}, optim.Plain{}, optim.Settings{RelStepTol: 1e-2}))},
		{optim.Stalled, "rounding hides steps of 22.2", Must(optim.Minimize(t.Context(), onward, []float64{1e17}, optim.Plain{}, optim.Settings{}))},
	} {
		if r := c.result; r.Status != c.status || !strings.Contains(r.Reason, c.words) || !strings.HasSuffix(r.String(), r.Reason) || strings.Contains(r.String(), "NaN") {
			t.Errorf("want %v: %v", c.status, r)
		}
	}
}
