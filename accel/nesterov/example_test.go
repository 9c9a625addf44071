package nesterov_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel/nesterov"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

func Example() {
	bowl := classic.Quadratic(100)
	p := optim.Problem{Objective: bowl.Objective, Preconditioner: precond.GradientStep(bowl.Objective, 0.01)}
	method := nesterov.Method{Restart: nesterov.GradientRestart, Delay: 2}
	r, _ := optim.Minimize(context.Background(), p, bowl.Start, method, optim.Settings{})
	fmt.Printf("%v %v at f = %.6f\n", method, r.Status, r.F)
	// Output: nesterov-RG-SG-D2 converged at f = 1.000000
}
