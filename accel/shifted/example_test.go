package shifted_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel/shifted"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// Heron's root of 2, damped until plain iteration takes over a thousand sweeps.
func Example() {
	q := precond.Func(func(dst, x []float64) error {
		dst[0] = 0.99*x[0] + 0.01*(x[0]+2/x[0])/2
		return nil
	})
	r, _ := optim.Minimize(context.Background(), optim.Problem{Preconditioner: q}, []float64{5}, shifted.Method{}, optim.Settings{StepTol: 1e-10})
	fmt.Printf("%v at %.6f, in under 30 sweeps: %v\n", r.Status, r.X[0], r.Sweeps < 30)
	// Output: converged at 1.414214, in under 30 sweeps: true
}
