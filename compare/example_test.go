package compare_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// overRelaxed is an accelerator of our own: x ← x − ω·(x − q(x)).
type overRelaxed struct{ omega float64 }

func (o overRelaxed) String() string { return fmt.Sprint("over-relaxed-", o.omega) }

func (o overRelaxed) Start(*optim.Run) (optim.Step, error) {
	return func(next, cur *optim.Point) { next.SetAlong(cur, -o.omega, cur.PrecondGrad()) }, nil
}

// valley is an objective of our own, with coordinate descent as its iteration.
func valley(start int) (optim.Problem, []float64, error) {
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		if grad != nil {
			grad[0], grad[1] = x[0]-0.99*x[1], x[1]-0.99*x[0]
		}
		return (x[0]*x[0]+x[1]*x[1])/2 - 0.99*x[0]*x[1], nil
	})
	q := precond.Func(func(dst, x []float64) error {
		dst[0] = 0.99 * x[1]
		dst[1] = 0.99 * dst[0]
		return nil
	})
	return optim.Problem{Objective: f, Preconditioner: q}, []float64{1, float64(start + 2)}, nil
}

func Example() {
	problems := []compare.Problem{{Name: "valley", New: valley, Starts: 3, Settings: optim.Settings{GradTol: 1e-8}}}
	methods := []optim.Accelerator{optim.Plain{}, overRelaxed{omega: 1.8}, accel.Auto{}}
	results, err := compare.Run(context.Background(), problems, methods, compare.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	// fmt.Print(results) gives a table, results.Save(dir) CSV files, and package chart the plots.
	for _, p := range results.Profiles(compare.Sweeps) {
		fmt.Printf("%s: solved %.0f%%, with the fewest sweeps in %.0f%%\n", p.Method, 100*p.Within(1000), 100*p.Within(1))
	}
	// Output:
	// plain: solved 100%, with the fewest sweeps in 0%
	// over-relaxed-1.8: solved 100%, with the fewest sweeps in 0%
	// auto: solved 100%, with the fewest sweeps in 100%
}
