package accel_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

var (
	gradientFree = []string{"plain", "auto", "anderson", "anderson-w10", "nesterov", "nesterov-RG-SN-D2", "nesterov-RF-S1-E", "nesterov-RX-SG", "squarem"}
	searching    = []string{"nesterov-LS", "ngmres", "anderson-LS", "ncg", "ncg-PR-LP", "ncg-FR-TP", "lbfgs", "lbfgs-LP", "lbfgs-LS"}
	allMethods   = slices.Concat(gradientFree, searching, []string{"newton"})
)

// scalar is an objective of one variable.
func scalar(f, slope func(x float64) float64) optim.ObjectiveFunc {
	return func(x, grad []float64) (float64, error) {
		if grad != nil {
			grad[0] = slope(x[0])
		}
		return f(x[0]), nil
	}
}

// altered is f with a change made to each result.
func altered(f optim.Objective, change func(f float64, grad []float64) (float64, error)) optim.ObjectiveFunc {
	return func(x, grad []float64) (float64, error) { return change(Must(f.Evaluate(x, grad)), grad) }
}

// A solver runs one method, on f alone or with a gradient step of the given length as q.
type solver func(ctx context.Context, f optim.Objective, step float64, x0 []float64, s optim.Settings) (optim.Result, error)

var hardCases = map[string]func(t *testing.T, solve solver){
	"a start outside the domain": func(t *testing.T, solve solver) {
		for _, f := range []optim.Objective{
			scalar(func(float64) float64 { return math.Inf(1) }, math.Abs),
			scalar(math.Abs, func(float64) float64 { return math.NaN() }),
		} {
			r, err := solve(t.Context(), f, 0.1, []float64{0}, optim.Settings{})
			if WantError(t, err, "at the start"); r.Status.Converged() {
				t.Error(r)
			}
		}
	},
	"a start at the minimiser": func(t *testing.T, solve solver) {
		f := scalar(func(x float64) float64 { return x * x }, func(x float64) float64 { return 2 * x })
		if r := Must(solve(t.Context(), f, 0.1, []float64{0}, optim.Settings{})); !r.Status.Converged() || r.Iterations != 0 {
			t.Error(r)
		}
	},
	"a step out of the domain": func(t *testing.T, solve solver) {
		f := scalar(func(x float64) float64 { return 10*x - math.Log(x) }, func(x float64) float64 { return 10 - 1/x })
		if r := Must(solve(t.Context(), f, 0.005, []float64{1}, optim.Settings{})); !r.Status.Converged() || !Near(r.X[0], 0.1, 1e-8) {
			t.Error(r, r.X)
		}
	},
	"every evaluation limit": func(t *testing.T, solve solver) {
		p := classic.Rosenbrock(2)
		for limit := 1; limit <= 30; limit++ {
			r := Must(solve(t.Context(), p.Objective, 1e-3, p.Start, optim.Settings{MaxEvaluations: limit}))
			if r.Status != optim.EvaluationLimit || r.Evaluations != limit || r.F != Must(p.Objective.Evaluate(r.X, nil)) || r.F > 24.2 {
				t.Errorf("limit %d: %v", limit, r)
			}
		}
	},
	"a tolerance out of reach": func(t *testing.T, solve solver) {
		// The minimiser lies between two floats, so the gradient is never 0.
		f := scalar(func(x float64) float64 { return 1e8 + math.Pow(x-1-1e-17, 4) + math.Pow(x-1-1e-17, 2) },
			func(x float64) float64 { return 4*math.Pow(x-1-1e-17, 3) + 2*(x-1-1e-17) })
		r := Must(solve(t.Context(), f, 0.1, []float64{1.7}, optim.Settings{GradTol: 1e-300}))
		if r.Status != optim.Stalled || r.Iterations > 500 || !Near(r.X[0], 1, 1e-14) {
			t.Error(r, r.X)
		}
	},
	"a negative f": func(t *testing.T, solve solver) {
		p := classic.Quadratic(10)
		shifted := altered(p.Objective, func(f float64, _ []float64) (float64, error) { return f - 1000, nil })
		above := Must(solve(t.Context(), p.Objective, 0.1, p.Start, optim.Settings{}))
		below := Must(solve(t.Context(), shifted, 0.1, p.Start, optim.Settings{}))
		if !below.Status.Converged() || !floats.EqualApprox(above.X, below.X, 1e-7) || below.Iterations > 2*above.Iterations {
			t.Errorf("%v, but shifted %v", above, below)
		}
	},
	"an f lost in rounding": func(t *testing.T, solve solver) {
		p := classic.Quadratic(10)
		noisy := altered(p.Objective, func(f float64, _ []float64) (float64, error) { return (f + 100) - 101, nil })
		if r := Must(solve(t.Context(), noisy, 0.1, p.Start, optim.Settings{GradTol: 1e-12})); !r.Status.Converged() {
			t.Error(r)
		}
	},
	"an error or a cancellation": func(t *testing.T, solve solver) {
		p := classic.Rosenbrock(2)
		for _, want := range []error{errors.New("broken"), context.Canceled} {
			ctx, cancel := context.WithCancel(t.Context())
			calls, lowest := 0, math.Inf(1)
			f := altered(p.Objective, func(f float64, _ []float64) (float64, error) {
				if calls++; calls == 25 {
					if cancel(); want != context.Canceled {
						return 0, want
					}
				}
				return f, nil
			})
			r, err := solve(ctx, f, 1e-3, p.Start, optim.Settings{Observer: func(it optim.Iteration, _ []float64) error {
				lowest = min(lowest, it.F)
				return nil
			}})
			if cancel(); !errors.Is(err, want) || r.F != lowest || r.F != Must(p.Objective.Evaluate(r.X, nil)) {
				t.Errorf("%v, %v; the lowest f was %g", r, err, lowest)
			}
		}
	},
	"no minimum": func(t *testing.T, solve solver) {
		f := scalar(func(x float64) float64 { return -x }, func(float64) float64 { return -1 })
		if r, _ := solve(t.Context(), f, 1, []float64{0}, optim.Settings{}); r.Status.Converged() || !(r.F < 0) {
			t.Error(r)
		}
	},
}

