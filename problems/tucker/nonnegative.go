package tucker

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// nonnegative holds the factors and then the core, in units of ‖T‖. With y for the tensor contracted with
// all factors, and K for the Kronecker product of their Gram matrices, f = ½‖T‖² − ⟨G, y⟩ + ½⟨G, K·G⟩.
type nonnegative struct {
	*Problem
	unit      float64
	equations []term.Equations
	kronecker *kronecker
	y, kg     []float64
	unfolded  [2][]float64
	places    [][]int // by mode, where each entry of the core's unfolding comes from
}

func newNonnegative(p *Problem) *nonnegative {
	ranks, room := p.layout.Ranks, kernel.New(4, len(p.core))
	f := &nonnegative{
		Problem: p, unit: cmp.Or(math.Sqrt(p.data.SquaredNorm), 1), kronecker: newKronecker(ranks),
		y: room.Row(0), kg: room.Row(1), unfolded: [2][]float64{room.Row(2), room.Row(3)}, places: make([][]int, len(ranks)),
	}
	for n, u := range p.factors {
		f.equations = append(f.equations, term.Equations{
			Mode: n, Factor: u, Normal: kernel.New(u.Rows, u.Rows), Right: kernel.New(u.Rows, u.Cols), Solver: linalg.NewSolver(u.Rows),
		})
	}
	return f
}

func (f *nonnegative) variables() int { return f.layout.Len() + len(f.core) }

func (f *nonnegative) coreIn(x []float64) []float64 { return x[f.layout.Len():f.variables()] }

func (f *nonnegative) projection() func(x []float64) {
	return func(x []float64) { term.Nonnegative{}.Project(kernel.Vector(x[:f.variables()])) }
}

func (f *nonnegative) load(x []float64) bool {
	for n, u := range f.factors {
		if factor := f.layout.Factor(x, n).Data; !kernel.Same(factor, u.Data) {
			copy(u.Data, factor)
			f.changed(n)
		}
	}
	floats.ScaleTo(f.core, f.unit, f.coreIn(x))
	return fit.AllFinite(x[:f.variables()])
}

func (f *nonnegative) changed(n int) {
	f.contractor.Changed(n)
	kernel.MulT(f.kronecker.grams[n], f.factors[n], f.factors[n])
}

func (f *nonnegative) formCore() []float64 { return f.core }

func (f *nonnegative) squaredModel() float64 {
	f.kronecker.multiply(f.kg, f.core, -1)
	return floats.Dot(f.core, f.kg)
}

// sweep descends in each factor and then in the core. An exact core is no better than these passes.
func (f *nonnegative) sweep(dst []float64) error {
	for n, u := range f.factors {
		if err := (term.Nonnegative{}).Update(f.formEquations(n)); err != nil {
			return err
		}
		f.normalise(n)
		f.changed(n)
		if f.threads.Halted() {
			return team.ErrHalted
		}
		copy(f.layout.Span(dst, n, n+1), u.Data)
	}
	f.fitCore(dst)
	return nil
}

func (f *nonnegative) fitCore(dst []float64) {
	const passes = 10
	ttm.Core(f.y, f.spare, f.contractor, f.factors)
	f.kronecker.descend(f.core, f.y, passes)
	floats.ScaleTo(f.coreIn(dst), 1/f.unit, f.core)
}

// normalise moves the norms of a factor's columns into the core. A zero column keeps its slice there, and so can come back.
func (f *nonnegative) normalise(n int) {
	u := f.factors[n]
	for r := range u.Rows {
		if norm := kernel.Norm(u.Row(r)); norm > 0 && kernel.Finite(1/norm) {
			floats.Scale(1/norm, u.Row(r))
			scaleSlice(f.core, f.layout.Ranks, n, r, norm)
		}
	}
}

func scaleSlice(core []float64, ranks []int, n, r int, scale float64) {
	after := dims.Product(ranks[n+1:])
	for at := r * after; at < len(core); at += ranks[n] * after {
		floats.Scale(scale, core[at:][:after])
	}
}

