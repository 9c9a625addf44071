package classic_test

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/classic"
)

func Example() {
	p := classic.Rosenbrock(2)
	f, _ := p.Objective.Evaluate(p.Start, nil)
	fmt.Printf("%s: f(%v) = %.1f\n", p.Name, p.Start, f)
	// Output: rosenbrock: f([-1.2 1]) = 24.2
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	rng := nprand.New(1)
	for _, n := range []int{-1, 1, 7, 12} {
		for _, p := range classic.All(n) {
			x := nprand.Draw(len(p.Start), rng.Normal)
			floats.AddScaledTo(x, p.Start, 0.3, x)
			if err := optim.CheckGradient(p.Objective, x); err != nil {
				t.Errorf("%s(%d): %v", p.Name, n, err)
			}
			WantError(t, ErrorOf(p.Objective.Evaluate(append(x, 0), nil)), "variables")
		}
	}
}

func TestValuesMatchGonums(t *testing.T) {
	x := nprand.Draw(8, nprand.New(2).Normal)
	for _, c := range []struct {
		ours   classic.Problem
		theirs func([]float64) float64
	}{
		{classic.Powell(8), functions.ExtendedPowellSingular{}.Func},
		{classic.Trigonometric(8), functions.Trigonometric{}.Func},
		{classic.Penalty(8), functions.PenaltyI{}.Func},
	} {
		if got := Must(c.ours.Objective.Evaluate(x, nil)); !Near(got, c.theirs(x), 1e-13) {
			t.Errorf("%s: %g, want %g", c.ours.Name, got, c.theirs(x))
		}
	}
}
