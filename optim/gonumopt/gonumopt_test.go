package gonumopt_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/optim/gonumopt"
	"github.com/nlprec/nlprec/problems/classic"
)

func ExampleObjective() {
	beale := optimize.Problem{Func: functions.Beale{}.Func, Grad: functions.Beale{}.Grad}
	p := optim.Problem{Objective: gonumopt.Objective(beale)}
	r, _ := optim.Minimize(context.Background(), p, []float64{1, 1}, accel.Auto{}, optim.Settings{})
	fmt.Printf("%.4f\n", r.X)
	// Output: [3.0000 0.5000]
}

func ExampleProblem() {
	p := classic.Rosenbrock(2)
	r, _ := optimize.Minimize(gonumopt.Problem(p.Objective), p.Start, nil, &optimize.BFGS{})
	fmt.Printf("%.4f\n", r.X)
	// Output: [1.0000 1.0000]
}

func TestErrorsAndMissingGradientsCrossBothWays(t *testing.T) {
	broken, calls := errors.New("broken"), 0
	f := optim.ValueFunc(func(x []float64) (float64, error) {
		if calls++; calls > 3 {
			return 0, broken
		}
		return x[0] * x[0], nil
	})
	p := gonumopt.Problem(f)
	if _, err := optimize.Minimize(p, []float64{1}, nil, nil); p.Grad != nil || !errors.Is(err, broken) {
		t.Errorf("to gonum: %v", err)
	}
	back, ok := gonumopt.Objective(p).(optim.ValueFunc)
	if _, err := back.Evaluate([]float64{1}, nil); !ok || !errors.Is(err, broken) {
		t.Errorf("and back: %v", err)
	}
}
