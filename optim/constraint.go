package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// WithBounds returns p with lower ≤ x ≤ upper. A nil slice or an infinite entry
// is no bound, and bounds that p has already still hold.
//
// A start outside is moved in, q's results are too, and neither f, q nor an
// observer ever sees a point outside. f gives its usual gradient. Tolerances are
// then on the projected gradient x − P(x − ∇f) and the projected step P(q(x)) − x,
// where P moves a point to the nearest one inside.
//
// The bounds are kept in p's fields, so set those first.
func (p Problem) WithBounds(lower, upper []float64) Problem {
	return p.with(&constraint{lower: slices.Clone(lower), upper: slices.Clone(upper)})
}

// WithProjection is like [Problem.WithBounds] for any closed convex set. project
// moves x to the nearest point of it.
func (p Problem) WithProjection(project func(x []float64)) Problem {
	c := &constraint{project: project}
	if project == nil {
		c.err = errors.New("the projection is nil")
	}
	return p.with(c)
}

func (p Problem) with(c *constraint) Problem {
	if p.Objective != nil {
		p.Objective = constrainedObjective{p.Objective, c}
	}
	if p.Preconditioner != nil {
		p.Preconditioner = constrainedMap{p.Preconditioner, c}
	}
	return p
}

// A constraint is bounds, a projection, or both. Once it has joined another, its
// bounds are both nil or both whole.
type constraint struct {
	lower, upper []float64
	project      func(x []float64)
	err          error
}

// unwrap returns the user's own functions, and all constraints on n variables as one.
func (p Problem) unwrap(n int) (Problem, *constraint) {
	var parts []*constraint
	p.Objective = bare(p.Objective, &parts)
	for q, ok := p.Preconditioner.(constrainedMap); ok; q, ok = p.Preconditioner.(constrainedMap) {
		if p.Preconditioner = q.Preconditioner; !slices.Contains(parts, q.constraint) {
			parts = append(parts, q.constraint)
		}
	}
	all := &constraint{}
	for _, part := range slices.Backward(parts) {
		all.join(part, n)
	}
	return p, all
}

// bare returns f without its constraints, which it adds to parts.
func bare(f Objective, parts *[]*constraint) Objective {
	switch f := f.(type) {
	case constrainedObjective:
		*parts = append(*parts, f.constraint)
		return bare(f.Objective, parts)
	case withTraits:
		return withTraits{bare(f.f, parts), f.traits}
	}
	return f
}

func (c *constraint) join(part *constraint, n int) {
	if c.err = cmp.Or(c.err, part.check(n)); c.err != nil {
		return
	}
	if first := c.project; first != nil && part.project != nil {
		c.project = func(x []float64) { first(x); part.project(x) }
	} else if part.project != nil {
		c.project = part.project
	}
	if c.lower == nil && (slices.ContainsFunc(part.lower, isBound) || slices.ContainsFunc(part.upper, isBound)) {
		c.openBounds(n)
	}
	for i := range c.lower {
		if lower, upper := part.limits(i); max(c.lower[i], lower) > min(c.upper[i], upper) {
			c.err = cmp.Or(c.err, fmt.Errorf("variable %d has the lower bound %g, above its upper bound %g", i, max(c.lower[i], lower), min(c.upper[i], upper)))
		} else {
			c.lower[i], c.upper[i] = max(c.lower[i], lower), min(c.upper[i], upper)
		}
	}
}

// openBounds makes bounds that hold nothing back.
func (c *constraint) openBounds(n int) {
	c.lower, c.upper = slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)
}

func isBound(v float64) bool { return !math.IsInf(v, 0) }

func (c *constraint) check(n int) error {
	for i, bounds := range [...][]float64{c.lower, c.upper} {
		side := [...]string{"lower", "upper"}[i]
		if bounds != nil && len(bounds) != n {
			return fmt.Errorf("there are %d %s bounds for %d variables", len(bounds), side, n)
		}
		if j := slices.IndexFunc(bounds, math.IsNaN); j >= 0 {
			return fmt.Errorf("the %s bound of variable %d is NaN; an infinite one is no bound", side, j)
		}
	}
	return c.err
}

// limits returns the bounds of one variable.
func (c *constraint) limits(i int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if c.lower != nil && isBound(c.lower[i]) {
		lower = c.lower[i]
	}
	if c.upper != nil && isBound(c.upper[i]) {
		upper = c.upper[i]
	}
	return lower, upper
}

func (c *constraint) bounded() bool { return c.lower != nil || c.upper != nil }

func (c *constraint) exists() bool { return c.bounded() || c.project != nil }

// moveIn applies the projection and then the bounds, which thus always hold. A NaN stays.
func (c *constraint) moveIn(x []float64) {
	if c.project != nil {
		c.project(x)
	}
	for i := 0; c.bounded() && i < len(x); i++ {
		if lower, upper := c.limits(i); x[i] < lower {
			x[i] = lower
		} else if x[i] > upper {
			x[i] = upper
		}
	}
}

func (c *constraint) withinBounds(x []float64) bool {
	for i, v := range x {
		if lower, upper := c.limits(i); v < lower || v > upper {
			return false
		}
	}
	return true
}

// A run takes the constraints off the two types below. Their methods are for
// whoever else calls the fields of a constrained problem.

type constrainedObjective struct {
	Objective
	*constraint
}

func (f constrainedObjective) Evaluate(x, grad []float64) (float64, error) {
	if err := f.check(len(x)); err != nil || !f.withinBounds(x) {
		return math.NaN(), err
	}
	return f.Objective.Evaluate(x, grad)
}

type constrainedMap struct {
	Preconditioner
	*constraint
}

func (q constrainedMap) Apply(dst, x []float64) error {
	if err := cmp.Or(q.check(len(x)), q.check(len(dst))); err != nil || !q.withinBounds(x) {
		fillNaN(dst)
		return err
	}
	err := q.Preconditioner.Apply(dst, x)
	if err == nil && !slices.ContainsFunc(dst, notFinite) {
		q.moveIn(dst)
	}
	return err
}
