package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// units stand between the user's variables x and the run's, z = x/[Settings.Scale].
// Neither the driver nor a method knows of them. Without a Scale they are nil, and
// their methods change nothing.
type units struct {
	scale []float64
	// exact are the start and the bounds, which z·scale could miss by a rounding.
	exact [][]float64
	x     []float64
}

// checkScale returns an error unless scale suits n variables.
func checkScale(scale []float64, n int) error {
	if scale != nil && len(scale) != n {
		return fmt.Errorf("the length of Settings.Scale is %d, for %d variables", len(scale), n)
	}
	if i := slices.IndexFunc(scale, func(s float64) bool { return !(s > 0) || notFinite(s) }); i >= 0 {
		return fmt.Errorf("entry %d of Settings.Scale is %g; a variable's typical size must be positive and finite", i, scale[i])
	}
	return nil
}

// rescale puts the run in the units of its Scale, and returns the start in those.
func (r *Run) rescale(x0 []float64) ([]float64, error) {
	scale, c := slices.Clone(r.settings.Scale), r.constraint
	switch {
	case scale == nil:
		return x0, nil
	case r.projects() && !r.HasPreconditioner():
		return nil, errors.New("a projection finds the nearest point in x, not in x/Scale, so gradient steps cannot use both; " +
			"leave out Settings.Scale, or give a preconditioner")
	}
	u := &units{scale: scale, exact: [][]float64{slices.Clone(x0)}, x: make([]float64, r.dim)}
	z0 := u.divided(x0)
	if i := slices.IndexFunc(z0, notFinite); i >= 0 {
		return nil, fmt.Errorf("entry %d of the start overflows when it is divided by Settings.Scale", i)
	}
	if c.bounded() {
		u.exact = append(u.exact, c.lower, c.upper)
		c.lower, c.upper = u.divided(c.lower), u.divided(c.upper)
	}
	c.project, r.traits.Project, r.traits.Line = u.projection(c.project), u.projection(r.traits.Project), u.line(r.traits.Line)
	r.units, r.kit.Scale = u, scale
	return z0, nil
}

// startAt returns a new start in the run's units, for which it may use z.
func (u *units) startAt(z, x []float64) []float64 {
	if u == nil {
		return x
	}
	copy(u.exact[0], x)
	return floats.DivTo(z, x, u.scale)
}

func (u *units) divided(x []float64) []float64 {
	return floats.DivTo(make([]float64, len(x)), x, u.scale)
}

// outward returns the user's x for z. It is good until the next call.
func (u *units) outward(z []float64) []float64 {
	if u == nil {
		return z
	}
	return u.outwardTo(u.x, z)
}

// outwardTo stores the user's x for z, and returns it.
func (u *units) outwardTo(x, z []float64) []float64 {
	if u == nil {
		copy(x, z)
		return x
	}
	floats.MulTo(x, z, u.scale)
	for _, exact := range u.exact {
		for i, v := range exact {
			if math.Abs(x[i]-v) <= 2*epsilon*math.Abs(x[i]) && z[i] == v/u.scale[i] {
				x[i] = v
			}
		}
	}
	return x
}

// inward turns a point that was made from outward(z) into the run's units. An entry
// that has not changed is z's own.
func (u *units) inward(point, z []float64) {
	if u == nil {
		return
	}
	for i, v := range point {
		if v == u.x[i] {
			point[i] = z[i]
		} else {
			point[i] = v / u.scale[i]
		}
	}
}

// inwardStep turns a difference of points into the run's units.
func (u *units) inwardStep(step []float64) {
	if u != nil {
		floats.Div(step, u.scale)
	}
}

// inwardGradient turns ∇f into the run's units.
func (u *units) inwardGradient(grad []float64) {
	if u != nil && grad != nil {
		floats.Mul(grad, u.scale)
	}
}

func (u *units) projection(project func(x []float64)) func(z []float64) {
	if project == nil {
		return nil
	}
	point := make([]float64, len(u.scale))
	return func(z []float64) {
		copy(point, u.outward(z))
		project(point)
		u.inward(point, z)
		copy(z, point)
	}
}

func (u *units) line(prepare func(x, dir []float64) (LineFunc, error)) func(z, dir []float64) (LineFunc, error) {
	if prepare == nil {
		return nil
	}
	along := make([]float64, len(u.scale))
	return func(z, dir []float64) (LineFunc, error) {
		return prepare(u.outward(z), floats.MulTo(along, dir, u.scale))
	}
}
