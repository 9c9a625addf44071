package mpi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/mpi"
	"github.com/nlprec/nlprec/optim"
)

// Each process has its own part of the objective, and all get the minimiser of
// the sum. Build with -tags mpi, and start with mpirun.
func Example() {
	world, err := mpi.Init()
	if err != nil {
		log.Fatal(err)
	}
	defer world.Close()

	mine := float64(world.Rank())
	part := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		if grad != nil {
			grad[0] = 2 * (x[0] - mine)
		}
		return (x[0] - mine) * (x[0] - mine), nil
	})
	p := optim.Problem{Objective: optim.Sum(part, world)}
	r, err := optim.Minimize(context.Background(), p, []float64{9}, accel.Auto{}, optim.Settings{})
	if world.Rank() == 0 {
		fmt.Println("the mean rank is", r.X[0], err)
	}
}
