package accel_test

import (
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

// mapMethods are those that run with q alone.
var mapMethods = append(slices.Clip(gradientFree), "shifted", "nesterov-SN", "nesterov-S1")

func mapOf(q func(dst, x []float64)) precond.Func {
	return func(dst, x []float64) error { q(dst, x); return nil }
}

// entrywise applies q to each entry.
func entrywise(q func(float64) float64) precond.Func {
	return mapOf(func(dst, x []float64) {
		for i, v := range x {
			dst[i] = q(v)
		}
	})
}

func iterate(t *testing.T, q optim.Preconditioner, x0 []float64, method string, s optim.Settings) (optim.Result, error) {
	return optim.Minimize(t.Context(), optim.Problem{Preconditioner: q}, x0, Must(accel.Parse(method)), s)
}

func TestPlateau(t *testing.T) {
	q := entrywise(func(x float64) float64 { return x - 0.1*max(-1, min(1, x-20)) })
	for _, method := range mapMethods {
		if r := Must(iterate(t, q, []float64{0.3}, method, optim.Settings{})); !r.Status.Converged() || !Near(r.X[0], 20, 1e-8) {
			t.Errorf("%s: %v at %v", method, r, r.X)
		}
	}
}

func TestNoFixedPointNeverConverges(t *testing.T) {
	// Douglas–Rachford for a point that is on a line and in a disc, which do not meet.
	infeasible := mapOf(func(dst, z []float64) {
		onLine := [2]float64{z[0], 3}
		reflected := []float64{2*onLine[0] - z[0], 2*onLine[1] - z[1]}
		floats.Scale(1/max(1, floats.Norm(reflected, 2)), reflected)
		dst[0], dst[1] = z[0]+reflected[0]-onLine[0], z[1]+reflected[1]-onLine[1]
	})
	for _, method := range mapMethods {
		for _, q := range []optim.Preconditioner{entrywise(func(x float64) float64 { return x + 1 }), infeasible} {
			for _, start := range []float64{0.3, 1e12, 9.007199254740e15, 1e17} {
				for _, s := range []optim.Settings{{MaxIterations: 1500}, {StepTol: 1e-6, MaxIterations: 1500}} {
					if r, _ := iterate(t, q, []float64{0.3, -start}, method, s); r.Status.Converged() {
						t.Errorf("%s from %g: %v at %v", method, start, r, r.X)
					}
				}
			}
		}
	}
}

func TestSlipsInQAreNamed(t *testing.T) {
	for words, q := range map[string]precond.Func{
		"changed x":             mapOf(func(dst, x []float64) { floats.Scale(0.5, x); copy(dst, x) }),
		"stored nothing in dst": mapOf(func(_, _ []float64) {}),
		"store entry 1 of dst":  mapOf(func(dst, x []float64) { dst[0] = x[0] / 2 }),
	} {
		for _, method := range slices.Concat(mapMethods, searching) {
			p := optim.Problem{Preconditioner: q}
			if slices.Contains(searching, method) {
				p.Objective = classic.Quadratic(2).Objective
			}
			r, err := optim.Minimize(t.Context(), p, []float64{4, 4}, Must(accel.Parse(method)), optim.Settings{})
			if WantError(t, err, words); !slices.Equal(r.X, []float64{4, 4}) {
				t.Errorf("%s: the start became %v", method, r.X)
			}
		}
	}
}

func TestALikelihoodGivenAsFIsNamed(t *testing.T) {
	likelihood := optim.ValueFunc(func(x []float64) (float64, error) { return -Must(MixtureLoss(x)), nil })
	for _, method := range append(slices.Clip(mapMethods), "shifted-f4") {
		p := optim.Problem{Objective: likelihood, Preconditioner: precond.Func(MixtureEM)}
		r, err := optim.Minimize(t.Context(), p, MixtureStart, Must(accel.Parse(method)), optim.Settings{})
		if !strings.Contains(r.String(), "q raises f, but f is minimised") || r.Status == optim.Stalled || method == "auto" && err == nil {
			t.Errorf("%s: %v", method, r)
		}
	}
	hill := scalar(func(x float64) float64 { return -x * x }, func(x float64) float64 { return -2 * x })
	for _, method := range allMethods {
		p := optim.Problem{Objective: hill, Preconditioner: entrywise(func(x float64) float64 { return 0.9 * x })}
		if r, _ := optim.Minimize(t.Context(), p, []float64{1}, Must(accel.Parse(method)), optim.Settings{}); !strings.Contains(r.Reason, "q raises f") {
			t.Errorf("%s with a gradient: %v", method, r)
		}
	}
}

func TestDoubleRoot(t *testing.T) {
	for _, method := range mapMethods[1:] { // plain needs more sweeps than the limit
		if got := runFamily(t, "heq-1", "q", method); got.right < got.runs {
			t.Errorf("%s is right %d times", method, got.right)
		}
	}
}

func TestWeightsThatEndAtZero(t *testing.T) {
	NeedSpeed(t)
	plain := runFamily(t, "npmle-em", "q", "plain")
	for _, method := range mapMethods[1:] {
		for _, form := range []string{"q", "fq"} {
			if got := runFamily(t, "npmle-em", form, method); got.sweeps.value() > plain.sweeps.value()/4 {
				t.Errorf("%s, %s: %.0f sweeps, and plain %.0f", method, form, got.sweeps.value(), plain.sweeps.value())
			}
		}
	}
}

func TestNesterovIsNeverMuchSlowerThanPlain(t *testing.T) {
	NeedSpeed(t)
	for _, name := range []string{"value-iter", "lp-dr"} {
		plain := runFamily(t, name, "q", "plain")
		for _, method := range []string{"nesterov", "nesterov-RF-S1-E"} {
			if got := runFamily(t, name, "q", method); got.sweeps.value() > 1.1*plain.sweeps.value() {
				t.Errorf("%s on %s: %.0f sweeps, and plain %.0f", method, name, got.sweeps.value(), plain.sweeps.value())
			}
		}
	}
}

func TestAQThatNormalises(t *testing.T) {
	for _, method := range append(slices.Clip(searching), "auto") {
		if got := runFamily(t, "bradley-terry", "fgq", method); got.right < got.runs {
			t.Errorf("%s is right %d times", method, got.right)
		}
	}
}

// A chain with two absorbing ends has a fixed point for every split of any mass
// between them, so only a method that keeps q's invariants finds the right one.
func TestConservedSumsAreKept(t *testing.T) {
	const n = 15
	for _, guarded := range []bool{false, true} {
		walk := mapOf(func(dst, x []float64) {
			clear(dst)
			dst[0], dst[n-1] = x[0], x[n-1]
			for i := 1; i < n-1; i++ {
				dst[i-1], dst[i], dst[i+1] = dst[i-1]+x[i]/4, dst[i]+x[i]/2, dst[i+1]+x[i]/4
			}
			if guarded && floats.Min(x) < 0 {
				dst[0] = math.NaN()
			}
		})
		x0, want := make([]float64, n), 0.0
		for i := range x0 {
			x0[i] = 2 * float64(i+1) / (n * (n + 1))
			want += x0[i] * float64(i) / (n - 1) // the gambler's ruin
		}
		for _, method := range mapMethods {
			if r := Must(iterate(t, walk, x0, method, optim.Settings{StepTol: 1e-11})); !r.Status.Converged() || !Near(r.X[n-1], want, 1e-7) {
				t.Errorf("%s, guarded %v: %v, want %v; %v", method, guarded, r.X[n-1], want, r)
			}
		}
	}
}

func TestAFixedPointThatOnlyRepels(t *testing.T) {
	q := mapOf(func(dst, x []float64) { dst[0], dst[1] = 1.5*x[0]-1, 0.9*x[1]+0.2 })
	if r := Must(iterate(t, q, []float64{0, 0}, "auto", optim.Settings{})); !r.Status.Converged() || !floats.EqualApprox(r.X, []float64{2, 2}, 1e-7) {
		t.Error(r, r.X)
	}
}

func TestAProjectionWithNoPreconditioner(t *testing.T) {
	// The least of Σ i·(xᵢ − 1)²/2 on the unit ball has xᵢ = i/(i + λ).
	const n = 6
	f := optim.WithTraits(classic.Quadratic(n).Objective, optim.Traits{Project: func(x []float64) { floats.Scale(1/max(1, floats.Norm(x, 2)), x) }})
	for _, method := range gradientFree {
		r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f}, make([]float64, n), Must(accel.Parse(method)), optim.Settings{}))
		lambda := 1/r.X[0] - 1
		if !r.Status.Converged() || !Near(floats.Norm(r.X, 2), 1, 1e-12) || !Near(r.X[n-1], n/(n+lambda), 1e-6) {
			t.Errorf("%s: %v at %v", method, r, r.X)
		}
	}
}
