package optim

import (
	"cmp"
	"math"
	"slices"
)

// An f or q may be far less precise than its rounding: it may be summed in single
// precision, or hold an inner solve or random draws. Over a short way a smooth function
// is nearly a straight line, so its higher differences there show that noise. They
// cost calls, and are taken only when a run has had setbacks, and then ever more seldom.

const (
	// A measurement is first due after so many rises of f in iterations that follow
	// one another, or so many rises of q's step with no clear gain between.
	firstRises, firstSetbacks = 4, 10
	// clearGain is the share by which the step must fall to start that count again.
	clearGain = 0.1

	// straight is the share of its first step over which q is taken to be smooth, however large x is.
	straight = 1e-3
	// At points so many times closer, this share of q's noise is still there. Of a kink's
	// differences an eighth is, and of a bend's far less.
	closer, stillThere = 8, 0.2
	// floorWidth is the factor by which a step may differ from the noise that holds it up.
	floorWidth = 10

	// valueSamples of f give five third differences, whose median ignores a kink.
	valueSamples = 8
	// coarser is the factor by which their spacing grows while f is too coarse to
	// change, at most coarsenings times.
	coarser, coarsenings = 30, 2
	// medianToBound turns that median into a bound on the difference of two values.
	medianToBound = 4

	// An f that has crept up by so many times its noise may then rise by leeway times as much in
	// an iteration, but by no more than mostLeeway of its fall since the start.
	crept, leeway, mostLeeway = 4, 100, 0.1
)

// A suspicion counts the signs of noise, and says when to measure it.
type suspicion struct{ signs, looks int }

// due reports whether the signs have reached first, which doubles each time that they do.
func (s *suspicion) due(first int) bool {
	if s.signs>>s.looks < first {
		return false
	}
	s.signs, s.looks = 0, s.looks+1
	return true
}

// imprecision is what a run knows of the noise in its f and q.
type imprecision struct {
	ofF, ofStep float64 // as measured, or 0
	atF         float64 // |f| where that was measured
	foot        float64 // the f from which it has since risen, in steps within its noise

	rises, setbacks suspicion
	risesBefore     int     // the signs at the last iterate
	lastStep, mark  float64 // there, and at the last clear gain
	firstStep       float64
	marked          int // the iteration of that gain
}

// measured returns the noise of f at a value, for it may shrink along with f.
func (n *imprecision) measured(f float64) float64 {
	if math.Abs(f) < n.atF {
		return n.ofF * math.Abs(f) / n.atF
	}
	return n.ofF
}

// see takes note of an iterate.
func (n *imprecision) see(p *Point, iteration int) {
	if n.rises.signs == n.risesBefore {
		n.rises.signs = 0
	}
	n.risesBefore = n.rises.signs

	step := p.lastStep()
	switch {
	case step < (1-clearGain)*n.mark || n.mark == 0:
		n.mark, n.marked, n.setbacks.signs = step, iteration, 0
	case step > (1+nearer)*n.lastStep:
		n.setbacks.signs++
	}
	n.lastStep = step
	if n.firstStep == 0 {
		n.firstStep = step
	}
}

// noiseHeldItUp reports whether a measurement of f's noise is due, and finds more than
// was allowed for. The run then has a fresh chance.
func (d *driver) noiseHeldItUp() bool {
	n, p := &d.imprecision, d.cur
	if d.traits.Noise != nil || !n.rises.due(firstRises) {
		return false
	}
	noise := d.noiseOfF(p)
	if !(noise > d.noise(p)) {
		return false
	}
	n.ofF, n.atF = noise, math.Abs(p.f)
	d.progress.stuck, d.progress.idle = 0, 0
	return true
}