// formEquations has M = Y·Gₙᵀ and Γ = Gₙ·K·Gₙᵀ, for the core's unfolding Gₙ, and K without mode n.
func (f *nonnegative) formEquations(n int) *term.Equations {
	e := &f.equations[n]
	y, axes := f.contractor.Project(n)
	if f.places[n] == nil {
		f.places[n] = placesOf(f.layout.Ranks, append([]int{n}, axes...))
	}
	f.kronecker.multiply(f.kg, f.core, n)
	g, kg := kernel.View(e.Factor.Rows, y.Rows, f.unfolded[0]), kernel.View(e.Factor.Rows, y.Rows, f.unfolded[1])
	for i, place := range f.places[n] {
		g.Data[i], kg.Data[i] = f.core[place], f.kg[place]
	}
	kernel.Mul(e.Right, g, y)
	kernel.MulT(e.Normal, g, kg)
	return e
}

// placesOf lists the offsets in a core, with its modes taken in another order.
func placesOf(ranks, modes []int) []int {
	places := []int{0}
	for _, n := range modes {
		var longer []int
		for _, place := range places {
			for r := range ranks[n] {
				longer = append(longer, place+r*dims.Product(ranks[n+1:]))
			}
		}
		places = longer
	}
	return places
}

func (f *nonnegative) evaluate(grad []float64) (explained float64) {
	for n := 0; n < len(f.factors) && grad != nil; n++ {
		g, e := f.layout.Factor(grad, n), f.formEquations(n)
		kernel.Mul(g, e.Normal, e.Factor)
		floats.Sub(g.Data, e.Right.Data)
		term.Nonnegative{}.ProjectGradient(g, e)
	}
	ttm.Core(f.y, f.spare, f.contractor, f.factors)
	explained = 2*floats.Dot(f.core, f.y) - f.squaredModel()
	if grad != nil {
		g := f.coreIn(grad)
		floats.Scale(f.unit, floats.SubTo(g, f.kg, f.y))
		term.Nonnegative{}.ProjectGradient(kernel.Vector(g), &term.Equations{Factor: kernel.Vector(f.core)})
	}
	return explained
}

// admit takes the magnitudes of bases that it was not given, and fits a core if there is none.
func (f *nonnegative) admit(x []float64, given *Model) error {
	for n, u := range f.layout.Factors(x) {
		if given != nil && slices.Min(u.Data) < 0 {
			return fmt.Errorf("factor %d has a negative entry, and is to be nonnegative", n)
		}
		for i, v := range u.Data {
			u.Data[i] = math.Abs(v)
		}
	}
	clear(f.coreIn(x))
	f.load(x)
	switch {
	case given == nil || given.Core == nil:
		f.fitCore(x)
	case slices.Min(given.Core.Data()) < 0:
		return errors.New("its core has a negative entry, and is to be nonnegative")
	default:
		floats.ScaleTo(f.coreIn(x), 1/f.unit, given.Core.Data())
	}
	return nil
}

// standard gives the columns length 1, and sorts them by the norms of their slices of the core.
func (f *nonnegative) standard() (factors []kernel.Mat, core []float64, _ error) {
	ranks, core := f.layout.Ranks, slices.Clone(f.core)
	for n, u := range f.factors {
		unit := kernel.View(u.Rows, u.Cols, slices.Clone(u.Data))
		for r := range u.Rows {
			scaleSlice(core, ranks, n, r, kruskal.Normalise(unit.Row(r)))
		}
		factors = append(factors, unit)
	}
	for n, u := range factors {
		unfolded := kernel.View(u.Rows, len(core)/u.Rows, core)
		norms, order := make([]float64, u.Rows), make([]int, u.Rows)
		for r := range norms {
			norms[r] = -kernel.Norm(unfolded.Row(r))
		}
		floats.ArgsortStable(norms, order)
		sorted := kernel.View(u.Rows, unfolded.Cols, f.spare)
		factors[n] = kernel.New(u.Rows, u.Cols)
		for to, r := range order {
			copy(factors[n].Row(to), u.Row(r))
			copy(sorted.Row(to), unfolded.Row(r))
		}
		kernel.View(unfolded.Cols, u.Rows, core).TransposeFrom(sorted) // the next mode comes to the front
	}
	return factors, core, nil
}
