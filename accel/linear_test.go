package accel_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

const unknowns, steps = 40, 12

// A system is A·x = b, with A tridiagonal and positive definite.
type system struct{ diagonal, b []float64 }

func newSystem() system {
	rng := nprand.New(4)
	s := system{nprand.Draw(unknowns, rng.Uniform), nprand.Draw(unknowns, rng.Normal)}
	floats.AddConst(2, s.diagonal)
	return s
}

func (s system) times(x []float64) []float64 {
	y := floats.MulTo(make([]float64, unknowns), s.diagonal, x)
	floats.Sub(y[1:], x[:unknowns-1])
	floats.Sub(y[:unknowns-1], x[1:])
	return y
}

func (s system) Evaluate(x, grad []float64) (float64, error) {
	ax := s.times(x)
	if grad != nil {
		floats.SubTo(grad, ax, s.b)
	}
	return floats.Dot(x, ax)/2 - floats.Dot(x, s.b), nil
}

// gmres returns the x with the least residual in the Krylov space of dimension k.
func (s system) gmres(k int) []float64 {
	if k == 0 {
		return make([]float64, unknowns)
	}
	basis, image := mat.NewDense(k, unknowns, nil), mat.NewDense(k, unknowns, nil)
	for j, v := 0, slices.Clone(s.b); j < k; j++ {
		for i := range j {
			floats.AddScaled(v, -floats.Dot(v, basis.RawRowView(i)), basis.RawRowView(i))
		}
		floats.Scale(1/floats.Norm(v, 2), v)
		basis.SetRow(j, v)
		v = s.times(v)
		image.SetRow(j, v)
	}
	var weights, x mat.VecDense
	if err := weights.SolveVec(image.T(), mat.NewVecDense(unknowns, s.b)); err != nil {
		panic(err)
	}
	x.MulVec(basis.T(), &weights)
	return x.RawVector().Data
}

func iterates(t *testing.T, p optim.Problem, method string) (xs [][]float64) {
	s := optim.Settings{MaxIterations: steps, Observer: func(_ optim.Iteration, x []float64) error {
		xs = append(xs, slices.Clone(x))
		return nil
	}}
	Must(optim.Minimize(t.Context(), p, make([]float64, unknowns), Must(accel.Parse(method)), s))
	return xs
}

// Walker and Ni: Anderson's iterate k+1 is q of GMRES's iterate k.
func TestAndersonTracksGMRES(t *testing.T) {
	s := newSystem()
	q, want := precond.GradientStep(s, 0.2), make([]float64, unknowns)
	for _, f := range []optim.Objective{nil, s} {
		for k, x := range iterates(t, optim.Problem{Objective: f, Preconditioner: q}, "anderson")[1:] {
			if err := q.Apply(want, s.gmres(k)); err != nil || !floats.EqualApprox(x, want, 1e-8) {
				t.Errorf("iterate %d differs by %g", k+1, floats.Distance(x, want, 2))
			}
		}
	}
}

// With the step 1, NGMRES is GMRES. A loose line search accepts that step.
func TestNGMRESTracksGMRES(t *testing.T) {
	s := newSystem()
	p := optim.Problem{Objective: s, Preconditioner: precond.GradientStep(s, 0.02)}
	for k, x := range iterates(t, p, "ngmres-curv0.99") {
		if want := s.gmres(k); !floats.EqualApprox(x, want, 1e-8) {
			t.Errorf("iterate %d differs by %g", k, floats.Distance(x, want, 2))
		}
	}
}

func TestNCGAndLBFGSTrackPreconditionedCG(t *testing.T) {
	s := newSystem()
	jacobi := func(dst, r []float64) error { floats.DivTo(dst, r, s.diagonal); return nil }
	p := optim.Problem{Objective: s, Preconditioner: precond.Linear(s, jacobi)}
	for _, method := range []string{"ncg-HS", "ncg-PR", "ncg-FR", "lbfgs"} {
		x, r, z, d := make([]float64, unknowns), slices.Clone(s.b), make([]float64, unknowns), make([]float64, unknowns)
		rzOld := 1.0
		for k, got := range iterates(t, p, method+"-curv0.000000001")[1:] {
			floats.DivTo(z, r, s.diagonal)
			rz := floats.Dot(r, z)
			floats.AddScaledTo(d, z, rz/rzOld, d)
			ad := s.times(d)
			floats.AddScaled(x, rz/floats.Dot(d, ad), d)
			floats.AddScaled(r, -rz/floats.Dot(d, ad), ad)
			if rzOld = rz; !floats.EqualApprox(got, x, 1e-7) {
				t.Errorf("%s: iterate %d differs by %g", method, k+1, floats.Distance(got, x, 2))
			}
		}
	}
}
