package newton

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

const (
	epsilon = 0x1p-52
	// firstSpacing is the share of ‖x‖ for a difference, √epsilon. It suits a J of about 1.
	firstSpacing = 0x1p-26
	// The spacing grows by a factor, a few times, while a difference along r is not so many times its rounding.
	clearOfRounding, wider, widenings = 1e5, 100, 3
)

// A jacobian multiplies by the derivative of r at a point, by forward differences.
type jacobian struct {
	run       *optim.Run
	space     *vector.Space
	cancels   bool // r is a difference of x and q(x), and has their rounding
	at, probe *optim.Point
	size      float64 // of x, or a stand-in where that is 0
	spacing   float64 // a share of that
	longest   float64
	widened   int
	tested    bool // the spacing is, at this point
}

func newJacobian(r *optim.Run) *jacobian {
	kit := backstage.Of(r)
	return &jacobian{run: r, space: kit.Space, cancels: r.HasPreconditioner() && !kit.AnyRoot, spacing: firstSpacing}
}

// moveTo sets the point, and another that the differences may use. They are no longer than
// the last Newton step, since at a multiple root J changes over that length.
func (j *jacobian) moveTo(at, probe *optim.Point, lastStep float64) {
	j.at, j.probe, j.size, j.tested = at, probe, cmp.Or(j.space.Norm(at.X()), 1), false
	j.longest = cmp.Or(lastStep, math.Inf(1))
}

// times stores J·z in dst, and reports whether there is one. z is the unit vector v, as
// nearly as rounding and the constraints let x follow it.
func (j *jacobian) times(dst, z, v []float64) bool {
	h, change := j.difference(dst, v)
	for !j.tested && j.widened < widenings && change < clearOfRounding*j.rounding() {
		j.spacing, j.widened = wider*j.spacing, j.widened+1
		h, change = j.difference(dst, v)
	}
	j.tested = true
	j.space.Sub(z, j.probe.X(), j.at.X())
	floats.Scale(1/h, z)
	floats.Scale(1/h, dst)
	return kernel.Finite(change)
}

// difference stores the change of r over a step h along v, and returns h and the change's norm.
func (j *jacobian) difference(dst, v []float64) (h, change float64) {
	h = j.freerSide(v, min(j.spacing*j.size, j.longest))
	for _, h = range [...]float64{h, -h} {
		j.probe.SetAlong(j.at, h, v)
		j.space.Sub(dst, j.probe.PrecondGrad(), j.at.PrecondGrad())
		change = j.space.Norm(dst)
		if change > 0 && kernel.Finite(change) {
			break
		}
	}
	return h, change
}

// freerSide gives h the sign under which the bounds hold x back less. Other things being equal,
// x moves upwards, whichever sign F and thus v have.
func (j *jacobian) freerSide(v []float64, h float64) float64 {
	h = math.Copysign(h, j.space.SumOf(v))
	if lower, _ := j.run.Bounds(); lower == nil {
		return h
	}
	moves := func(h float64) float64 {
		j.probe.SetAlong(j.at, h, v)
		return j.space.Distance(j.probe.X(), j.at.X())
	}
	const clearly = 1.01
	if moves(-h) > clearly*moves(h) {
		return -h
	}
	return h
}

func (j *jacobian) rounding() float64 {
	size := residualNorm(j.run, j.at)
	if j.cancels {
		size += j.size
	}
	return epsilon * size
}
