package nesterov_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/nesterov"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

type iterate struct {
	x                  []float64
	f, gradNorm, speed float64
}

// algorithm1 is the paper's loop, written plainly.
func algorithm1(m nesterov.Method, p optim.Problem, x0 []float64, iterations int) (path []iterate, restarts int) {
	at := func(x, before []float64) iterate {
		grad := make([]float64, len(x))
		return iterate{x, Must(p.Objective.Evaluate(x, grad)), floats.Norm(grad, 2), floats.Distance(x, before, 2)}
	}
	sweep := func(x, old []float64, beta float64) iterate {
		y, next := make([]float64, len(x)), make([]float64, len(x))
		for j := range y {
			y[j] = x[j] + beta*(x[j]-old[j])
		}
		_ = p.Preconditioner.Apply(next, y)
		return at(next, x)
	}
	lambda := []float64{0}
	for i := range iterations + 2 {
		lambda = append(lambda, (1+math.Sqrt(1+4*lambda[i]*lambda[i]))/2)
	}
	path = []iterate{at(x0, x0), sweep(x0, x0, 0)}
	for k, i := 1, 2; k < iterations; k, i = k+1, i+1 {
		x, old, past := path[k], path[k-1], path[max(k+1-max(m.Delay, 1), 0)]
		beta := [...]float64{x.gradNorm / old.gradNorm, (lambda[i-1] - 1) / lambda[i], 1}[m.Momentum]
		eta := 1.0
		if m.Slack {
			eta = max(1.25-0.02*float64(i-2), 1.15)
		}
		trial := sweep(x.x, old.x, beta)
		if refused := [...]bool{trial.f > eta*past.f, trial.gradNorm > eta*past.gradNorm, eta*trial.speed < past.speed, false}[m.Restart]; refused && beta != 0 {
			trial, i, restarts = sweep(x.x, x.x, 0), 1, restarts+1
		}
		path = append(path, trial)
	}
	return path, restarts
}

func TestEveryVariantFollowsAlgorithm1(t *testing.T) {
	const iterations = 50
	bowl := classic.Quadratic(3)
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) { // with minimum 0, so that slack is a factor
		v, err := bowl.Objective.Evaluate(x, grad)
		return v - 1, err
	})
	p := optim.Problem{Objective: f, Preconditioner: precond.GradientStep(f, 0.03)}
	var restartsByRule [4]int
	for restart := nesterov.FunctionRestart; restart <= nesterov.NoRestart; restart++ {
		for momentum := nesterov.GradientRatio; momentum <= nesterov.One; momentum++ {
			for _, m := range []nesterov.Method{{}, {Delay: 3}, {Slack: true}, {Delay: 2, Slack: true}} {
				m.Restart, m.Momentum = restart, momentum
				want, restarts := algorithm1(m, p, bowl.Start, iterations)
				restartsByRule[restart] += restarts
				r := Must(optim.Minimize(t.Context(), p, bowl.Start, m, optim.Settings{GradTol: 1e-300, MaxIterations: iterations}))
				if !floats.EqualApprox(r.X, want[iterations].x, 1e-9) || r.Sweeps != iterations+restarts {
					t.Errorf("%v: %v at %v; want %d restarts and %v", m, r, r.X, restarts, want[iterations].x)
				}
			}
		}
	}
	if min(restartsByRule[0], restartsByRule[1], restartsByRule[2]) < 12 {
		t.Errorf("the problem hardly reaches the rules: %v", restartsByRule)
	}
}

func TestLineSearchTakesAPlainStepEveryTenth(t *testing.T) {
	bowl := classic.Quadratic(200)
	p := optim.Problem{Objective: bowl.Objective, Preconditioner: precond.GradientStep(bowl.Objective, 1e-3)}
	trace := Must(optim.Minimize(t.Context(), p, bowl.Start, nesterov.Method{Momentum: nesterov.LineSearch}, optim.Settings{MaxIterations: 22, Trace: true})).Trace
	for _, k := range []int{2, 11, 12, 21, 22} {
		if searched := trace[k].Evaluations > trace[k-1].Evaluations+1; searched != (k%10 != 1) {
			t.Errorf("iteration %d searched: %v", k, searched)
		}
	}
}
