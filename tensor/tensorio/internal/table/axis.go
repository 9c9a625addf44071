package table

import (
	"math"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
)

// The points at which cells may be labels, and at which they surely are. Three
// numbers in even steps are a hint, and four are sure.
const hint, sure = 3, 5

// A pattern shows in this many cells of a row or a column.
const patternCells = 32

// apart gives points for how much more the first of some rows or columns looks like
// an axis than any of the next few. Spectra and decays run in order too, but then all do.
func apart(lines [][][]byte) int {
	numbers := load.Map(lines[:min(len(lines), 1+fewRows)], numbersIn)
	if len(numbers) < 2 || !label.IsAxis(numbers[0]) {
		return 0
	}
	// Labels are rounder than measurements, and finer than counts.
	order, digits := load.Map(numbers, regularity), load.Map(numbers, decimals)
	rounder, finer := digits[0] < slices.Min(digits[1:]), digits[0] > slices.Max(digits[1:]) && len(numbers[0]) >= label.MinAxis
	return max(0, order[0]-slices.Max(order[1:])) + points.If(rounder || finer, hint)
}

// regularity gives points for order, for even steps, and for whole numbers that lie close
// together, as years do. Fractions that are only in order are never sure, since a table
// may be sorted by a measurement.
func regularity(values []float64) int {
	const rounding, closeness = 0.05, 0.05 // of a step, since instruments print few digits; of the first value
	if !label.IsAxis(values) {
		return 0
	}
	even := len(values) >= label.MinAxis
	for i := 2; i < len(values); i++ {
		even = even && math.Abs((values[i]-values[i-1])/(values[1]-values[0])-1) <= rounding
	}
	whole := decimals(values) == 0
	near := whole && math.Abs(values[len(values)-1]/values[0]-1) < closeness
	order := min(len(values)-2, sure-points.If(!whole, 1))
	return order + points.If(even, 2*order+1) + points.If(near, sure-1)
}

// decimals is the most that any value has, up to a few, since full precision varies in length.
func decimals(values []float64) (most int) {
	const few = 3
	for _, v := range values {
		_, fraction, _ := strings.Cut(label.Format(v), ".")
		if most = max(most, len(fraction)); most >= few {
			return few
		}
	}
	return most
}

// numbersIn returns the first cells as numbers, with NaN for any that is none.
func numbersIn(cells [][]byte) []float64 {
	return load.Map(cells[:min(len(cells), patternCells)], func(cell []byte) float64 {
		if v, ok := label.Number(string(cell)); ok {
			return v
		}
		return math.NaN()
	})
}
