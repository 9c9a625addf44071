package loss

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// A polynomial is f(x + α·dir) − f(x), which has degree 2N for N modes. With no
// constant term, it is free of the rounding noise of f.
type polynomial struct {
	coefficients, product []float64
	cross, square         []kernel.Mat // by mode: Aᵀ·D and Dᵀ·D
	at                    optim.LineFunc
}

func newPolynomial(order, rank int) *polynomial {
	poly := &polynomial{coefficients: make([]float64, 2*order+1), product: make([]float64, 2*order+1)}
	for range order {
		poly.cross, poly.square = append(poly.cross, kernel.New(rank, rank)), append(poly.square, kernel.New(rank, rank))
	}
	poly.at = func(step float64) (rise, slope float64) {
		for k := 2 * order; k >= 1; k-- {
			rise = (rise + poly.coefficients[k]) * step
			slope = slope*step + float64(k)*poly.coefficients[k]
		}
		return rise, slope
	}
	return poly
}

func (l *leastSquares) Line(terms *term.Set) func(x, dir []float64) (optim.LineFunc, error) {
	// On sparse data the polynomial takes passes that double with each mode.
	order := len(l.modes)
	cheap := order <= 4 || order <= mttkrp.MaxAlongOrder && !l.data.Sparse
	if !cheap || l.missing != nil || !terms.OnlyRidge() {
		return nil
	}
	return func(x, dir []float64) (optim.LineFunc, error) { return l.along(x, dir, terms) }
}

func (l *leastSquares) along(x, dir []float64, terms *term.Set) (optim.LineFunc, error) {
	if l.line == nil {
		l.line = newPolynomial(len(l.modes), l.rank)
	}
	poly, c := l.line, l.line.coefficients
	l.load(x)

	// −⟨T, model⟩
	clear(c)
	inner := c[:len(l.modes)+1]
	l.contractor.Along(inner, x, dir)
	if err := l.data.Sum(inner); err != nil {
		return nil, err
	}
	for k := range inner {
		c[k] = -c[k]
	}

	// ½‖model‖² sums, over pairs of components, a product of one quadratic a mode.
	for n := range l.modes {
		d := l.data.Layout.Factor(dir, n)
		kernel.MulT(poly.cross[n], l.modes[n].Factor, d)
		kernel.MulT(poly.square[n], d, d)
	}
	for r := range l.rank {
		for s := range r + 1 {
			clear(poly.product)
			poly.product[0] = 1
			if r == s {
				poly.product[0] = 0.5
			}
			for n := range l.modes {
				timesQuadratic(poly.product[:2*n+3], l.gram(n).Row(r)[s], poly.cross[n].Row(r)[s]+poly.cross[n].Row(s)[r], poly.square[n].Row(r)[s])
			}
			for k, v := range poly.product {
				c[k] += v
			}
		}
		for _, n := range terms.Free {
			c[1] += terms.Ridge * poly.cross[n].Row(r)[r]
			c[2] += terms.Ridge * poly.square[n].Row(r)[r] / 2
		}
	}
	return poly.at, nil
}

// timesQuadratic multiplies a polynomial, which has room, by q0 + q1·α + q2·α².
func timesQuadratic(c []float64, q0, q1, q2 float64) {
	for k := len(c) - 1; k >= 2; k-- {
		c[k] = q0*c[k] + q1*c[k-1] + q2*c[k-2]
	}
	c[0], c[1] = q0*c[0], q0*c[1]+q1*c[0]
}
