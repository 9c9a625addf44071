package optim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

func TestTheUserSeesOnlyTheirOwnUnits(t *testing.T) {
	// Neither the start nor a bound survives a division by its scale and a product with it.
	x0, upper, scale := []float64{0.1, 1, 1}, []float64{1, 2, 1}, []float64{0.7, 49, 49}
	var seen [][]float64
	q := precond.Func(func(dst, x []float64) error {
		seen = append(seen, slices.Clone(x))
		dst[0], dst[1], dst[2] = (x[0]+5)/2, x[1], 0.9*x[2]+0.05
		return nil
	})
	var last []float64
	s := optim.Settings{Scale: scale, Observer: func(_ optim.Iteration, x []float64) error { last = slices.Clone(x); return nil }}
	r := Must(optim.Minimize(t.Context(), optim.Problem{Preconditioner: q}.WithBounds(nil, upper), x0, accel.Auto{}, s))
	if !slices.Equal(seen[0], x0) || slices.ContainsFunc(seen, func(x []float64) bool { return x[0] > 1 || x[1] != 1 }) {
		t.Errorf("q saw %v", seen)
	}
	if !r.Status.Converged() || r.X[0] != 1 || !Near(r.X[2], 0.5, 1e-5) || !slices.Equal(last, r.X) {
		t.Errorf("%v at %v, and the observer saw %v", r, r.X, last)
	}
}

func TestAProjectionKeepsItsMinimumUnderScale(t *testing.T) {
	bowl, scale := classic.Quadratic(3), []float64{0.3, 1, 4}
	ball := func(x []float64) { floats.Scale(1/max(1, floats.Norm(x, 2)), x) }
	p := optim.Problem{Objective: bowl.Objective, Preconditioner: precond.GradientStep(bowl.Objective, 0.1)}.WithProjection(ball)
	want := Must(optim.Minimize(t.Context(), p, bowl.Start, accel.Auto{}, optim.Settings{}))
	if r := Must(optim.Minimize(t.Context(), p, bowl.Start, accel.Auto{}, optim.Settings{Scale: scale})); !r.Status.Converged() || !floats.EqualApprox(r.X, want.X, 1e-6) {
		t.Errorf("%v at %v, want %v", r, r.X, want.X)
	}
	p.Preconditioner = nil
	WantError(t, ErrorOf(optim.Minimize(t.Context(), p, bowl.Start, accel.Auto{}, optim.Settings{Scale: scale})), "nearest point in x")
}

func TestABadScaleIsNamed(t *testing.T) {
	for words, scale := range map[string][]float64{
		"is 2, for 3 variables": {1, 1}, "is 0, for 3": {}, "entry 1 of Settings.Scale is 0": {1, 0, 1}, "is -1": {-1, 1, 1},
		"is NaN": {1, 1, math.NaN()}, "is +Inf": {1, 1, math.Inf(1)}, "overflows": {1, 1e-320, 1},
	} {
		WantError(t, ErrorOf(optim.NewMixer(MixtureStart, accel.Auto{}, optim.Settings{Scale: scale})), words)
	}
}
