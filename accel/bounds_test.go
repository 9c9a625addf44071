package accel_test

import (
	"errors"
	"fmt"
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

// policed fails the test if f sees a point outside the bounds.
func policed(t *testing.T, f optim.Objective, lower, upper []float64) optim.ObjectiveFunc {
	return func(x, grad []float64) (float64, error) {
		for i, v := range x {
			if !(lower[i] <= v && v <= upper[i]) {
				t.Fatalf("entry %d is %v, outside [%v, %v]", i, v, lower[i], upper[i])
			}
		}
		return f.Evaluate(x, grad)
	}
}

func TestAutoWithBoundsMatchesSciPy(t *testing.T) {
	var overSciPy geometricMean
	rows := Rows(Reference("lbfgsb.csv"))
	for k, b := range BoundedProblems() {
		p := optim.Problem{Objective: policed(t, b.Objective, b.Lower, b.Upper)}.WithBounds(b.Lower, b.Upper)
		r, want := Must(optim.Minimize(t.Context(), p, b.Start, accel.Auto{}, optim.Settings{GradTolInf: 1e-5})), rows[k].Number("f")
		if t.Logf("%-22s %4d evaluations, SciPy %4s", b.Name, r.Evaluations, rows[k]["evaluations"]); !r.Status.Converged() || r.F > want+1e-6*max(1, math.Abs(want)) {
			t.Errorf("%s: %v; SciPy has f = %v", b.Name, r, want)
		}
		overSciPy.add(float64(r.Evaluations) / rows[k].Number("evaluations"))
		if r := Must(optim.Minimize(t.Context(), p, b.Start, accel.Auto{}, optim.Settings{})); !r.Status.Converged() {
			t.Errorf("%s to the default tolerance: %v", b.Name, r)
		}
	}
	if t.Logf("%.2f of SciPy's evaluations", overSciPy.value()); overSciPy.value() > 1.2 {
		t.Fail()
	}
}

func TestEveryFormKeepsToBounds(t *testing.T) {
	inf, bowl := math.Inf(1), classic.Quadratic(5)
	lower, upper, want := []float64{2, -inf, -1, 3, -inf}, []float64{inf, 0.25, 4, 3, inf}, []float64{2, 0.25, 1, 3, 1}
	f := policed(t, bowl.Objective, lower, upper)
	q := precond.GradientStep(f, 0.05)
	for form, p := range map[string]optim.Problem{
		"q": {Preconditioner: q}, "fq": {Objective: withoutGradient(f), Preconditioner: q}, "fgq": {Objective: f, Preconditioner: q}, "fg": {Objective: f},
	} {
		clamp := func(x []float64) {
			for i := range x {
				x[i] = min(max(x[i], lower[i]), upper[i])
			}
		}
		for _, p := range []optim.Problem{p.WithBounds(lower, upper), p.WithBounds(lower, nil).WithBounds(nil, upper), p.WithProjection(clamp)} {
			for _, method := range gradientFree {
				r := Must(optim.Minimize(t.Context(), p, []float64{-5, 5, -5, 5, 5}, Must(accel.Parse(method)), optim.Settings{}))
				if !r.Status.Converged() || !floats.EqualApprox(r.X, want, 1e-6) {
					t.Errorf("%s, %s: %v at %v", form, method, r, r.X)
				}
			}
			WantError(t, ErrorOf(optim.Minimize(t.Context(), p, want, Must(accel.Parse("ncg")), optim.Settings{})), "use auto")
		}
	}
	if err := optim.CheckGradient(optim.Problem{Objective: f}.WithBounds(lower, upper).Objective, want); err != nil {
		t.Error(err)
	}
}

func TestAWrongGradientWithinBounds(t *testing.T) {
	bowl := classic.Quadratic(5)
	f := altered(bowl.Objective, func(f float64, grad []float64) (float64, error) { floats.AddConst(0.5, grad); return f, nil })
	p := optim.Problem{Objective: f}.WithBounds(nil, []float64{0.2, 5, 5, 5, 5})
	if r := Must(optim.Minimize(t.Context(), p, bowl.Start, accel.Auto{}, optim.Settings{})); r.Status != optim.BadGradient {
		t.Error(r)
	}
}

// mixtureWeights is EM for the weights of normal laws on a grid, with no guard. Most end at 0.
func mixtureWeights(seed uint32) (p optim.Problem, x0 []float64) {
	const points, grid = 150, 20
	rng, densities := nprand.New(seed), make([][]float64, points)
	for i := range densities {
		y := rng.Normal() + []float64{0, 0, 0, 2, -3}[i%5]
		for j := range grid {
			densities[i] = append(densities[i], math.Exp(-math.Pow(y+5-10*float64(j)/(grid-1), 2)/2))
		}
	}
	f := func(x, grad []float64) (float64, error) {
		f := points * floats.Sum(x)
		for j := range grad {
			grad[j] = points
		}
		for _, density := range densities {
			mixed := floats.Dot(density, x)
			if f -= math.Log(mixed); grad != nil {
				floats.AddScaled(grad, -1/mixed, density)
			}
		}
		return f, nil
	}
	return optim.Problem{Objective: optim.ObjectiveFunc(f), Preconditioner: mapOf(func(dst, x []float64) {
		clear(dst)
		for _, density := range densities {
			floats.AddScaled(dst, 1/(points*floats.Dot(density, x)), density)
		}
		floats.Mul(dst, x)
	})}, slices.Repeat([]float64{1.0 / grid}, grid)
}

func TestMixtureWeightsUnderBounds(t *testing.T) {
	for seed := range uint32(40) {
		whole, x0 := mixtureWeights(seed)
		zero := make([]float64, len(x0))
		least := Must(optim.Minimize(t.Context(), optim.Problem{Objective: whole.Objective}.WithBounds(zero, nil), x0, accel.Auto{}, optim.Settings{})).F
		for _, f := range []optim.Objective{nil, withoutGradient(whole.Objective), whole.Objective} {
			p := optim.Problem{Objective: f, Preconditioner: whole.Preconditioner}.WithBounds(zero, nil)
			r := Must(optim.Minimize(t.Context(), p, x0, accel.Auto{}, optim.Settings{StepTol: 1e-7}))
			if got := Must(whole.Objective.Evaluate(r.X, nil)); !r.Status.Converged() || r.Sweeps > 600 || floats.Min(r.X) < 0 || !Near(got, least, 1e-6) {
				t.Errorf("seed %d with %T: f is %v, not %v: %v", seed, f, got, least, r)
			}
		}
	}
}

func TestErrDomainRefusesAStep(t *testing.T) {
	problem := instances()["npmle-em"][0]
	strict := precond.Func(func(dst, x []float64) error {
		if floats.Min(x) < 0 {
			return fmt.Errorf("a negative weight: %w", optim.ErrDomain)
		}
		return problem.Preconditioner.Apply(dst, x)
	})
	for _, method := range []string{"auto", "anderson", "nesterov", "squarem"} {
		s := optim.Settings{StepTol: problem.StepTol}
		got, want := Must(iterate(t, strict, problem.Start, method, s)), Must(iterate(t, problem.Preconditioner, problem.Start, method, s))
		if !got.Status.Converged() || !slices.Equal(got.X, want.X) {
			t.Errorf("%s: %v, but with NaN %v", method, got, want)
		}
	}
	_, err := iterate(t, strict, floats.ScaleTo(slices.Clone(problem.Start), -1, problem.Start), "auto", optim.Settings{})
	if WantError(t, err, "at the start is not finite: a negative weight"); !errors.Is(err, optim.ErrDomain) {
		t.Error(err)
	}
}

func TestGuardedIterationsDoNotAllocate(t *testing.T) {
	bowl := classic.Quadratic(2000)
	q, upper := precond.GradientStep(bowl.Objective, 5e-4), slices.Repeat([]float64{0.5, 2}, 1000)
	unused := make([]float64, 2000)
	value := optim.ValueFunc(func(x []float64) (float64, error) { return bowl.Objective.Evaluate(x, unused) })
	for _, p := range []optim.Problem{{Preconditioner: q}, {Objective: value, Preconditioner: q}, {Objective: bowl.Objective}} {
		for _, p := range []optim.Problem{p, p.WithBounds(nil, upper)} {
			for _, method := range []string{"auto", "anderson", "nesterov", "squarem"} {
				if n := SteadyAllocations(t, p, bowl.Start, Must(accel.Parse(method)), 3, 30); n != 0 {
					t.Errorf("%s on %T: %d allocations", method, p.Objective, n)
				}
			}
		}
	}
}
