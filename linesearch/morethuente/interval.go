package morethuente

import "math"

const (
	// shrink is the share of a bracket that may remain after two trials.
	shrink = 0.66
	// growth bounds an extrapolation, in lengths of the last one.
	growth = 4
)

// An interval has the best sample at one end. Once bracketed, it holds a minimiser.
type interval struct {
	best, other sample
	bracketed   bool
}

func (in *interval) ends() (lo, hi float64) {
	return min(in.best.step, in.other.step), max(in.best.step, in.other.step)
}

// update takes in a trial and returns the next step to try, by the four cases
// in section 4 of the paper, for the function φ(α) − α·tilt.
func (in *interval) update(trial sample, tilt float64) float64 {
	l, t, u := in.best.tilted(tilt), trial.tilted(tilt), in.other.tilted(tilt)
	far := t.step + growth*(t.step-l.step)
	if in.bracketed {
		far = u.step
	}
	lo, hi := min(l.step, far), max(l.step, far)

	var next float64
	cautious := false
	switch {
	case t.f > l.f: // too far
		next, _ = cubic(l, t)
		if q := quadratic(l, t); !(math.Abs(next-l.step) < math.Abs(q-l.step)) {
			next += (q - next) / 2
		}
		in.other, in.bracketed, cautious = trial, true, true

	case t.slope*math.Copysign(1, l.slope) < 0: // past a minimiser
		c, _ := cubic(t, l)
		_, next = byDistance(t.step, c, secant(t, l))
		in.other, in.best, in.bracketed = in.best, trial, true

	case math.Abs(t.slope) < math.Abs(l.slope): // flattening
		c, exists := cubic(t, l)
		if !exists || (c-t.step)*(t.step-l.step) <= 0 {
			c = far
		}
		nearer, farther := byDistance(t.step, c, secant(t, l))
		if next = farther; in.bracketed {
			next = nearer
		}
		in.best, cautious = trial, true

	default: // steepening
		if next = far; in.bracketed {
			next, _ = cubic(t, u)
		}
		in.best = trial
	}

	next = min(max(next, lo), hi)
	if in.bracketed && cautious {
		limit := in.best.step + shrink*(in.other.step-in.best.step)
		next, _ = byDistance(in.best.step, next, limit)
	}
	return next
}

func byDistance(from, a, b float64) (nearer, farther float64) {
	if math.Abs(a-from) < math.Abs(b-from) {
		return a, b
	}
	return b, a
}

// cubic returns the minimiser of the cubic that matches two samples.
func cubic(a, b sample) (step float64, exists bool) {
	theta := 3*(a.f-b.f)/(b.step-a.step) + a.slope + b.slope
	s := max(math.Abs(theta), math.Abs(a.slope), math.Abs(b.slope)) // against overflow
	discriminant := (theta/s)*(theta/s) - (a.slope/s)*(b.slope/s)
	gamma := math.Copysign(s*math.Sqrt(max(discriminant, 0)), b.step-a.step)
	share := (gamma - a.slope + theta) / (2*gamma - a.slope + b.slope)
	return a.step + share*(b.step-a.step), discriminant > 0
}

// quadratic returns the minimiser of the parabola through a, with its slope, and b.
func quadratic(a, b sample) float64 {
	h := b.step - a.step
	return a.step + a.slope/((a.f-b.f)/h+a.slope)/2*h
}

// secant returns the zero of the line through two slopes.
func secant(a, b sample) float64 {
	return a.step + a.slope/(a.slope-b.slope)*(b.step-a.step)
}
