package backstage

import "gonum.org/v1/gonum/floats"

// An Equation stores F(x) in dst, and is the preconditioner x − F(x). A run that
// recognises it takes F itself, which x − F(x) loses where F is small, and knows
// that the direction and length of that step mean nothing.
type Equation func(dst, x []float64) error

// Apply stores x − F(x) in dst.
func (F Equation) Apply(dst, x []float64) error {
	if err := F(dst, x); err != nil {
		return err
	}
	floats.SubTo(dst, x, dst)
	return nil
}
