package window

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

func TestDirectionMatchesAFreshSolve(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		const n, size = 1100, 4
		rng, w := nprand.New(1), Must(New(vector.NewSpace(n, 0), size))
		var values, residuals [][]float64
		for k := range 40 {
			values, residuals = append(values, nprand.Draw(n, rng.Normal)), append(residuals, nprand.Draw(n, rng.Normal))
			last := len(values) - 1
			if w.Push(values[last], residuals[last]); k%5 == 4 {
				last--
				values, residuals = values[:last+1], residuals[:last+1]
				w.Pop(values[last], residuals[last])
			}
			if k == 0 {
				continue
			}
			if w.Len() < min(last, size-1) {
				t.Fatalf("the window holds %d differences", w.Len())
			}
			dv, dr := mat.NewDense(n, w.Len(), nil), mat.NewDense(n, w.Len(), nil)
			for j := range w.Len() {
				dv.SetCol(j, floats.SubTo(make([]float64, n), values[last-j-1], values[last-j]))
				dr.SetCol(j, floats.SubTo(make([]float64, n), residuals[last-j], residuals[last-j-1]))
			}
			var gamma, want mat.VecDense
			err := gamma.SolveVec(dr, mat.NewVecDense(n, residuals[last]))
			want.MulVec(dv, &gamma)
			got := make([]float64, n)
			if w.Direction(got); err != nil || !floats.EqualApprox(got, want.RawVector().Data, 1e-11) {
				t.Fatalf("push %d: off by %g (%v)", k, floats.Distance(got, want.RawVector().Data, 2), err)
			}
		}
	})
}

func TestDependentDifferencesLeave(t *testing.T) {
	w := Must(New(vector.NewSpace(3, 0), 3))
	for _, c := range []struct {
		residual []float64
		want     int
	}{{[]float64{0, 0, 0}, 0}, {[]float64{1, 0, 0}, 1}, {[]float64{1, 1, 0}, 2}, {[]float64{1, 3, 0}, 1}, {[]float64{1, 3, 0}, 0}, {[]float64{math.NaN(), 0, 0}, 0}} {
		if w.Push(c.residual, c.residual); w.Len() != c.want {
			t.Errorf("after %v: %d differences, want %d", c.residual, w.Len(), c.want)
		}
	}
}

type gradientStep bool

func (gradientStep) String() string { return "test" }

func (keep gradientStep) Start(r *optim.Run) (optim.Step, error) {
	return GradientStep(r, 5, morethuente.Options{}, bool(keep))
}

// Where f is concave, the point of least gradient lies uphill.
func TestUphillDirectionRestarts(t *testing.T) {
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		grad[0] = -math.Sin(x[0])
		return math.Cos(x[0]), nil
	})
	p := optim.Problem{Objective: f, Preconditioner: precond.Func(func(dst, x []float64) error { dst[0] = 2 * x[0]; return nil })}
	for _, keep := range []gradientStep{false, true} {
		if r := Must(optim.Minimize(t.Context(), p, []float64{0.125}, keep, optim.Settings{MaxIterations: 3})); r.X[0] != 1 || r.Evaluations != 4 {
			t.Errorf("%v at %v, want three plain sweeps", r, r.X)
		}
	}
}

func TestScaleChangesNothing(t *testing.T) {
	direction := func(scale float64) []float64 {
		rng, w, dst := nprand.New(2), Must(New(vector.NewSpace(1500, 0), 3)), make([]float64, 1500)
		for range 7 {
			residual := nprand.Draw(len(dst), rng.Normal)
			floats.Scale(scale, residual)
			w.Push(nprand.Draw(len(dst), rng.Normal), residual)
		}
		w.Direction(dst)
		return dst
	}
	for _, scale := range []float64{1e-200, 1e200} {
		if got, want := direction(scale), direction(1); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("scale %g: off by %g", scale, floats.Distance(got, want, 2))
		}
	}
}
