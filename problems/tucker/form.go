package tucker

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// A form is one way to hold a model in the first variables of x, with its sweep. The missing cells come after those.
type form interface {
	variables() int
	projection() func(x []float64) // nil if there is no constraint
	// admit makes a start of x, which has the factors. Unless nil, they come from the model that was given.
	admit(x []float64, given *Model) error
	// load moves the problem's factors to x, and reports whether x is in the domain. The methods below are of that point.
	load(x []float64) bool

	sweep(dst []float64) error
	// evaluate returns ‖T‖² − 2·f, and stores the projected gradient unless grad is nil.
	evaluate(grad []float64) (explained float64)
	formCore() []float64
	squaredModel() float64 // after formCore
	standard() (factors []kernel.Mat, core []float64, err error)
}

// Apply stores one sweep from x in dst. It implements [optim.Preconditioner].
func (p *Problem) Apply(dst, x []float64) error {
	if err := fit.CheckLengths(len(p.start), dst, x); err != nil {
		return fmt.Errorf("tucker: %w", err)
	}
	if !p.load(x) {
		floats.AddConst(math.NaN(), dst)
		return nil
	}
	if err := p.form.sweep(dst); err != nil {
		return err
	}
	if p.missing != nil {
		p.missing.predict(p.cellsIn(dst), p.form.formCore(), p.factors)
	}
	return nil
}

// Evaluate implements [optim.Objective]. f is +Inf where a basis has dependent columns.
func (p *Problem) Evaluate(x, grad []float64) (float64, error) {
	if err := fit.CheckEvaluate(len(p.start), x, grad); err != nil {
		return 0, fmt.Errorf("tucker: %w", err)
	}
	if !p.load(x) {
		return math.Inf(1), nil
	}
	explained := p.form.evaluate(grad)
	if p.missing != nil && grad != nil {
		// Each missing cell's gradient is its distance from the model.
		g := p.cellsIn(grad)
		p.missing.predict(g, p.form.formCore(), p.factors)
		floats.SubTo(g, p.cellsIn(x), g)
		floats.Scale(p.missing.unit*p.missing.unit, g)
	}
	return (p.squaredNorm() - explained) / 2, nil
}

// cellsIn returns the missing cells of x.
func (p *Problem) cellsIn(x []float64) []float64 { return x[p.form.variables():] }

// load moves to x, forgets only what depends on the parts that differ, and
// reports whether x is in the domain.
func (p *Problem) load(x []float64) bool {
	if p.missing != nil && p.missing.set(p.cellsIn(x)) {
		p.contractor.Changed(-1)
	}
	return p.form.load(x)
}