func TestHardCases(t *testing.T) {
	for _, method := range allMethods {
		for _, preconditioned := range []bool{false, true} {
			solve := func(ctx context.Context, f optim.Objective, step float64, x0 []float64, s optim.Settings) (optim.Result, error) {
				p := optim.Problem{Objective: f}
				if preconditioned {
					p.Preconditioner = precond.GradientStep(f, step)
				}
				return optim.Minimize(ctx, p, x0, Must(accel.Parse(method)), s)
			}
			for name, test := range hardCases {
				t.Run(method+map[bool]string{true: " with q"}[preconditioned]+"/"+name, func(t *testing.T) { test(t, solve) })
			}
		}
	}
}

func TestFlatMinimumOnAHighPlateau(t *testing.T) {
	f := scalar(func(x float64) float64 { return 1e8 + math.Pow(x-1, 4) }, func(x float64) float64 { return 4 * math.Pow(x-1, 3) })
	for _, method := range allMethods {
		r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f}, []float64{-0.7}, Must(accel.Parse(method)), optim.Settings{GradTol: 1e-300}))
		// Slopes can lead all the way to x = 1, where any tolerance is met.
		if !(r.Status == optim.Stalled || r.Status.Converged() && r.X[0] == 1) || r.Iterations > 500 || r.F != 1e8 {
			t.Errorf("%s: %v at %v", method, r, r.X)
		}
	}
}

func TestWrongGradientIsNamedSoon(t *testing.T) {
	p := classic.Quadratic(5)
	for _, method := range allMethods {
		for name, spoil := range map[string]func([]float64){
			"negated":           func(g []float64) { floats.Scale(-1, g) },
			"zero too early":    func(g []float64) { floats.AddConst(0.5, g) },
			"zero too far away": func(g []float64) { floats.AddConst(-0.5, g) },
		} {
			f := altered(p.Objective, func(f float64, grad []float64) (float64, error) { spoil(grad); return f, nil })
			for _, q := range []optim.Preconditioner{nil, precond.GradientStep(p.Objective, 0.2)} {
				r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: q}, p.Start, Must(accel.Parse(method)), optim.Settings{}))
				if harmless := name == "negated" && q != nil && r.Status.Converged() && Near(r.F, 1, 1e-12); harmless {
					continue
				}
				if r.Status != optim.BadGradient || !strings.Contains(r.Status.String(), "CheckGradient") || r.Iterations > 300 {
					t.Errorf("%s, %s, q %v: %v", method, name, q != nil, r)
				}
			}
		}
	}
}

