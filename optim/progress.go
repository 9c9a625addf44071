package optim

import (
	"math"
)

const (
	// stuckPatience is the iterations that x may stay the same. A method may need
	// two or three to clear its history.
	stuckPatience = 4
	// idlePatience is the least iterations that a run may spend within rounding. A
	// long run gets a quarter of its length, as slow methods gain seldom.
	idlePatience = 40

	// lowerF and nearer are the shares by which f and the distance must fall to
	// count as a new low, and not as luck in the last digits.
	lowerF = 1e-15
	nearer = 1e-6
	// noisyStep is the share of ‖x‖ that the rounding within a sweep can reach.
	noisyStep = 1e-12
	// restRadius is the share of the size of x that it may wander while at rest.
	// Near a minimum, f's rounding hides moves of some hundred times √epsilon.
	restRadius = 1e-6
)

// progress watches for the end of improvement.
type progress struct {
	firstF, firstSize, firstDistance float64
	lowestF, lowestDistance          float64
	secondF                          float64 // after the first iteration

	stuck  int       // iterations that have left x as it was
	idle   int       // iterations within rounding, with no new low
	anchor []float64 // x at the first of those
}

// see takes note of the current iterate.
func (g *progress) see(d *driver) {
	p := d.cur
	f, distance := d.level(p), d.goal.distance(p)
	if d.iterations == 0 {
		g.firstF, g.firstSize, g.firstDistance = f, p.size, distance
		g.lowestF, g.lowestDistance = f, distance
		return
	}
	if d.iterations == 1 {
		g.secondF = f
	}
	g.stuck++
	if p.size != d.previous.size || !d.space.Same(p.x, d.previous.x) {
		g.stuck = 0
	}

	switch {
	case f < g.lowestF-lowerF*math.Abs(f):
		// Distances from before a true fall of f are no standard for later ones.
		if distance < g.lowestDistance || g.lowestF-f > d.noise(p) {
			g.lowestDistance = distance
		}
		g.lowestF, g.idle = f, 0
	case distance < (1-nearer)*g.lowestDistance:
		g.lowestDistance, g.idle = distance, 0
	case d.HasObjective() && f-g.lowestF <= max(d.noise(p), lowerF*d.largestF),
		!d.HasObjective() && (distance <= p.roundingOfStep() || d.kit.AnyRoot):
		g.linger(d, p)
	}
}

// linger counts an iteration within rounding, and starts the count again if x
// has travelled since it began.
func (g *progress) linger(d *driver, p *Point) {
	if g.idle == 0 || d.space.Distance(p.x, g.anchor) > restRadius*max(p.size, g.firstSize) {
		d.space.Copy(g.anchor, p.x)
		g.idle = 0
	}
	g.idle++
}

// atRest reports whether x has stopped moving, or has long moved only within rounding.
func (g *progress) atRest(iterations int) bool {
	return g.stuck >= stuckPatience || g.idle >= max(idlePatience, iterations/4)
}

// cameNear reports whether the distance has fallen so far that rounding may be what stops it.
func (g *progress) cameNear(distance float64) bool {
	return distance <= defaultTolerance*g.firstDistance
}

// stepHasFallen reports whether q's step at p is small on the problem's own scale,
// which an absolute tolerance knows nothing of.
func (g *progress) stepHasFallen(p *Point) bool {
	const clearly = 0.01
	return p.stepNorm <= defaultTolerance*max(g.firstSize, g.firstDistance) ||
		p.stepNorm <= p.roundingOfStep() && p.stepNorm <= clearly*g.firstDistance
}

// climbed reports whether f rose in the first iteration, and is higher still now.
// One rise alone may only lead into the feasible set.
func (d *driver) climbed() bool {
	g := &d.progress
	return d.HasPreconditioner() && d.iterations > 1 && g.secondF > g.firstF && d.level(d.cur) > g.secondF+d.noise(d.cur)
}

// level is f at p, or 0 if there is no f.
func (r *Run) level(p *Point) float64 {
	if r.HasObjective() {
		return p.f
	}
	return 0
}
