package lbfgs

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

const n = 6

// hessian applies the BFGS formula to dense matrices.
func hessian(s, y []*mat.VecDense) *mat.Dense {
	b, scale := mat.NewDense(n, n, nil), 1.0
	if last := len(s) - 1; last >= 0 {
		scale = mat.Dot(y[last], y[last]) / mat.Dot(s[last], y[last])
	}
	for i := range n {
		b.Set(i, i, scale)
	}
	for i := range s {
		var bs mat.VecDense
		bs.MulVec(b, s[i])
		b.RankOne(b, -1/mat.Dot(s[i], &bs), &bs, &bs)
		b.RankOne(b, 1/mat.Dot(s[i], y[i]), y[i], y[i])
	}
	return b
}

// Random pairs have negative curvature half the time, and wrap the ring.
func TestDampedDirectionMatchesDenseBFGS(t *testing.T) {
	const size = 3
	rng, m := nprand.New(1), Must(newPairs(vector.NewSpace(n, 0), size, true, true))
	x, p, d := make([]float64, n), make([]float64, n), make([]float64, n)
	m.update(x, p, nil)
	var steps, changes []*mat.VecDense
	damped := 0
	for range 20 {
		s, y := mat.NewVecDense(n, nprand.Draw(n, rng.Normal)), mat.NewVecDense(n, nprand.Draw(n, rng.Normal))
		floats.Add(x, s.RawVector().Data)
		floats.Add(p, y.RawVector().Data)
		m.update(x, p, nil)
		if sy := mat.Dot(s, y); sy < 0 {
			var bs mat.VecDense
			bs.MulVec(hessian(steps, changes), s)
			theta := 0.9 * mat.Dot(s, &bs) / (mat.Dot(s, &bs) - sy)
			y.ScaleVec(theta, y)
			y.AddScaledVec(y, 1-theta, &bs)
			damped++
		}
		steps, changes = append(steps, s)[max(len(steps)+1-size, 0):], append(changes, y)[max(len(changes)+1-size, 0):]

		var want mat.VecDense
		err := want.SolveVec(hessian(steps, changes), mat.NewVecDense(n, floats.ScaleTo(make([]float64, n), -1, p)))
		if err != nil || !m.direction(d, p, nil) || !floats.EqualApprox(d, want.RawVector().Data, 1e-7) {
			t.Fatalf("got %v, want %v (%v)", d, want.RawVector().Data, err)
		}
	}
	if damped < 5 {
		t.Errorf("only %d pairs were damped", damped)
	}
}

func TestSingularMemoryGivesNoDirection(t *testing.T) {
	m := Must(newPairs(vector.NewSpace(2, 0), 3, true, false))
	m.update([]float64{0, 0}, []float64{0, 0}, []float64{0, 0})
	p, g := []float64{1, 1}, []float64{0, 1} // the step is orthogonal to the change in g
	if m.update([]float64{1, 0}, p, g); m.direction(make([]float64, 2), p, g) {
		t.Error("a singular R gave a direction")
	}
}

func TestBacktrackingFallsBackOnHalfASweep(t *testing.T) {
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		grad[0] = 2 * x[0]
		return x[0] * x[0], nil
	})
	// From 1, −1.4 is within the first iteration's allowance of 2f, and −1.5 is not.
	for image, want := range map[float64]float64{-1.4: -1.4, -1.5: -0.25} {
		q := precond.Func(func(dst, _ []float64) error { dst[0] = image; return nil })
		r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: q}, []float64{1}, Method{}, optim.Settings{MaxIterations: 1}))
		if math.Abs(r.X[0]-want) > 1e-15 {
			t.Errorf("q = %g led to %g, want %g", image, r.X[0], want)
		}
	}
}
