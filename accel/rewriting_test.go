package accel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
	"github.com/nlprec/nlprec/problems/iterations"
)

// A rewriting holds variable order[i] of a problem, times unit[i], in its place i.
type rewriting struct {
	order []int
	unit  []float64
}

func unchanged(n int) rewriting {
	w := rewriting{make([]int, n), filled(n, 1)}
	for i := range w.order {
		w.order[i] = i
	}
	return w
}

func permuted(rng *rand.Rand, n int) rewriting { return rewriting{rng.Perm(n), filled(n, 1)} }

func inOtherUnits(rng *rand.Rand, n int) rewriting {
	return rewriting{unchanged(n).order, tabulate(n, func(float64) float64 { return math.Pow(10, 16*rng.Float64()-8) })}
}

func (w rewriting) to(dst, x []float64) []float64 {
	for i, k := range w.order {
		dst[i] = x[k] * w.unit[i]
	}
	return dst
}

func (w rewriting) from(dst, y []float64) []float64 {
	for i, k := range w.order {
		dst[k] = y[i] / w.unit[i]
	}
	return dst
}

// of returns the problem in the new variables.
func (w rewriting) of(p optim.Problem) (rewritten optim.Problem) {
	x, out := make([]float64, len(w.order)), make([]float64, len(w.order))
	if p.Preconditioner != nil {
		rewritten.Preconditioner = precond.Func(func(dst, y []float64) error {
			err := p.Preconditioner.Apply(out, w.from(x, y))
			w.to(dst, out)
			return err
		})
	}
	if p.Objective != nil {
		rewritten.Objective = optim.ObjectiveFunc(func(y, grad []float64) (float64, error) {
			if grad == nil {
				return p.Objective.Evaluate(w.from(x, y), nil)
			}
			f, err := p.Objective.Evaluate(w.from(x, y), out)
			for i, k := range w.order {
				grad[i] = out[k] / w.unit[i]
			}
			return f, err
		})
	}
	return rewritten
}

// solve runs a method in the new variables, and gives the result in the old ones.
func (w rewriting) solve(t *testing.T, p optim.Problem, x0 []float64, method string, s optim.Settings) optim.Result {
	s.Scale = w.unit
	r, _ := optim.Minimize(t.Context(), p, w.to(make([]float64, len(x0)), x0), Must(accel.Parse(method)), s)
	r.X = w.from(make([]float64, len(x0)), r.X)
	return r
}

func hasDomain(p iterations.Problem) bool {
	x := filled(len(p.Start), -2)
	image := slices.Clone(x)
	return p.Preconditioner.Apply(image, x) != nil || floats.HasNaN(image)
}

// A family's counts vary with rounding alone, so they are compared as means over its seeds.
func TestARewrittenIterationGetsTheSameAnswer(t *testing.T) {
	NeedSpeed(t)
	rng := rand.New(rand.NewPCG(23, 0))
	for _, family := range iterations.All() {
		scores := map[string]*score{"as it is": {}, "permuted": {}, "in other units": {}, "with a shorter step": {}, "with a longer step": {}}
		problems := instances()[family.Name]
		if isField(family.Name) {
			problems = problems[:1]
		}
		for _, p := range problems {
			n := len(p.Start)
			run := func(how string, w rewriting, length float64) {
				q := p.Preconditioner
				if length != 1 {
					q = precond.Damp(q, length)
				}
				// The margin is for the rounding of the way back.
				s := optim.Settings{StepTol: 0.9 * length * p.StepTol, MaxSweeps: sweepLimit}
				scores[how].count(w.solve(t, w.of(optim.Problem{Preconditioner: q}), p.Start, "auto", s), p)
			}
			run("as it is", unchanged(n), 1)
			run("permuted", permuted(rng, n), 1)
			run("in other units", inOtherUnits(rng, n), 1)
			if !hasDomain(p) {
				run("with a shorter step", unchanged(n), math.Pow(10, -4*rng.Float64()))
				run("with a longer step", unchanged(n), math.Pow(10, 4*rng.Float64()))
			}
		}
		// With several minima, rounding alone may lead to another one.
		want, leeway := scores["as it is"], map[string]int{"smacof": 2, "nmf-mu": 3, "gmm-em": 1, "gmm-em-units": 1}[family.Name]
		for how, got := range scores {
			if got.runs > 0 && (got.right < want.right-leeway || got.sweeps.value() > 2*want.sweeps.value()) {
				t.Errorf("%s %s: %d right in %.0f sweeps, and as it is %d in %.0f", family.Name, how, got.right, got.sweeps.value(), want.right, want.sweeps.value())
			}
		}
	}
}

func TestScaleCuresAUnit(t *testing.T) {
	const n = 20
	w, p := unchanged(n), optim.Problem{Preconditioner: mapOf(contraction)}
	want := w.solve(t, p, filled(n, 0), "auto", tight)
	w.unit[n/2] = 1e6
	if r := w.solve(t, w.of(p), filled(n, 0), "auto", tight); !r.Status.Converged() || r.Sweeps != want.Sweeps {
		t.Errorf("%v, and in like units %v", r, want)
	}
}

// In units that are powers of two, no rounding tells the two runs apart.
func TestScaleWorksUnderEveryMethod(t *testing.T) {
	const n = 8
	rng, bowl := rand.New(rand.NewPCG(1, 0)), classic.Paraboloid(n)
	w := rewriting{unchanged(n).order, tabulate(n, func(float64) float64 { return math.Ldexp(1, rng.IntN(60)-30) })}
	q, upper := precond.GradientStep(bowl.Objective, 0.001), filled(n, 0.7)
	for _, method := range append(slices.Clip(allMethods), "shifted") {
		for _, p := range []optim.Problem{{Objective: bowl.Objective}, {Preconditioner: q}, {Objective: bowl.Objective, Preconditioner: q}} {
			for _, pair := range [][2]optim.Problem{{p, w.of(p)}, {p.WithBounds(nil, upper), w.of(p).WithBounds(nil, w.to(make([]float64, n), upper))}} {
				s := optim.Settings{MaxIterations: 60}
				want, _ := optim.Minimize(t.Context(), pair[0], bowl.Start, Must(accel.Parse(method)), s)
				if got := w.solve(t, pair[1], bowl.Start, method, s); got.String() != want.String() || !slices.Equal(got.X, want.X) {
					t.Errorf("%s: %v, and in like units %v", method, got, want)
				}
			}
		}
	}
}
