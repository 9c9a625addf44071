package precond_test

import (
	"context"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/ncg"
	. "github.com/nlprec/nlprec/internal/testbed"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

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
