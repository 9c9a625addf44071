// Package dims has the arithmetic and spelling of tensor shapes.
package dims

import (
	"slices"
	"strconv"
	"strings"
)

// Product multiplies sizes whose product is known to fit.
func Product(sizes []int) int {
	p := 1
	for _, n := range sizes {
		p *= n
	}
	return p
}

// Volume multiplies sizes as floats, which do not wrap around.
func Volume(sizes []int) float64 {
	if slices.Contains(sizes, 0) { // even if the others overflow
		return 0
	}
	p := 1.0
	for _, n := range sizes {
		p *= float64(n)
	}
	return p
}

// Unravel fills index with the position of a cell, where the last index runs
// fastest, and returns it.
func Unravel(index []int, offset int, shape []int) []int {
	for mode := len(shape) - 1; mode >= 0; mode-- {
		offset, index[mode] = offset/shape[mode], offset%shape[mode]
	}
	return index
}

// Format spells a shape as 2×3×4.
func Format(shape []int) string {
	sizes := make([]string, len(shape))
	for mode, size := range shape {
		sizes[mode] = strconv.Itoa(size)
	}
	return strings.Join(sizes, "×")
}
