package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
)

// CheckGradient compares the gradient of f at x with finite differences, at a
// cost of four evaluations for each variable. If they disagree by more than the
// differences' own error, it returns an error that names the worst entry.
func CheckGradient(f Objective, x []float64) error {
	if f == nil {
		return fmt.Errorf("optim: %w", errNilObjective)
	}
	grad := make([]float64, len(x))
	f0, err := f.Evaluate(x, grad)
	if err != nil {
		return fmt.Errorf("optim: %w", err)
	}
	if notFinite(f0) {
		return fmt.Errorf("optim: f is %v at the point to be checked", f0)
	}
	noise := 1e-14 * math.Abs(f0)
	if stated := traitsOf(f).Noise; stated != nil {
		noise = stated()
	}
	typical := cmp.Or(kernel.Norm(x)/math.Sqrt(float64(len(x))), 1)
	floor := 1e-7 * kernel.Norm(grad) / math.Sqrt(float64(len(x)))

	x = slices.Clone(x)
	var worst error
	worstExcess := 1.0
	for i, g := range grad {
		slope, uncertainty, err := difference(f, x, i, 1e-4*max(math.Abs(x[i]), typical), f0, noise)
		if err != nil {
			return fmt.Errorf("optim: %w", err)
		}
		excess := math.Abs(g-slope) / (uncertainty + 1e-6*math.Abs(slope) + floor)
		if notFinite(g) {
			return fmt.Errorf("optim: entry %d of the gradient is %v", i, g)
		}
		if excess > worstExcess {
			worstExcess = excess
			worst = fmt.Errorf("optim: entry %d of the gradient is %.8g, but finite differences give %.8g", i, g, slope)
		}
	}
	return worst
}

// difference estimates ∂f/∂xᵢ from central differences over h and h/2, with h
// shortened until it stays in the domain.
func difference(f Objective, x []float64, i int, h, f0, noise float64) (slope, uncertainty float64, err error) {
	centre := x[i]
	defer func() { x[i] = centre }()
	for range 8 {
		var v [4]float64
		for k, offset := range [...]float64{-h, h, -h / 2, h / 2} {
			x[i] = centre + offset
			if v[k], err = f.Evaluate(x, nil); err != nil {
				return 0, 0, err
			}
		}
		if wide, narrow := (v[1]-v[0])/(2*h), (v[3]-v[2])/h; kernel.Finite(wide - narrow) {
			noise += 1e-10 * math.Abs(v[0]+v[1]-2*f0)
			return (4*narrow - wide) / 3, math.Abs(wide-narrow) + 4*noise/h, nil
		}
		h /= 16
	}
	return 0, 0, fmt.Errorf("f is not finite on both sides of entry %d", i)
}
