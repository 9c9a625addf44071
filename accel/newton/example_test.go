package newton_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel/newton"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// A circle meets a parabola. Any root will do, and F may have any sign and scale.
func Example() {
	F := precond.Root(func(dst, x []float64) error {
		dst[0], dst[1] = x[0]*x[0]+x[1]*x[1]-2, x[1]-x[0]*x[0]
		return nil
	})
	r, _ := optim.Minimize(context.Background(), optim.Problem{Preconditioner: F}, []float64{2, 3}, newton.Method{}, optim.Settings{StepTol: 1e-10})
	fmt.Printf("%v at %.6f\n", r.Status, r.X)
	// Output: converged at [1.000000 1.000000]
}
