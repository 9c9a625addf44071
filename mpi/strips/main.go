// Strips solves Bratu's equation −Δu = 6·exp u on the unit square, with u split among processes.
// It is an example of [optim.Settings.Split].
//
//	go build -tags mpi ./mpi/strips
//	mpirun -np 3 ./strips --side 96
package main

import (
	"context"
	"fmt"
	"log"
	"runtime"

	"github.com/spf13/pflag"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/mpi"
	"github.com/nlprec/nlprec/optim"
)

func main() {
	side := pflag.Int("side", 96, "the points along each side of the grid, a multiple of 8")
	iterations := pflag.Int("max-iter", 10_000, "the most iterations")
	pflag.Parse()
	if *side < stripRows || *side%stripRows != 0 || *side > largestSide {
		log.Fatalf("--side must be a multiple of %d, up to %d", stripRows, largestSide)
	}
	world, err := mpi.Init()
	if err != nil {
		log.Fatal(err)
	}
	part := newPart(*side, world.Rank(), world.Size(), world)
	counted := &counter{Reducer: world}

	// Split is all that tells this call from one in a single process.
	settings := optim.Settings{Split: counted, RelStepTol: 1e-9, MaxIterations: *iterations, Threads: 1}
	r, err := optim.Minimize(context.Background(), optim.Problem{Preconditioner: part}, make([]float64, part.points()), accel.Auto{}, settings)
	if err != nil {
		log.Fatal(err) // in every process
	}

	mean, err := part.mean(r.X)
	if err != nil {
		log.Fatal(err)
	}
	if world.Rank() == 0 {
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		fmt.Printf("%v after %d iterations and %d sweeps; the mean of u is %.6f\n", r.Status, r.Iterations, r.Sweeps, mean)
		fmt.Printf("the accelerator made %d all-reduces of up to %d numbers\n", counted.calls, counted.longest)
		fmt.Printf("process 0 has %d of %d points, and took %d kB\n", part.points(), *side**side, memory.TotalAlloc/1000)
	}
	if err := world.Close(); err != nil {
		log.Fatal(err)
	}
}

// A counter counts the all-reduces that pass through it.
type counter struct {
	optim.Reducer
	calls, longest int
}

func (c *counter) AllReduce(x []float64) error {
	c.calls, c.longest = c.calls+1, max(c.longest, len(x))
	return c.Reducer.AllReduce(x)
}
