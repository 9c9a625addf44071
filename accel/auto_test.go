package accel_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// watchDescent fails the test if f ever rises by more than rounding.
func watchDescent(t *testing.T) func(optim.Iteration, []float64) error {
	last := math.Inf(1)
	return func(it optim.Iteration, _ []float64) error {
		if it.F > last+1e-10*math.Abs(last) {
			t.Errorf("f rose from %v to %v in iteration %d", last, it.F, it.Index)
		}
		last = it.F
		return nil
	}
}

func TestAutoOnThePoissonMixture(t *testing.T) {
	p := optim.Problem{Objective: optim.ValueFunc(MixtureLoss), Preconditioner: precond.Func(MixtureEM)}
	for _, f := range []optim.Objective{p.Objective, nil} {
		r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: p.Preconditioner}, MixtureStart, accel.Auto{}, optim.Settings{StepTol: 1e-8}))
		if t.Log(r); !r.Status.Converged() || r.Sweeps > 36 || !floats.EqualApprox(r.X, MixtureEstimate, 1e-5) {
			t.Error(r, r.X)
		}
	}
	rng := nprand.New(1)
	for range 100 {
		x0 := []float64{rng.Uniform(), 6 * rng.Uniform(), 6 * rng.Uniform()}
		r := Must(optim.Minimize(t.Context(), p, x0, accel.Auto{}, optim.Settings{StepTol: 1e-8, Observer: watchDescent(t)}))
		if !r.Status.Converged() || !Near(r.F, MixtureMinimum, 1e-10) {
			t.Errorf("from %v: %v", x0, r)
		}
	}
}

func TestAutoSurvivesABadPreconditioner(t *testing.T) {
	bowl := classic.Quadratic(6)
	walled := altered(bowl.Objective, func(f float64, _ []float64) (float64, error) {
		if f > 30 {
			return math.NaN(), nil
		}
		return f, nil
	})
	value := optim.ValueFunc(func(x []float64) (float64, error) { return walled(x, nil) })
	overshoots := precond.GradientStep(bowl.Objective, 5)
	for name, p := range map[string]optim.Problem{
		"overshoots":         {Objective: walled, Preconditioner: overshoots},
		"overshoots, f only": {Objective: value, Preconditioner: overshoots},
		"goes uphill":        {Objective: walled, Preconditioner: precond.Linear(walled, func(dst, g []float64) error { floats.ScaleTo(dst, -1, g); return nil })},
		"gives NaN":          {Objective: walled, Preconditioner: precond.Func(func(dst, _ []float64) error { dst[0] = math.NaN(); return nil })},
	} {
		r, err := optim.Minimize(t.Context(), p, bowl.Start, accel.Auto{}, optim.Settings{Observer: watchDescent(t)})
		if err != nil || !r.Status.Converged() || !Near(r.F, 1, 1e-12) {
			t.Errorf("q %s: %v, %v", name, r, err)
		}
	}
}

func TestAutoShortensItsWindowOnALargeProblem(t *testing.T) {
	NeedSpeed(t)
	if math.MaxInt < 1<<40 {
		t.Skip("needs a gigabyte")
	}
	const n = 4_000_000
	bowl, halve := classic.Quadratic(n), entrywise(func(x float64) float64 { return (x + 1) / 2 })
	for most, p := range map[float64]optim.Problem{34: {Preconditioner: halve}, 38.1: {Objective: bowl.Objective, Preconditioner: halve}} {
		bytes := Allocated(func() {
			Must(optim.Minimize(t.Context(), p, bowl.Start, accel.Auto{}, optim.Settings{MaxIterations: 1}))
		})
		if vectors := bytes / (8 * n); vectors > most {
			t.Errorf("%.2f vectors, not %g", vectors, most)
		}
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	const n = 100_001
	bowl := classic.Quadratic(n)
	q := precond.GradientStep(bowl.Objective, 1.0/n)
	for _, p := range []optim.Problem{{Preconditioner: q}, {Objective: bowl.Objective, Preconditioner: q}} {
		for _, method := range []string{"auto", "anderson-w3", "shifted-w3"} {
			run := func(threads int) optim.Result {
				return Must(optim.Minimize(t.Context(), p, bowl.Start, Must(accel.Parse(method)), optim.Settings{MaxIterations: 12, Threads: threads}))
			}
			if one, all := run(1), run(0); !slices.Equal(one.X, all.X) || !(floats.Sum(one.X) > 0.9*n) {
				t.Errorf("%s: %v on one thread, and %v on all", method, one, all)
			}
		}
	}
}
