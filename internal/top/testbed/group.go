package testbed

import (
	"errors"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
)

// Together runs a function in each of several goroutines that stand for
// processes, and waits for them.
func Together(size int, process func(rank int, r optim.Reducer)) {
	parts, sums := make([]chan []float64, size), make([]chan []float64, size)
	var running sync.WaitGroup
	for rank := range size {
		parts[rank], sums[rank] = make(chan []float64), make(chan []float64, 1)
		running.Add(1)
		go func() {
			defer running.Done()
			defer close(parts[rank])
			process(rank, member{parts[rank], sums[rank]})
		}()
	}
	for waiting := true; waiting; {
		var sum []float64
		var asked []int
		inStep := true
		for rank, from := range parts {
			x, ok := <-from
			if ok {
				asked = append(asked, rank)
			}
			if rank == 0 {
				sum = make([]float64, len(x))
			}
			if inStep = inStep && ok && len(x) == len(sum); inStep {
				floats.Add(sum, x)
			}
		}
		if !inStep {
			sum = nil
		}
		for _, rank := range asked {
			sums[rank] <- sum
		}
		waiting = len(asked) > 0
	}
	running.Wait()
}

// ErrOutOfStep is what Together's reducer returns where real processes would hang.
var ErrOutOfStep = errors.New("the processes are out of step")

type member struct{ part, sum chan []float64 }

func (m member) AllReduce(x []float64) error {
	m.part <- x
	sum := <-m.sum
	if sum == nil {
		return ErrOutOfStep
	}
	copy(x, sum)
	return nil
}
