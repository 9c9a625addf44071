package cp

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// A Constraint is what is known of one mode's factor. A mode takes one, and Nonnegative beside it.
type Constraint struct {
	Mode int  // from 0
	Rule Rule // what holds there
	// Strength is that of L1 or Smooth. It has no units.
	Strength float64
}

// A Rule is a kind of constraint. Its value is its name in the command.
type Rule string

// The rules. The penalties are for each component with the column a, where s is the product of its norms in the
// other modes. Those that speak of an order follow the mode's [Options.Labels] if they are numbers, dates or the like.
const (
	Nonnegative Rule = "nonneg"     // no entry is below 0
	Unimodal    Rule = "unimodal"   // each column rises and then falls
	Increasing  Rule = "increasing" // no column falls
	Decreasing  Rule = "decreasing" // no column rises
	Orthogonal  Rule = "orthogonal" // the columns are orthonormal
	Simplex     Rule = "simplex"    // each row is nonnegative, and sums to 1
	L1          Rule = "l1"         // adds Strength·(‖T‖/√size)·s·‖a‖₁ to f, which sets entries to 0
	Smooth      Rule = "smooth"     // adds Strength/2·s²·‖second differences of a‖² to f
)

// A rule is what the model knows of one.
type rule struct {
	make      func(term.Mode) term.Constraint
	penalises bool
	setsScale bool
}

var rules = map[Rule]rule{
	Nonnegative: {},
	Unimodal:    {make: term.NewUnimodal},
	Increasing:  {make: term.NewIncreasing},
	Decreasing:  {make: term.NewDecreasing},
	Orthogonal:  {make: term.NewOrthogonal, setsScale: true},
	Simplex:     {make: term.NewSimplex, setsScale: true},
	L1:          {make: term.NewL1, penalises: true},
	Smooth:      {make: term.NewSmooth, penalises: true},
}

// constraintOf returns a mode's constraint other than nonnegativity, or the zero value.
func (o *Options) constraintOf(mode int) Constraint {
	if i := slices.IndexFunc(o.Constraints, func(c Constraint) bool { return c.Mode == mode && c.Rule != Nonnegative }); i >= 0 {
		return o.Constraints[i]
	}
	return Constraint{}
}

// nonnegative reports whether a mode is fitted, and kept so.
func (p *Problem) nonnegative(mode int) bool {
	o := &p.options
	asked := o.Nonnegative || slices.Contains(o.NonnegativeModes, mode) || slices.Contains(o.Constraints, Constraint{Mode: mode, Rule: Nonnegative})
	return !slices.Contains(o.Fixed, mode) && (asked || p.kind.Nonnegative || o.constraintOf(mode).Rule == Simplex)
}

// checkCombination is the one check of what goes with what.
func (p *Problem) checkCombination(shape []int) error {
	o := &p.options
	for _, c := range o.Constraints {
		if err := p.checkConstraint(c, shape); err != nil {
			return fmt.Errorf("mode %d cannot be %s: %w", c.Mode, c.Rule, err)
		}
	}
	hasFreeScale := false
	for n := range shape {
		hasFreeScale = hasFreeScale || slices.Contains(o.Fixed, n) || !rules[o.constraintOf(n).Rule].setsScale
	}
	switch loss := p.kind.Name; {
	case !hasFreeScale:
		return fmt.Errorf("every mode is %s or %s, so none can hold the sizes of the components", Orthogonal, Simplex)
	case !p.kind.TakesRidge && (o.AutoRidge || o.Ridge > 0):
		return fmt.Errorf("the %s loss takes no ridge, and needs none: its components cannot cancel", loss)
	case o.Sweep.twoLevel && p.kind.TwoLevel == nil:
		return fmt.Errorf("the %s loss has no two-level sweep", loss)
	case o.Weights != nil && !p.kind.TakesConstraints:
		return fmt.Errorf("the %s loss takes no weights", loss)
	case o.Threshold != 0 && p.kind.Clip == nil:
		return fmt.Errorf("the %s loss has no threshold", loss)
	case o.Reducer != nil && p.needsAllCells():
		return fmt.Errorf("the %s loss needs the whole tensor in one process", loss)
	}
	return nil
}

func (p *Problem) checkConstraint(c Constraint, shape []int) error {
	o := &p.options
	r, known := rules[c.Rule]
	switch other := o.constraintOf(c.Mode); {
	case !known:
		return fmt.Errorf("the rules are %s, %s, %s, %s, %s, %s, %s and %s", Nonnegative, Unimodal, Increasing, Decreasing, Orthogonal, Simplex, L1, Smooth)
	case c.Mode < 0 || c.Mode >= len(shape):
		return fmt.Errorf("the modes run from 0 to %d", len(shape)-1)
	case !r.penalises && c.Strength != 0:
		return fmt.Errorf("%s takes no strength", c.Rule)
	case !(c.Strength >= 0 && kernel.Finite(c.Strength)):
		return fmt.Errorf("its strength is %g, and must be finite and not negative", c.Strength)
	case c.Rule == Nonnegative:
		return nil
	case other != c:
		return fmt.Errorf("it is %s too, and a mode takes one constraint beside %s", other.Rule, Nonnegative)
	case !p.kind.TakesConstraints:
		return fmt.Errorf("the %s loss takes no constraint but %s", p.kind.Name, Nonnegative)
	case slices.Contains(o.Fixed, c.Mode):
		return nil
	case c.Rule == Orthogonal && p.nonnegative(c.Mode):
		return fmt.Errorf("it is %s too; make only the other modes so, with NonnegativeModes (--nonneg-modes)", Nonnegative)
	case c.Rule == Orthogonal && shape[c.Mode] < p.rank:
		return fmt.Errorf("its size is %d, below the rank %d", shape[c.Mode], p.rank)
	case r.setsScale && (o.AutoRidge || o.Ridge > 0):
		return fmt.Errorf("a ridge needs to rescale every factor, so it does not go with %s", c.Rule)
	}
	return nil
}
