package cp

import (
	"fmt"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// A line is f(x + α·dir) − f(x), a polynomial of degree 2N for N modes. With no
// constant term, it is free of the rounding noise of f.
type line struct {
	coefficients, term []float64
	cross, square      []kernel.Mat // by mode: Aᵀ·D and Dᵀ·D
	at                 optim.LineFunc
}

func newLine(order, rank int) *line {
	l := &line{coefficients: make([]float64, 2*order+1), term: make([]float64, 2*order+1)}
	for range order {
		l.cross, l.square = append(l.cross, kernel.New(rank, rank)), append(l.square, kernel.New(rank, rank))
	}
	l.at = func(step float64) (rise, slope float64) {
		for k := 2 * order; k >= 1; k-- {
			rise = (rise + l.coefficients[k]) * step
			slope = slope*step + float64(k)*l.coefficients[k]
		}
		return rise, slope
	}
	return l
}

func (p *Problem) along(x, dir []float64) (optim.LineFunc, error) {
	if err := fit.CheckLengths(len(p.x), x, dir); err != nil {
		return nil, fmt.Errorf("cp: %w", err)
	}
	if p.line == nil {
		p.line = newLine(len(p.modes), p.rank)
	}
	l, c := p.line, p.line.coefficients
	p.load(x)

	// −⟨T, model⟩
	clear(c)
	inner := c[:len(p.modes)+1]
	p.contractor.Along(inner, x, dir)
	if err := p.sum(inner); err != nil {
		return nil, err
	}
	for k := range inner {
		c[k] = -c[k]
	}

	// ½‖model‖² sums, over pairs of components, a product of one quadratic a mode.
	for n := range p.modes {
		d := p.layout.Factor(dir, n)
		kernel.MulT(l.cross[n], p.modes[n].factor, d)
		kernel.MulT(l.square[n], d, d)
	}
	for r := range p.rank {
		for s := range r + 1 {
			clear(l.term)
			if l.term[0] = 1; r == s {
				l.term[0] = 0.5
			}
			for n := range p.modes {
				timesQuadratic(l.term[:2*n+3], p.gram(n).Row(r)[s], l.cross[n].Row(r)[s]+l.cross[n].Row(s)[r], l.square[n].Row(r)[s])
			}
			for k, v := range l.term {
				c[k] += v
			}
		}
		for _, n := range p.free {
			c[1] += p.ridge * l.cross[n].Row(r)[r]
			c[2] += p.ridge * l.square[n].Row(r)[r] / 2
		}
	}
	return l.at, nil
}

// timesQuadratic multiplies a polynomial, which has room, by q0 + q1·α + q2·α².
func timesQuadratic(c []float64, q0, q1, q2 float64) {
	for k := len(c) - 1; k >= 2; k-- {
		c[k] = q0*c[k] + q1*c[k-1] + q2*c[k-2]
	}
	c[0], c[1] = q0*c[0], q0*c[1]+q1*c[0]
}
