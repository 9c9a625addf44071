package loss

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// twoLevel is least squares with another sweep. ALS finds the factors' spans in a few sweeps, and
// spends all others on sorting out the components within them, which needs no data. So:
//
//  1. make a sweep of ALS;
//  2. take a basis Qₙ for each factor as it is now and as it was, and project T on them: G = T ×ₙ Qₙ;
//  3. fit the core G, from Qₙᵀ·Aₙ, and set Aₙ to Qₙ times the result.
//
// Within the spans, f is the core's f plus a constant. So this lowers f, and has the fixed points of ALS.
type twoLevel struct {
	*leastSquares
	projection  *mttkrp.Projection
	lead        int
	core        *coreFit
	accelerator optim.Accelerator

	start, end []float64 // of the core's fit
	fitted     []float64 // that end, in factors of full size
	along      []float64
}

func newTwoLevel(als Loss, terms *term.Set, a optim.Accelerator) (Loss, error) {
	l := als.(*leastSquares)
	d, lead := l.data, leadMode(l.data.Layout.Shape)
	widths := basisWidths(d, terms, lead)
	t := &twoLevel{lead: lead, accelerator: a, fitted: make([]float64, len(l.x)), along: make([]float64, 2*l.rank)}
	var err error
	if t.projection, err = mttkrp.NewProjection(l.contractor, d.Local, d.Layout, d.Part, widths, lead, d.Incomplete(), l.threads); err == nil {
		t.core, err = newCoreFit(t.projection, d.Layout, widths, terms, a, l.threads)
	}
	if err := d.Agree(err); err != nil {
		return nil, err
	}
	t.leastSquares = allocateLeastSquares(d, t.projection, terms, l.threads)
	if l.missing != nil {
		missing := *l.missing
		t.missing = &missing
		t.missing.serve(t.leastSquares)
	}
	t.start, t.end = make([]float64, len(t.core.loss.x)), make([]float64, len(t.core.loss.x))
	return t, nil
}

func (t *twoLevel) Fork(terms *term.Set, threads *team.Team) (Loss, error) {
	als, err := t.leastSquares.Fork(terms, threads)
	if err != nil {
		return nil, err
	}
	return newTwoLevel(als, terms, t.accelerator)
}

// leadMode returns the mode that the pass contracts. A long one leaves the least, and the last is read fastest.
func leadMode(shape []int) int {
	if last := len(shape) - 1; 2*shape[last] > slices.Max(shape) {
		return last
	}
	return slices.Index(shape, slices.Max(shape))
}

// basisWidths returns the shape of the core. The lead mode's old factor is left out, as it would
// double the arithmetic of the pass and save few sweeps.
func basisWidths(d *Data, terms *term.Set, lead int) (widths []int) {
	for n, size := range d.Layout.Shape {
		width := d.Layout.Ranks[n]
		if slices.Contains(terms.Free, n) && (n != lead || terms.Constrained()) {
			width *= 2
		}
		widths = append(widths, min(width, size))
	}
	return widths
}

// TwoLevelPays reports whether a fit is likely to be faster with the two-level sweep. The order of the modes plays no part.
func TwoLevelPays(d *Data, terms *term.Set) bool {
	const (
		// The core's tens of iterations must cost no more than a few passes. So a pass has many multiply-adds,
		// and the tensor many cells for each of the core's, and for each variable of a constrained fit.
		leastWork, perCoreCell, perVariable = 2.5e5, 24, 250
		// With fewer cells observed, the filled tensor says too little.
		leastObserved = 0.7
	)
	rank, cells := float64(d.Layout.Ranks[0]), dims.Volume(d.Layout.Shape)
	core, modes := 1.0, 0
	for _, size := range d.Layout.Shape {
		core *= min(2*rank, float64(size))
		if size > 1 {
			modes++
		}
	}
	mixes := rank > 1 && modes > 2 && len(terms.Free) > 1 // or else ALS has nothing to sort out
	return mixes && !d.Sparse && d.ObservedShare >= leastObserved && rank*cells >= leastWork && cells >= perCoreCell*core &&
		(!terms.Constrained() || cells >= perVariable*float64(d.Layout.Len()))
}

func (t *twoLevel) Sweep(dst, x []float64, terms *term.Set) error {
	t.load(x)
	switch {
	case t.cancels():
		return t.leastSquares.Sweep(dst, x, terms)
	case t.data.Incomplete() || terms.Constrained():
		return t.sweepOnTrial(dst, x, terms)
	}
	return t.sweepExactly(dst, x, terms)
}

// cancels reports whether the components are far larger than the data. There may then be no best
// fit, and the core would only drive them further apart, at length, until rounding hid f.
func (t *twoLevel) cancels() bool {
	const far = 100
	squares, _ := t.squaredNorms()
	return t.data.ObservedShare*squares > far*far*t.data.SquaredNorm
}

