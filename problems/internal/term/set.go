package term

import (
	"slices"

	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Set is all the terms of a model. It is not changed once it is made.
type Set struct {
	Constraints []Constraint // by mode
	Traits      []Traits     // of those
	Free        []int        // the modes that are fitted
	Scalable    []int        // those of them that may be rescaled
	Ridge       float64

	layout    contract.Layout
	penalties []Penalty
}

// NewSet takes a constraint for each mode, of which a fixed one has at most a penalty, and a ridge.
func NewSet(l contract.Layout, constraints []Constraint, free []int, strength float64) *Set {
	s := &Set{Constraints: constraints, Free: free, Ridge: strength, layout: l}
	for n, c := range constraints {
		s.Traits = append(s.Traits, c.Traits())
		if slices.Contains(free, n) && !c.Traits().KeepsScale {
			s.Scalable = append(s.Scalable, n)
		}
		if penalty, ok := c.(Penalty); ok {
			s.penalties = append(s.penalties, penalty)
		}
	}
	if strength > 0 {
		s.penalties = append(s.penalties, &ridge{strength, l, free})
	}
	return s
}

// WithRidge returns the same constraints with another ridge.
func (s *Set) WithRidge(strength float64) *Set {
	return NewSet(s.layout, s.Constraints, s.Free, strength)
}

// Penalty returns what the terms add to f at x.
func (s *Set) Penalty(x []float64) (sum float64) {
	for _, p := range s.penalties {
		sum += p.Value(x)
	}
	return sum
}

// Curvature stores what the penalties add to the diagonal of Γₙ.
func (s *Set) Curvature(diagonal []float64, n int, x []float64) {
	clear(diagonal)
	for _, p := range s.penalties {
		p.AddCurvature(diagonal, n, x)
	}
}

// Remainder returns the part of the penalty that Γₙ does not account for.
func (s *Set) Remainder(n int, x []float64) (sum float64) {
	for _, p := range s.penalties {
		sum += p.Remainder(n, x)
	}
	return sum
}

// OnlyRidge reports whether there is no other penalty.
func (s *Set) OnlyRidge() bool {
	return !slices.ContainsFunc(s.Constraints, func(c Constraint) bool {
		_, penalises := c.(Penalty)
		return penalises
	})
}

// CoupledRows returns the size of the longest mode whose constraint couples its rows, or 0.
func (s *Set) CoupledRows() (rows int) {
	for n, traits := range s.Traits {
		if traits.CouplesRows {
			rows = max(rows, s.layout.Shape[n])
		}
	}
	return rows
}

// Constrained reports whether any mode has a constraint.
func (s *Set) Constrained() bool {
	return slices.ContainsFunc(s.Constraints, func(c Constraint) bool { return c != Unconstrained{} })
}

// Projection returns the function that moves x within all constraints, or nil if f is differentiable and there is none.
func (s *Set) Projection() func(x []float64) {
	if !slices.ContainsFunc(s.Traits, func(t Traits) bool { return !t.Differentiable }) {
		return nil
	}
	return s.Project
}

// Project moves the free factors of x within their constraints.
func (s *Set) Project(x []float64) {
	for _, n := range s.Free {
		s.Constraints[n].Project(s.layout.Factor(x, n))
	}
}
