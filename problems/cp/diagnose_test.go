package cp

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor"
)

func TestCoreConsistency(t *testing.T) {
	// With identity factors the core is the tensor: one stray cell of 1 in 2 components.
	identity := mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	m := Model{Factors: []*mat.Dense{identity, identity, identity}}
	stray := Must(tensor.NewDense([]int{2, 2, 2}, []float64{1, 1, 0, 0, 0, 0, 0, 1}))
	for _, form := range []tensor.Tensor{stray, Sparse(stray)} {
		if got := Must(CoreConsistency(form, m)); !Near(got, 50, 1e-13) {
			t.Errorf("%T: %g, want 50", form, got)
		}
	}
	data, truth := lowRank(0, 5, 6, 7, 4)
	if got := Must(CoreConsistency(withHoles(data, 0.2), truth)); !Near(got, 100, 1e-12) {
		t.Errorf("the true model: %g", got)
	}
	WantError(t, ErrorOf(CoreConsistency(stray, truth)), "shape")
}

func TestFactorMatch(t *testing.T) {
	identity, swapped := mat.NewDense(2, 2, []float64{1, 0, 0, 1}), mat.NewDense(2, 2, []float64{0, -2, 1, 0})
	a := Model{Weights: []float64{4, 1}, Factors: []*mat.Dense{identity, identity}}
	for want, b := range map[float64]Model{
		1:    {Factors: []*mat.Dense{swapped, swapped}},
		0.75: {Weights: []float64{2, 1}, Factors: a.Factors},
		0.6:  {Weights: []float64{4}, Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{1, 0}), mat.NewDense(2, 1, []float64{0.6, 0.8})}},
	} {
		if got := Must(FactorMatch(a, b)); !Near(got, want, 1e-14) {
			t.Errorf("%g, want %g", got, want)
		}
	}
}

func TestCollinear(t *testing.T) {
	c := Collinear{Shape: []int{20, 20, 20}, Rank: 5, Congruence: 0.9, Noise: 1, ProportionalNoise: 1, Seed: 2000}
	data, truth, start, _ := c.Generate()
	if cosine := mat.Dot(truth.Factors[1].ColView(0), truth.Factors[1].ColView(3)); !Near(cosine, 0.9, 1e-14) {
		t.Errorf("cosine %g", cosine)
	}
	// The minimum of the reference runs on this problem, which NumPy generated.
	if r := decompose(t, data, 5, Options{Start: &start}); !Near(r.F, 0.183825632997, 1e-10) {
		t.Error(r.Result)
	}
}
