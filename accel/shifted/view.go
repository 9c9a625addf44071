package shifted

import (
	"math"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// A view is the map that the method works on in q's place: x − β·r, in the variables
// themselves or in their logarithms.
type view struct {
	beta        float64
	logarithmic bool
}

// asWritten is the view in which the map is q itself.
var asWritten = view{beta: 1}

// A sample is a point and its image, in some view.
type sample struct{ x, image []float64 }

// A sampler holds one sample. It needs no memory until there is a view other than q's own.
type sampler struct {
	space    *vector.Space
	x, image []float64
}

// take returns p in a view. That is good until p is set or the next sample is taken.
func (s *sampler) take(p *optim.Point, v view) sample {
	if v == asWritten {
		return sample{p.X(), p.Q()}
	}
	if s.image == nil {
		s.image = memory.Floats(s.space.Len())
	}
	if !v.logarithmic {
		s.space.AddScaled(s.image, p.X(), -v.beta, p.PrecondGrad())
		return sample{p.X(), s.image}
	}
	if s.x == nil {
		s.x = memory.Floats(s.space.Len())
	}
	s.space.Sub(s.image, logarithms(s.x, p.X()), logarithms(s.image, p.Q()))
	s.space.AddScaled(s.image, s.x, -v.beta, s.image)
	return sample{s.x, s.image}
}

// residualScale is roughly the norm of p's residual in the view.
func (v view) residualScale(p *optim.Point) float64 {
	if v.logarithmic {
		return math.Abs(v.beta)
	}
	return math.Abs(v.beta) * p.StepNorm()
}

// leave turns a point of the view into the variables themselves.
func (v view) leave(y []float64) {
	if v.logarithmic {
		exponentiate(y)
	}
}
