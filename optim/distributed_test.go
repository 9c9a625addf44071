package optim_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nlprec/nlprec/accel/lbfgs"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/classic"
)

// A process is what one of several passes to Minimize.
type process struct {
	ctx      context.Context
	part     optim.Objective
	x0       []float64
	settings optim.Settings
}

// sumOfThree minimises three times Rosenbrock's function, after change has had
// its way with each process.
func sumOfThree(t *testing.T, change func(rank int, p *process)) (results [3]optim.Result, errs [3]error) {
	Together(3, func(rank int, r optim.Reducer) {
		rosenbrock := classic.Rosenbrock(4)
		p := process{ctx: t.Context(), part: rosenbrock.Objective, x0: rosenbrock.Start}
		change(rank, &p)
		results[rank], errs[rank] = optim.Minimize(p.ctx, optim.Problem{Objective: optim.Sum(p.part, r)}, p.x0, lbfgs.Method{}, p.settings)
	})
	for rank, r := range results {
		if r.Status != results[0].Status || r.Iterations != results[0].Iterations || errors.Is(errs[rank], ErrOutOfStep) {
			t.Errorf("process %d: %v, %v; process 0: %v", rank, r, errs[rank], results[0])
		}
	}
	return results, errs
}

func TestSumConverges(t *testing.T) {
	results, errs := sumOfThree(t, func(_ int, p *process) { p.settings.Trace = true })
	if r := results[0]; errs[0] != nil || !r.Status.Converged() || !Near(r.Trace[0].F, 3*48.4, 1e-14) || !slices.Equal(r.X, results[2].X) {
		t.Error(r, errs)
	}
}

func TestOneProcessStopsAll(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, change := range map[optim.Status]func(*process){
		optim.Cancelled: func(p *process) { p.ctx = cancelled },
		optim.TimeLimit: func(p *process) { p.settings.MaxTime = time.Nanosecond },
		optim.Stopped: func(p *process) {
			p.settings.Observer = func(optim.Iteration, []float64) error { return optim.ErrStop }
		},
		optim.Failed: func(p *process) { p.x0 = []float64{0, 1, 2, 3} },
	} {
		results, errs := sumOfThree(t, func(rank int, p *process) {
			if rank == 1 {
				change(p)
			}
		})
		if results[0].Status != want || (errs[0] != nil) != (want == optim.Cancelled || want == optim.Failed) {
			t.Errorf("want %v: %v, %v", want, results[0], errs[0])
		}
	}
}

func TestErrorsReachAll(t *testing.T) {
	_, errs := sumOfThree(t, func(rank int, p *process) {
		calls, f := 0, p.part
		p.part = optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
			if calls++; calls == 7 && rank > 0 {
				return 0, fmt.Errorf("disk %d is gone", rank)
			}
			return f.Evaluate(x, grad)
		})
	})
	for _, err := range errs {
		WantError(t, err, " is gone")
	}
}