// allowForCreep widens f's noise if f keeps rising in steps within it. That happens where q's fixed
// point lies beside f's minimum, as a regularised EM's does, and the method refuses any larger rise.
func (d *driver) allowForCreep() {
	n, p := &d.imprecision, d.cur
	if !d.HasObjective() || d.HasGradient() || d.traits.Noise != nil {
		return
	}
	if d.iterations == 0 || p.f < n.foot || p.f-d.previous.f > d.noise(d.previous) {
		n.foot = p.f
	}
	creep := p.f - n.foot
	noise := min(leeway*creep, mostLeeway*(d.progress.firstF-p.f))
	if creep > crept*d.noise(p) && noise > d.noise(p) {
		n.ofF, n.atF = noise, math.Abs(p.f)
	}
}

// noiseOfF samples f on a short line from p. It returns 0 if f is smooth there.
func (d *driver) noiseOfF(p *Point) float64 {
	dir := p.grad
	if p.swept && p.stepNorm > 0 {
		dir = p.PrecondGrad()
	}
	if dir == nil {
		return 0
	}
	spacing := probeLength * cmp.Or(p.size, 1) / d.space.Norm(dir)
	for range 1 + coarsenings {
		if !d.canSpend(0, valueSamples) {
			break
		}
		var samples [valueSamples]float64
		for k := range samples {
			d.next.SetAlong(p, -float64(k+1)*spacing, dir)
			samples[k] = d.next.F()
		}
		if noise := roughness(samples[:]); noise != 0 {
			return noise
		}
		if distinct := slices.Compact(samples[:]); len(distinct) > valueSamples/2 {
			break
		}
		spacing *= coarser
	}
	return 0
}

// roughness bounds the noise in evenly spaced values by their third differences. It is 0
// unless those go to and fro, which a smooth function's do not.
func roughness(values []float64) float64 {
	var sizes [valueSamples - 3]float64
	turns, before := 0, 0.0
	for k := range sizes {
		third := (values[k+3] - values[k]) - 3*(values[k+2]-values[k+1])
		if notFinite(third) {
			return 0
		}
		if third > 0 && before < 0 || third < 0 && before > 0 {
			turns++
		}
		sizes[k], before = math.Abs(third), cmp.Or(third, before)
	}
	if turns < 2 {
		return 0
	}
	slices.Sort(sizes[:])
	return medianToBound * sizes[len(sizes)/2]
}

// atNoiseFloor reports whether q's noise has kept the step from gaining. A long run waits a
// quarter of its length for that, as a slow method may still be getting nearer.
func (d *driver) atNoiseFloor() bool {
	n := &d.imprecision
	waited := d.iterations-n.marked >= max(d.iterations/4, firstSetbacks)
	return waited && d.goal.onStep() && d.cur.lastStep() <= floorWidth*n.mark && n.setbacks.due(firstSetbacks) && d.stepIsNoise(d.cur)
}

// stepIsNoise reports whether q's noise at p is above its rounding, and explains its step.
// That takes three sweeps, and three more to make sure.
func (d *driver) stepIsNoise(p *Point) bool {
	if !d.canSpend(7, 0) {
		return false
	}
	step, spacing := p.StepNorm(), min(probeLength*cmp.Or(p.size, 1), straight*d.imprecision.firstStep)
	noise := d.noiseOfStep(p, -spacing)
	explains := step/floorWidth <= noise && noise <= floorWidth*step && noise > p.roundingOfStep()
	if !explains || !(d.noiseOfStep(p, spacing/closer) > stillThere*noise) {
		return false
	}
	d.imprecision.ofStep = noise
	return true
}

// noiseOfStep returns the error of one sweep, from a second difference along p's step. That
// leaves out p itself, as a solution often lies on a kink.
func (d *driver) noiseOfStep(p *Point, spacing float64) float64 {
	clear(d.scratch)
	for k, weight := range [...]float64{1, -2, 1} {
		d.next.SetAlong(p, float64(k+1)*spacing/p.stepNorm, p.PrecondGrad())
		d.space.AddScaled(d.scratch, d.scratch, weight, d.next.PrecondGrad())
	}
	return d.space.Norm(d.scratch) / math.Sqrt(1+4+1)
}
