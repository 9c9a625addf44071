// Package tensor holds the data that CP and Tucker decompose:
// dense tensors, which may have missing cells, sparse ones, and lists of observed
// cells. Modes and indices count from 0.
package tensor

import (
	"fmt"
	"math"
)

const (
	maxOrder    = 32
	maxModeSize = math.MaxInt32
)

// Tensor is a [*Dense], a [*Sparse], an [*Observed] or a [*Slab].
type Tensor interface {
	// Shape returns a copy of the mode sizes.
	Shape() []int
	// Norm returns the Frobenius norm of the cells that are held and not missing.
	Norm() float64

	isTensor()
}

func checkShape(shape []int) error {
	if len(shape) < 2 || len(shape) > maxOrder {
		return fmt.Errorf("tensor: a tensor has 2 to %d modes, not %d", maxOrder, len(shape))
	}
	for mode, size := range shape {
		if size < 1 || size > maxModeSize {
			return fmt.Errorf("tensor: mode %d has size %d; sizes run from 1 to %d", mode, size, maxModeSize)
		}
	}
	return nil
}

func checkIndex(index, shape []int) error {
	inside := len(index) == len(shape)
	for mode := 0; inside && mode < len(shape); mode++ {
		inside = 0 <= index[mode] && index[mode] < shape[mode]
	}
	if !inside {
		// The copy keeps callers' indices off the heap.
		return fmt.Errorf("tensor: index %v is outside the shape %v", append([]int(nil), index...), shape)
	}
	return nil
}

// norm is the 2-norm without the NaNs, free of overflow and underflow.
func norm(values []float64) float64 {
	largest := 0.0
	for _, v := range values {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	if largest == 0 || math.IsInf(largest, 1) {
		return largest
	}
	_, exponent := math.Frexp(largest)
	scale := math.Ldexp(1, -max(exponent, -1000))
	sum := 0.0
	for len(values) > 0 {
		n := min(len(values), 4096) // short sums keep the rounding error low
		block := 0.0
		for _, v := range values[:n] {
			if !math.IsNaN(v) {
				block += (v * scale) * (v * scale)
			}
		}
		sum, values = sum+block, values[n:]
	}
	return math.Sqrt(sum) / scale
}
