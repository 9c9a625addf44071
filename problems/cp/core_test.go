package cp

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
	"github.com/nlprec/nlprec/tensor"
)

// positive returns a tensor with no negative cell, in each form that a loss must take.
func positive(shape ...int) map[string]tensor.Tensor {
	dense, incomplete := Gaussian(1, shape...), Gaussian(1, shape...)
	for i, v := range dense.Data() {
		dense.Data()[i], incomplete.Data()[i] = math.Round(2*math.Abs(v)), math.Round(2*math.Abs(v))
		if i%11 == 0 {
			incomplete.Data()[i] = math.NaN()
		}
	}
	return map[string]tensor.Tensor{"dense": dense, "sparse": Sparse(dense), "incomplete": incomplete}
}

// checkSlope compares the gradient at x with a difference of f.
func checkSlope(t *testing.T, p *Problem, x []float64) {
	t.Helper()
	const h = 1e-6
	grad, dir := make([]float64, len(x)), Gaussian(2, 1, len(x)).Data()
	Must(p.Evaluate(x, grad))
	at := func(step float64) float64 {
		return Must(p.Evaluate(floats.AddScaledTo(make([]float64, len(x)), x, step, dir), nil))
	}
	if got, want := floats.Dot(grad, dir), (at(h)-at(-h))/(2*h); !Near(got, want, 1e-5) {
		t.Errorf("the slope is %g, and by differences %g", got, want)
	}
}

func TestEveryLossKeepsItsContract(t *testing.T) {
	for o := (Options{Init: Random}); ErrorOf(o.chooseLoss()) == nil; o.Loss++ {
		for form, data := range positive(6, 5, 7) {
			p := Must(NewProblem(data, 2, o))
			t.Run(p.kind.Name+"/"+form, func(t *testing.T) {
				if miss := p.kind.Miss; miss(3, 3, 3) != 0 || !(miss(3, 4, 3) > 0) || !(miss(3, 5, 3) > miss(3, 4, 3)) {
					t.Error("a cell's misfit does not grow from 0")
				}
				x, fork := p.Start(), Must(p.fork(1))
				checkSlope(t, p, x)
				for range 5 {
					next, beside := make([]float64, len(x)), make([]float64, len(x))
					err := errors.Join(p.Apply(next, x), fork.Preconditioner.Apply(beside, x))
					before, after := Must(p.Evaluate(x, nil)), Must(p.Evaluate(next, nil))
					if err != nil || !(p.loss.Floor() < after && after < before) || !(p.loss.Error(after) < p.loss.Error(before)) || !floats.EqualApprox(next, beside, 1e-10) {
						t.Fatalf("a sweep took f from %g to %g, or differs in a fork; %v", before, after, err)
					}
					x = next
				}
				if noise := p.loss.Noise(); !(0 < noise && noise < 1e-12*p.loss.Scale()) {
					t.Errorf("the noise is %g", noise)
				}
			})
		}
	}
}

// The two terms below ask for all that a term can, with no help from the core.

// unitColumns couples the rows of a factor, and fixes its scale.
type unitColumns struct{}

func (unitColumns) Traits() term.Traits { return term.Traits{KeepsScale: true, CouplesRows: true} }

// Update majorises, by giving all rows the largest curvature.
func (unitColumns) Update(e *term.Equations) error {
	return e.Descend(3, func(_ int, x, b, ax, inverse []float64) {
		floats.AddScaled(x, slices.Min(inverse), floats.SubTo(make([]float64, len(x)), b, ax))
		kruskal.Normalise(x)
	})
}

func (unitColumns) Project(factor kernel.Mat) {
	for r := range factor.Rows {
		kruskal.Normalise(factor.Row(r))
	}
}

func (unitColumns) ProjectGradient(grad kernel.Mat, e *term.Equations) {
	for r := range grad.Rows {
		floats.AddScaled(grad.Row(r), -floats.Dot(grad.Row(r), e.Factor.Row(r)), e.Factor.Row(r))
	}
}

// componentSizes adds half of each component's squared norm to f, so it depends on all modes.
type componentSizes struct {
	term.Unconstrained
	layout contract.Layout
}

func (c componentSizes) Value(x []float64) float64 {
	weights := kruskal.ExtractWeights(c.layout.Factors(slices.Clone(x)))
	return floats.Dot(weights, weights) / 2
}

func (c componentSizes) AddCurvature(diagonal []float64, n int, x []float64) {
	for r, w := range kruskal.ExtractWeights(slices.Delete(c.layout.Factors(slices.Clone(x)), n, n+1)) {
		diagonal[r] += w * w
	}
}

func (componentSizes) Remainder(int, []float64) float64 { return 0 }

// constrained returns a problem of rank 2 with c in mode 0.
func constrained(data tensor.Tensor, c func(contract.Layout) term.Constraint) *Problem {
	p := Must(NewProblem(data, 2, Options{Init: Random}))
	p.terms = term.NewSet(p.layout, []term.Constraint{c(p.layout), term.Unconstrained{}, term.Unconstrained{}}, p.terms.Free, 0)
	p.loss = Must(p.kind.New(p.data, p.terms, p.threads))
	return p
}

func TestAConstraintMayCoupleRowsAndFixTheScale(t *testing.T) {
	truth := Must(Model{Factors: UniformStart([]int{300, 4, 5}, 2, 1)}.Full()) // more rows than a block has
	incomplete := Must(tensor.NewDense(truth.Shape(), slices.Clone(truth.Data())))
	for i := 0; i < len(truth.Data()); i += 7 {
		incomplete.Data()[i] = math.NaN()
	}
	for _, data := range []tensor.Tensor{truth, Sparse(truth), incomplete} {
		p := constrained(data, func(contract.Layout) term.Constraint { return unitColumns{} })
		r := Must(p.Decompose(t.Context(), accel.Auto{}))
		factor := p.layout.Factor(r.X, 0)
		if !r.Status.Converged() || !Near(kernel.Norm(factor.Row(1)), 1, 1e-12) || !floats.EqualApprox(Must(r.Model.Full()).Data(), truth.Data(), 1e-4) {
			t.Errorf("%v; error %g, and a column of norm %g", r.Result, r.RelError, kernel.Norm(factor.Row(1)))
		}
	}
}

func TestAPenaltyMayDependOnAllModes(t *testing.T) {
	for _, data := range positive(6, 5, 7) {
		p := constrained(data, func(l contract.Layout) term.Constraint { return componentSizes{layout: l} })
		checkSlope(t, p, p.Start())
		r := Must(p.Decompose(t.Context(), accel.Auto{}))
		want := (math.Pow(r.RelError*data.Norm(), 2) + floats.Dot(r.Model.Weights, r.Model.Weights)) / 2
		free := Must(NewProblem(data, 2, Options{}))
		if !r.Status.Converged() || !Near(r.F, want, 1e-10) || !Near(free.loss.Error(Must(free.Evaluate(r.X, nil))), r.RelError, 1e-10) {
			t.Errorf("%v; want f = %g", r.Result, want)
		}
	}
}
