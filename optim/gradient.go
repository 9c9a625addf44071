package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
)

const (
	// differenceStep is a share of a variable's scale. With Richardson's rule, the
	// errors of truncation and of rounding are then both near 1e-12.
	differenceStep = 1e-4
	// sharp is the share of the slope within which a difference should know it. If
	// it does not, the step changes by the factor rescale, up to maxRescales times.
	sharp, rescale, maxRescales = 1e-3, 16, 8
	// A gradient may be off by a share of the entry, and by a share of a typical entry.
	entrySlack, typicalSlack = 1e-6, 1e-7
)

// CheckGradient compares the gradient of f at x with finite differences, at a
// cost of four evaluations for each variable, or more where its scale is not
// that of its value. If they disagree by more than the differences' own error,
// it returns an error that names the worst entry. For the objective of a problem
// with bounds, it looks a little inside those that x is on.
func CheckGradient(f Objective, x []float64) error {
	if f == nil {
		return fmt.Errorf("optim: %w", errNilObjective)
	}
	p, c := Problem{Objective: f}.unwrap(len(x))
	if c.err != nil {
		return fmt.Errorf("optim: %w", c.err)
	}
	x, grad := c.clearInside(x), make([]float64, len(x))
	f0, err := f.Evaluate(x, grad)
	if err != nil {
		return fmt.Errorf("optim: %w", err)
	}
	if notFinite(f0) {
		return fmt.Errorf("optim: f is %v at the point to be checked", f0)
	}
	if i := slices.IndexFunc(grad, notFinite); i >= 0 {
		return fmt.Errorf("optim: entry %d of the gradient is %v", i, grad[i])
	}
	d := differences{f: f, x: x, f0: f0, noise: likelyNoise * math.Abs(f0), typical: cmp.Or(rootMeanSquare(x), 1)}
	if stated := traitsOf(p.Objective).Noise; stated != nil {
		d.noise = stated()
	}

	var worst error
	worstExcess, typicalSlope := 1.0, rootMeanSquare(grad)
	for i, g := range grad {
		if lower, upper := c.limits(i); lower == upper {
			continue
		}
		slope, uncertainty, err := d.slope(i)
		if err != nil {
			return fmt.Errorf("optim: %w", err)
		}
		if excess := math.Abs(g-slope) / (uncertainty + entrySlack*math.Abs(slope) + typicalSlack*typicalSlope); excess > worstExcess {
			worstExcess = excess
			worst = fmt.Errorf("optim: entry %d of the gradient is %.8g, but finite differences give %.8g", i, g, slope)
		}
	}
	return worst
}

// clearInside returns the nearest point to x that leaves room for differences within the bounds.
func (c *constraint) clearInside(x []float64) []float64 {
	x = slices.Clone(x)
	for i, v := range x {
		lower, upper := c.limits(i)
		room := min(2*differenceStep*max(math.Abs(v), 1), (upper-lower)/4)
		x[i] = min(max(v, lower+room), upper-room)
	}
	return x
}

func rootMeanSquare(x []float64) float64 { return kernel.Norm(x) / math.Sqrt(float64(len(x))) }

// differences estimates the gradient of f at x.
type differences struct {
	f                  Objective
	x                  []float64
	f0, noise, typical float64
}

// slope estimates ∂f/∂xᵢ. It starts from the variable's own scale, and shortens a
// step that leaves the domain or spans a bend. One that is lost in noise it
// lengthens, but believes a longer step only if that is sharp.
func (d *differences) slope(i int) (slope, uncertainty float64, err error) {
	h := differenceStep * max(math.Abs(d.x[i]), min(d.typical, 1))
	var bend, noise float64
	for range maxRescales {
		slope, bend, noise, err = d.richardson(i, h)
		if err != nil || bend+noise <= sharp*math.Abs(slope) {
			return slope, bend + noise, err
		}
		if bend <= noise {
			break
		}
		h /= rescale
	}
	if notFinite(bend) {
		return 0, 0, fmt.Errorf("f is not finite on both sides of entry %d", i)
	}
	for h *= rescale; h <= differenceStep*d.typical; h *= rescale {
		if longer, bend, noise, err := d.richardson(i, h); err != nil || bend+noise <= sharp*math.Abs(longer) {
			return longer, bend + noise, err
		}
	}
	return slope, bend + noise, nil
}

// richardson combines central differences over h and h/2. It also returns their
// disagreement, and how much of that the noise in f can explain.
func (d *differences) richardson(i int, h float64) (slope, bend, noise float64, err error) {
	centre := d.x[i]
	defer func() { d.x[i] = centre }()
	var v [4]float64
	for k, offset := range [...]float64{-h, h, -h / 2, h / 2} {
		d.x[i] = centre + offset
		if v[k], err = d.f.Evaluate(d.x, nil); errors.Is(err, ErrDomain) {
			v[k] = math.NaN()
		} else if err != nil {
			return 0, 0, 0, err
		}
	}
	wide, narrow := (v[1]-v[0])/(2*h), (v[3]-v[2])/h
	if notFinite(wide - narrow) {
		return math.NaN(), math.NaN(), 0, nil
	}
	noise = d.noise + generousNoise*math.Abs(v[0]+v[1]-2*d.f0)
	return (4*narrow - wide) / 3, math.Abs(wide - narrow), 4 * noise / h, nil
}