func TestRightGradientIsNotBlamed(t *testing.T) {
	p := classic.Quadratic(30)
	for name, coarsen := range map[string]func(f float64) float64{
		"single precision": func(f float64) float64 { return float64(float32(f)) },
		"jitter":           func(f float64) float64 { return f + 1e-7*math.Sin(1e13*f) },
	} {
		f := altered(p.Objective, func(f float64, _ []float64) (float64, error) { return coarsen(f), nil })
		for _, method := range allMethods {
			r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: precond.GradientStep(p.Objective, 0.03)}, p.Start, Must(accel.Parse(method)), optim.Settings{}))
			if r.Status == optim.BadGradient || !Near(r.F, 1, 1e-5) {
				t.Errorf("%s, %s: %v", method, name, r)
			}
		}
	}
}

func TestFixedPointWithRankOneHistory(t *testing.T) {
	cosine := optim.Problem{Preconditioner: precond.Func(func(dst, x []float64) error {
		for i, v := range x {
			dst[i] = math.Cos(v)
		}
		return nil
	})}
	for _, method := range gradientFree {
		r := Must(optim.Minimize(t.Context(), cosine, []float64{1, 1, 1}, Must(accel.Parse(method)), optim.Settings{StepTol: 1e-10}))
		if !r.Status.Converged() || !floats.EqualApprox(r.X, []float64{0.7390851332, 0.7390851332, 0.7390851332}, 1e-9) {
			t.Errorf("%s: %v at %v", method, r, r.X)
		}
	}
	for _, method := range searching {
		err := ErrorOf(optim.Minimize(t.Context(), cosine, []float64{1}, Must(accel.Parse(method)), optim.Settings{}))
		WantError(t, err, "needs a gradient")
		WantError(t, err, "anderson, nesterov")
	}
}

func TestTextbookMethodsSolveTheClassics(t *testing.T) {
	for _, method := range []string{"auto", "nesterov", "nesterov-LS", "anderson", "anderson-LS", "ngmres", "ncg", "ncg-PR", "lbfgs"} {
		for _, p := range classic.All(12) {
			r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: p.Objective}, p.Start, Must(accel.Parse(method)), optim.Settings{GradTol: 1e-6, MaxIterations: 30_000}))
			if local := p.Name == "trigonometric"; !r.Status.Converged() || r.F > p.Minimum+1e-7 && !local {
				t.Errorf("%s on %s: %v", method, p.Name, r)
			}
		}
	}
}

func TestIterationsDoNotAllocate(t *testing.T) {
	p := classic.Quadratic(2000)
	for _, method := range allMethods {
		if method == "newton" {
			method = "newton-w2" // or it would be done too soon
		}
		for _, q := range []optim.Preconditioner{nil, precond.GradientStep(p.Objective, 5e-4)} {
			if n := SteadyAllocations(t, optim.Problem{Objective: p.Objective, Preconditioner: q}, p.Start, Must(accel.Parse(method)), 3, 40); n != 0 {
				t.Errorf("%s: %d allocations", method, n)
			}
		}
	}
}

func TestMemoryIsLinearInTheWindow(t *testing.T) {
	NeedSpeed(t)
	for _, n := range []int{100_000, 1_000_000} {
		p := classic.Quadratic(n)
		problem := optim.Problem{Objective: p.Objective, Preconditioner: precond.GradientStep(p.Objective, 1/float64(n))}
		for _, method := range []string{"ngmres-w10", "anderson-w10"} {
			bytes := Allocated(func() {
				Must(optim.Minimize(t.Context(), problem, p.Start, Must(accel.Parse(method)), optim.Settings{MaxIterations: 13}))
			})
			if vectors := bytes / float64(8*n); vectors > 2*10+24 {
				t.Errorf("%s, n = %d: %.1f vectors", method, n, vectors)
			}
		}
	}
}