// sweepExactly fits the lead mode first. The pass for the core then serves all other modes, both
// in this sweep and in the gradient after it.
func (t *twoLevel) sweepExactly(dst, x []float64, terms *term.Set) error {
	if slices.Contains(terms.Free, t.lead) {
		if err := t.update(t.lead, terms); err != nil {
			return err
		}
	}
	t.span(t.lead, x)
	t.projection.Flatten()
	for n := range t.modes {
		if n == t.lead {
			continue
		}
		if slices.Contains(terms.Free, n) {
			if err := t.update(n, terms); err != nil {
				return err
			}
		}
		t.span(n, x)
	}
	t.balance(terms.Scalable)
	err := t.fitCore(x, terms, terms.Ridge)
	copy(dst, t.x)
	return err
}

// sweepOnTrial is for a core whose f only has the right gradient, as with missing cells or
// constraints. Where its fit raises the true f, the sweep is that of ALS.
func (t *twoLevel) sweepOnTrial(dst, x []float64, terms *term.Set) error {
	if err := t.leastSquares.Sweep(dst, x, terms); err != nil {
		return err
	}
	before, err := t.Evaluate(dst, nil, terms)
	if err != nil {
		return err
	}
	second := x
	if terms.Constrained() { // the fit leaves the spans, and sees the right slope there only if they hold the gradient
		if second, err = t.fitted, t.freeGradient(t.fitted, terms); err != nil {
			return err
		}
	}
	for n := range t.modes {
		t.span(n, second)
	}
	// Holes at random flatten f by the share observed, and the gain makes up for that. At 2, it
	// would overshoot as far as it gains where there are no holes.
	const mostGain = 1.8
	gain := min(1/t.data.ObservedShare, mostGain)
	if !terms.OnlyRidge() { // the core would need the other penalties times the gain too
		gain = 1
	}
	if t.data.Incomplete() {
		t.projection.FlattenFilled(t.x, gain)
	} else {
		t.projection.Flatten()
	}
	if err := t.fitCore(x, terms, gain*terms.Ridge); err != nil {
		return err
	}
	after, err := t.Evaluate(t.x, nil, terms)
	if after <= before+t.noise {
		copy(dst, t.x)
	}
	return err
}

// freeGradient stores the gradient in the free modes, as it would be with no constraint.
func (t *twoLevel) freeGradient(grad []float64, terms *term.Set) error {
	for _, n := range slices.Backward(terms.Free) {
		g := t.data.Layout.Factor(grad, n)
		e, err := t.formProduct(g, n, terms)
		if err != nil {
			return err
		}
		floats.Sub(g.Data, e.Right.Data)
	}
	return nil
}

// span makes mode n's basis that of its factor and, if there is room, of the one in second.
func (t *twoLevel) span(n int, second []float64) {
	basis := t.projection.Bases[n]
	rows := linalg.Extend(basis, 0, t.modes[n].Factor, t.along)
	if basis.Rows > t.rank {
		rows = linalg.Extend(basis, rows, t.data.Layout.Factor(second, n), t.along)
	}
	basis.RowRange(rows, basis.Rows).Zero()
}

// fitCore moves to the end of the core's fit, in a sweep that began at x.
func (t *twoLevel) fitCore(x []float64, terms *term.Set, ridge float64) error {
	p := t.projection
	p.Finish()
	if err := t.data.Sum(p.Core); err != nil {
		return err
	}
	if terms.Constrained() {
		copy(t.start, t.x)
	} else {
		p.Restrict(t.start, t.x)
	}
	if err := t.core.fit(t.end, t.start, ridge, t.turn(x, terms)); err != nil {
		return err
	}
	copy(t.fitted, t.x)
	for _, n := range terms.Free {
		factor, end := t.data.Layout.Factor(t.fitted, n), t.core.loss.data.Layout.Factor(t.end, n)
		if terms.Constrained() {
			factor.CopyFrom(end)
		} else {
			kernel.Mul(factor, end, p.Bases[n])
		}
	}
	t.load(t.fitted)
	t.balance(terms.Scalable)
	return nil
}

// turn returns the sine of the widest angle between a column of x and its factor's new span.
func (t *twoLevel) turn(x []float64, terms *term.Set) (sine float64) {
	for _, n := range terms.Free {
		old, basis := t.data.Layout.Factor(x, n), t.projection.Bases[n]
		basis = basis.RowRange(0, min(basis.Rows, t.rank))
		for r := range t.rank {
			column := t.scratch[:old.Cols]
			copy(column, old.Row(r))
			if norm := kernel.Norm(column); norm > 0 {
				sine = max(sine, linalg.Deflate(column, basis, nil, t.along)/norm)
			}
		}
	}
	return sine
}
