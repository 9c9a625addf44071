package anderson_test

import (
	"math"
	"testing"

	"github.com/nlprec/nlprec/accel/anderson"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

func TestRefusesTheWayToAMaximum(t *testing.T) {
	// The fixed points are the maxima and the minima, and the start is near a maximum.
	f := optim.ValueFunc(func(x []float64) (float64, error) { return math.Cos(x[0]), nil })
	q := precond.Func(func(dst, x []float64) error { dst[0] = x[0] + 0.3*math.Sin(x[0]); return nil })
	r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: q}, []float64{0.1}, anderson.Method{}, optim.Settings{}))
	if !r.Status.Converged() || !Near(r.F, -1, 1e-14) {
		t.Error(r, r.X)
	}
}

func TestSolvesADivergentLinearMap(t *testing.T) {
	q := precond.Func(func(dst, x []float64) error { dst[0], dst[1] = 1.5*x[0]-1, 6-2*x[1]; return nil })
	r := Must(optim.Minimize(t.Context(), optim.Problem{Preconditioner: q}, []float64{0, 0}, anderson.Method{}, optim.Settings{}))
	if !r.Status.Converged() || !Near(r.X[0], 2, 1e-8) || !Near(r.X[1], 2, 1e-8) {
		t.Error(r, r.X)
	}
}
