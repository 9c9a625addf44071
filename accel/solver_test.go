package accel_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

func TestEachSweepOfASolverIsAFreshRunAndAllocatesNothing(t *testing.T) {
	const n = 8
	valley := classic.Rosenbrock(n)
	q := precond.GradientStep(valley.Objective, 1e-3)
	mixture := optim.Problem{Objective: optim.ValueFunc(MixtureLoss), Preconditioner: precond.Func(MixtureEM)}
	for _, method := range append(slices.Clip(allMethods), "shifted", "shifted-f4") {
		for _, c := range []struct {
			problem optim.Problem
			x0      []float64
			s       optim.Settings
		}{
			{optim.Problem{Preconditioner: q}, valley.Start, optim.Settings{MaxIterations: 20}},
			{optim.Problem{Objective: valley.Objective}, valley.Start, optim.Settings{MaxEvaluations: 40}},
			{optim.Problem{Objective: valley.Objective, Preconditioner: q}, valley.Start, optim.Settings{MaxSweeps: 15, Scale: tabulate(n, math.Sqrt)}},
			{optim.Problem{Objective: valley.Objective}.WithBounds(nil, filled(n, 0.9)), valley.Start, optim.Settings{MaxIterations: 10}},
			{mixture, MixtureStart, optim.Settings{StepTol: 1e-3}},
		} {
			a := Must(accel.Parse(method))
			solver, dst := precond.Solver(c.problem, a, c.s), make([]float64, len(c.x0))
			for _, factor := range []float64{1, 0.7, 1.1, 1} {
				x := floats.ScaleTo(make([]float64, len(dst)), factor, c.x0)
				want, refusal := optim.Minimize(t.Context(), c.problem, x, a, c.s)
				if err := solver.Apply(dst, x); (err == nil) != (refusal == nil) || err == nil && !slices.Equal(dst, want.X) {
					t.Fatalf("%s, %+v: %v and %v, but a fresh run %v and %v", method, c.s, dst, err, want.X, refusal)
				}
			}
			if solver.Apply(dst, c.x0) == nil && testing.AllocsPerRun(3, func() { _ = solver.Apply(dst, c.x0) }) > 0 {
				t.Errorf("%s, %+v: it allocates", method, c.s)
			}
		}
	}
}

func TestASolverPreconditionsAnother(t *testing.T) {
	inner := optim.Problem{Preconditioner: bratu(1e-4)}
	want := Must(iterate(t, bratu(1e-4), filled(50, 0), "auto", optim.Settings{StepTol: 1e-13}))
	for name, solver := range map[string]optim.Preconditioner{
		"anderson":          precond.Solver(inner, Must(accel.Parse("anderson")), optim.Settings{MaxIterations: 20}),
		"newton":            precond.Solver(inner, Must(accel.Parse("newton-w10")), optim.Settings{MaxIterations: 1}),
		"a user's":          precond.Solver(inner, renamed{accel.Auto{}}, optim.Settings{MaxSweeps: 20}),
		"with a history":    precond.Solver(inner, accel.Auto{}, optim.Settings{MaxSweeps: 10, History: new(optim.History)}),
		"a loose tolerance": precond.Solver(inner, accel.Auto{}, optim.Settings{StepTol: 1e-4}),
	} {
		r := Must(iterate(t, solver, filled(50, 0), "auto", optim.Settings{StepTol: 1e-11}))
		if t.Log(name, r); !r.Status.Converged() || !floats.EqualApprox(r.X, want.X, 1e-6) {
			t.Errorf("%s: %v, %g from the answer", name, r, floats.Distance(r.X, want.X, 2))
		}
	}
}

func TestASolverCanBeSplit(t *testing.T) {
	inParts([]int{0, 20, 20, 50}, func(p part) {
		s := optim.Settings{Split: p.Reducer, MaxIterations: 20}
		solver := precond.Solver(p.of(optim.Problem{Preconditioner: bratu(1e-4)}), Must(accel.Parse("anderson")), s)
		if r := Must(iterate(t, solver, p.own(filled(50, 0)), "auto", optim.Settings{Split: p.Reducer})); !r.Status.Converged() {
			t.Error(r)
		}
	})
}

func TestASolverPassesOnWhatGoesWrong(t *testing.T) {
	short, dst, broken := optim.Settings{MaxIterations: 2}, make([]float64, 50), errors.New("broken")
	solver := precond.Solver(optim.Problem{Preconditioner: tube(1)}, accel.Auto{}, short)
	for _, x := range [][]float64{filled(50, -2), filled(50, math.NaN())} {
		if err := solver.Apply(dst, x); !errors.Is(err, optim.ErrDomain) {
			t.Error(err)
		}
	}
	if err := errors.Join(solver.Apply(dst, filled(50, 0)), solver.Apply(dst[:9], filled(9, 0))); err != nil {
		t.Error(err)
	}
	failing := optim.Problem{Preconditioner: precond.Func(func(_, _ []float64) error { return broken })}
	if err := precond.Solver(failing, accel.Auto{}, short).Apply(dst, filled(50, 0)); !errors.Is(err, broken) || errors.Is(err, optim.ErrDomain) {
		t.Error(err)
	}
	hidden := optim.WithTraits(optim.ValueFunc(MixtureLoss), optim.Traits{})
	if err := precond.Solver(optim.Problem{Objective: hidden, Preconditioner: precond.Func(MixtureEM)}, accel.Auto{}, short).Apply(dst[:3], MixtureStart); err != nil {
		t.Error(err)
	}
	WantError(t, precond.Solver(failing, nil, short).Apply(dst, dst), "is nil")
	WantError(t, precond.Solver(failing, Must(accel.Parse("lbfgs")), short).Apply(dst, dst), "needs a gradient")
}
