package nlprec_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

func Example() {
	// f is a narrow valley.
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		gap, off := x[0]-x[1], x[0]-3
		if grad != nil {
			grad[0], grad[1] = 200*gap+2*off, -200*gap
		}
		return 100*gap*gap + off*off, nil
	})
	// q is a sweep of coordinate descent. Alone it needs nearly 2,000.
	q := precond.Func(func(dst, x []float64) error {
		dst[0] = (100*x[1] + 3) / 101
		dst[1] = dst[0]
		return nil
	})
	p := optim.Problem{Objective: f, Preconditioner: q}
	r, err := optim.Minimize(context.Background(), p, []float64{0, 0}, accel.Auto{}, optim.Settings{})
	fmt.Printf("%.6f in %d sweeps, error %v\n", r.X, r.Sweeps, err)
	// Output: [3.000000 3.000000] in 4 sweeps, error <nil>
}
