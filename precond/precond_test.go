package precond_test

import (
	"context"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/ncg"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// F may have any sign and scale.
func ExampleRoot() {
	F := precond.Root(func(dst, x []float64) error {
		dst[0], dst[1] = 1e6*(2-x[0]*x[0]), 1e6*(x[0]-x[1])
		return nil
	})
	r, _ := optim.Minimize(context.Background(), optim.Problem{Preconditioner: F}, []float64{1, 0}, accel.Auto{}, optim.Settings{StepTol: 1e-3})
	fmt.Printf("%v at %.6f\n", r.Status, r.X)
	// Output: converged at [1.414214 1.414214]
}

// Three iterations of conjugate gradients are one sweep for Anderson acceleration.
func ExampleSolver() {
	bowl := classic.Quadratic(100)
	q := precond.Solver(optim.Problem{Objective: bowl.Objective}, ncg.Method{}, optim.Settings{MaxIterations: 3})
	r, _ := optim.Minimize(context.Background(), optim.Problem{Objective: bowl.Objective, Preconditioner: q}, bowl.Start, accel.Auto{}, optim.Settings{})
	fmt.Printf("%v at f = %.6f\n", r.Status, r.F)
	// Output: converged at f = 1.000000
}

// With the Hessian's own diagonal as M, preconditioned CG needs one step.
func ExampleLinear() {
	bowl := classic.Quadratic(1000)
	jacobi := precond.Linear(bowl.Objective, func(dst, grad []float64) error {
		for i, g := range grad {
			dst[i] = g / float64(i+1)
		}
		return nil
	})
	p := optim.Problem{Objective: bowl.Objective, Preconditioner: jacobi}
	r, _ := optim.Minimize(context.Background(), p, bowl.Start, ncg.Method{}, optim.Settings{})
	fmt.Println(r.Status, r.Iterations)
	// Output: converged 1
}

func TestValues(t *testing.T) {
	f := classic.Quadratic(2).Objective // at (0, 0) the gradient is (−1, −2)
	double := precond.Func(func(dst, x []float64) error { floats.ScaleTo(dst, 2, x); return nil })
	step := precond.GradientStep(f, 0.25)
	for name, c := range map[string]struct {
		q    optim.Preconditioner
		want []float64
	}{
		"step":     {step, []float64{0.25, 0.5}},
		"repeat":   {precond.Repeat(step, 2), []float64{0.4375, 0.75}},
		"chain":    {precond.Chain(step, double), []float64{0.5, 1}},
		"damp":     {precond.Damp(step, 0.5), []float64{0.125, 0.25}},
		"steepest": {precond.SteepestDescent(f, morethuente.Options{}), []float64{5. / 9, 10. / 9}},
	} {
		got := make([]float64, 2)
		if err := c.q.Apply(got, []float64{0, 0}); err != nil || !floats.EqualApprox(got, c.want, 1e-14) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	for words, q := range map[string]optim.Preconditioner{
		"positive step": precond.GradientStep(f, 0), "count of at least 1": precond.Repeat(step, 0), "none may be nil": precond.Chain(step, nil),
		"positive weight": precond.Damp(step, -1), "solver is nil": precond.Linear(f, nil),
		"Curvature": precond.SteepestDescent(f, morethuente.Options{Curvature: 2}),
	} {
		WantError(t, q.Apply(make([]float64, 2), make([]float64, 2)), words)
	}
}
