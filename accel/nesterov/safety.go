package nesterov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/optim"
)

// safety is what the method needs where it has bounds or no gradient, and the paper's rules
// are blind: to a boundary, to an overshoot, and to a map that momentum slows down.
type safety struct {
	run   *optim.Run
	fence *guard.Fence
	y     []float64
	pacer pacer
}

func newSafety(r *optim.Run) *safety {
	return &safety{run: r, fence: guard.NewFence(r), y: make([]float64, r.Dim()), pacer: newPacer()}
}

// place moves y to x + β·velocity, inside the fence. The residual has just changed
// by a factor. Near a double root the distance changes by the root of that, and
// a larger β would carry x past, to where q leads away.
func (s *safety) place(y, x *optim.Point, beta, factor float64, velocity []float64) {
	if !s.run.HasObjective() {
		beta = min(beta, math.Sqrt(factor))
	}
	s.fence.Watch(x.X())
	s.fence.Place(y, floats.AddScaledTo(s.y, x.X(), beta, velocity), x.X())
}

// refuses reports whether y is outside the domain or, with no f to tell, whether
// q pulls against the momentum there.
func (s *safety) refuses(y *optim.Point, velocity []float64) bool {
	return s.fence.Learn(y, nil) || !s.run.HasObjective() && backstage.Of(s.run).Space.Dot(y.PrecondGrad(), velocity) > 0
}

const (
	// stretch is the sweeps over which a rate of convergence is measured.
	stretch = 16
	// manyRefusals in a stretch are cause to doubt the momentum.
	manyRefusals = 2
	// longestPause bounds the plain sweeps between two tries, since a map's
	// behaviour changes on the way.
	longestPause = 256
)

// A pacer pauses the momentum while plain sweeps do better, as they do where q
// turns x round the solution. Each pause in a row is twice as long.
type pacer struct {
	pause, lastPause int     // the length of this stretch, if it is a pause, and of the last one
	sweeps, refusals int     // in this stretch
	began            float64 // the residual before it
	plainRate        float64 // the change of its logarithm in a sweep of the last pause
}

func newPacer() pacer { return pacer{plainRate: math.Inf(-1)} }

// see takes note of an iteration that ended with a residual of the given size.
func (p *pacer) see(size float64, refused bool) {
	if p.began == 0 {
		p.began = size
		return
	}
	if p.sweeps++; refused {
		p.sweeps, p.refusals = p.sweeps+1, p.refusals+1
	}
	// A try after a pause ends as soon as it loses ground, which slack would let it.
	if failed := p.pause == 0 && p.lastPause > 0 && size > p.began && p.plainRate <= 0; !failed && p.sweeps < max(p.pause, stretch) {
		return
	}
	switch rate := math.Log(size/p.began) / float64(p.sweeps); {
	case p.pause > 0:
		p.plainRate, p.pause = rate, 0
	case rate < 0 && (p.refusals < manyRefusals || rate < p.plainRate):
		p.lastPause = 0
	default:
		p.pause = min(max(2*p.lastPause, stretch), longestPause)
		p.lastPause = p.pause
	}
	p.sweeps, p.refusals, p.began = 0, 0, size
}
