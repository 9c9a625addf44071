package term

import (
	"github.com/nlprec/nlprec/internal/kernel"
)

// sized is the penalty Σᵣ sᵣ^degree·measure(aᵣ) on the columns aᵣ of one mode, where sᵣ is the product of component r's
// norms in the other modes. The measure has that degree too, so no rescaling can evade the penalty.
type sized struct {
	mode    Mode
	degree  int // 1 or 2
	measure func(column []float64) float64
}

// Project has only nonnegativity to restore, since a penalty allows any factor.
func (p *sized) Project(factor kernel.Mat) {
	if p.mode.Nonnegative {
		Nonnegative{}.Project(factor)
	}
}

// column returns that of component r in mode n.
func (p *sized) column(x []float64, n, r int) []float64 {
	factor := p.mode.Layout.Factor(x, n)
	return factor.Row(r)
}

// power returns the product of component r's norms in all modes but this one and n, to the degree.
func (p *sized) power(x []float64, n, r int) float64 {
	product := 1.0
	for k := range p.mode.Layout.Shape {
		if k != n && k != p.mode.Index {
			product *= kernel.Norm(p.column(x, k, r))
		}
	}
	if p.degree == 2 {
		return product * product
	}
	return product
}

// strength returns sᵣ^degree.
func (p *sized) strength(x []float64, r int) float64 { return p.power(x, p.mode.Index, r) }

func (p *sized) Value(x []float64) (sum float64) {
	for r := range p.mode.rank() {
		sum += p.strength(x, r) * p.measure(p.column(x, p.mode.Index, r))
	}
	return sum
}

// curvature returns that of the parabola which touches the penalty from above, as a function of component r's norm in mode n.
func (p *sized) curvature(x []float64, n, r int) float64 {
	own := p.column(x, p.mode.Index, r)
	factor := p.power(x, n, r) * p.measure(own)
	if p.degree == 2 || factor == 0 {
		return 2 * factor
	}
	// A norm has a kink at 0. It is rounded off where the component is lost in the noise of f.
	const lost = 1e-15
	least := lost * p.mode.DataNorm / (p.power(x, n, r) * kernel.Norm(own))
	return factor / max(kernel.Norm(p.column(x, n, r)), least)
}

func (p *sized) AddCurvature(diagonal []float64, n int, x []float64) {
	if n == p.mode.Index {
		return
	}
	for r := range diagonal {
		diagonal[r] += p.curvature(x, n, r)
	}
}

func (p *sized) Remainder(n int, x []float64) float64 {
	sum := p.Value(x)
	for r := 0; r < p.mode.rank() && n != p.mode.Index; r++ {
		norm := kernel.Norm(p.column(x, n, r))
		sum -= p.curvature(x, n, r) * norm * norm / 2
	}
	return sum
}
