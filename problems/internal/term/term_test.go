package term

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/internal/linalg"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// Every constraint belongs in this list.
var makers = []func(Mode) Constraint{NewUnimodal, NewIncreasing, NewDecreasing, NewOrthogonal, NewSimplex, NewL1, NewSmooth}

var constraints = func() []Constraint {
	all := []Constraint{Unconstrained{}, Nonnegative{}}
	for _, maker := range makers {
		all = append(all, maker(modeOf(rank, size, false)), maker(modeOf(rank, size, true)))
	}
	return all
}()

// modeOf returns mode 0 of a model whose only other mode has size 1.
func modeOf(rank, size int, nonnegative bool) Mode {
	layout := Must(contract.NewLayout([]int{size, 1}, []int{rank, rank}))
	return Mode{Layout: layout, Axis: label.Axis(nil, size), Nonnegative: nonnegative, Strength: 0.7, DataNorm: math.Sqrt(float64(size))}
}

// equationsAt returns those of such a model, in which the other factor has ones.
func equationsAt(factor, right kernel.Mat) *Equations {
	x := append(slices.Clone(factor.Data), slices.Repeat([]float64{1}, factor.Rows)...)
	return &Equations{
		Factor: kernel.View(factor.Rows, factor.Cols, x), Normal: kernel.New(factor.Rows, factor.Rows), Right: right, X: x,
		Solver: linalg.NewSolver(factor.Rows),
	}
}

// More rows than a solver takes at once.
const rank, size = 4, 300

func gaussian(seed uint32, rows, cols int) kernel.Mat {
	return kernel.View(rows, cols, Gaussian(seed, rows, cols).Data())
}

func projected(c Constraint, m kernel.Mat, scale float64) kernel.Mat {
	p := kernel.View(m.Rows, m.Cols, floats.ScaleTo(make([]float64, len(m.Data)), scale, m.Data))
	c.Project(p)
	return p
}

// meets reports whether scale·m meets c.
func meets(c Constraint, m kernel.Mat, scale float64) bool {
	return floats.EqualApprox(projected(c, m, scale).Data, projected(Unconstrained{}, m, scale).Data, 1e-12)
}

func TestProjectionsAreNearestAndKeepToTheirTraits(t *testing.T) {
	for _, c := range constraints {
		m := gaussian(1, rank, size)
		p, traits := projected(c, m, 1), c.Traits()
		if !meets(c, p, 1) || !traits.KeepsScale && !meets(c, p, 3) || !traits.KeepsSign && !meets(c, p, -1) || traits.Nonnegative && slices.Min(p.Data) < 0 {
			t.Errorf("%T is not as its traits say: %+v", c, traits)
		}
		for seed := range uint32(20) {
			other := gaussian(2+seed, rank, size)
			floats.AddScaledTo(other.Data, p.Data, 0.01, other.Data)
			if floats.Distance(projected(c, other, 1).Data, m.Data, 2) < floats.Distance(p.Data, m.Data, 2) {
				t.Errorf("%T has a point nearer than its projection", c)
			}
		}
	}
}

func TestUpdatesLowerFUntilItIsStationary(t *testing.T) {
	for _, c := range constraints {
		e := equationsAt(projected(c, gaussian(1, rank, size), 1), gaussian(2, rank, size))
		if c.Traits().CouplesRows {
			e.Solver = linalg.NewWideSolver(rank, size)
		}
		z := gaussian(3, rank, 3*rank)
		kernel.MulT(e.Normal, z, z)
		measure := func() (f, gradNorm float64) {
			g := kernel.New(rank, size)
			kernel.Mul(g, e.Normal, e.Factor)
			f = floats.Dot(g.Data, e.Factor.Data)/2 - floats.Dot(e.Right.Data, e.Factor.Data)
			if penalty, ok := c.(Penalty); ok {
				f += penalty.Value(e.X)
			}
			floats.Sub(g.Data, e.Right.Data)
			c.ProjectGradient(g, e)
			return f, kernel.Norm(g.Data)
		}
		f, first := measure()
		for range 60 {
			before, err := f, c.Update(e)
			f, _ = measure()
			if err != nil || f > before+1e-12*math.Abs(before) || !meets(c, e.Factor, 1) {
				t.Fatalf("%T took f from %g to %g, or left its set; %v", c, before, f, err)
			}
		}
		if _, last := measure(); !(last < 1e-10*first) {
			t.Errorf("%T took the projected gradient from %g to %g", c, first, last)
		}
	}
}

func TestTheRidgeIsItsCurvatureAndItsRemainder(t *testing.T) {
	l := Must(contract.NewLayout([]int{1, 1, 2}, []int{1, 1, 1}))
	x, diagonal := []float64{7, 2, 3, 4}, []float64{math.NaN()}
	s := NewSet(l, slices.Repeat([]Constraint{Unconstrained{}}, 3), []int{1, 2}, 0).WithRidge(6)
	s.Curvature(diagonal, 2, x)
	if s.Penalty(x) != 3*(4+25) || diagonal[0] != 6 || s.Remainder(2, x) != 3*4 || s.Projection() != nil {
		t.Errorf("penalty %g, curvature %g, remainder %g", s.Penalty(x), diagonal, s.Remainder(2, x))
	}
}
