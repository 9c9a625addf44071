package iterations

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// draw returns n numbers from next.
func draw(n int, next func() float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = next()
	}
	return x
}

// scaled returns a source of scale times the numbers from next.
func scaled(scale float64, next func() float64) func() float64 {
	return func() float64 { return scale * next() }
}

// shifted returns a source of shift plus the numbers from next.
func shifted(shift float64, next func() float64) func() float64 {
	return func() float64 { return shift + next() }
}

func constant(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// normalise scales x to sum to 1, and returns it.
func normalise(x []float64) []float64 {
	floats.Scale(1/floats.Sum(x), x)
	return x
}

// avoidDenormals keeps the entries that a multiplicative update drives towards 0 out
// of the range where arithmetic is slow.
func avoidDenormals(x []float64) {
	const floor = 1e-200 // leaves room for products with small data
	for i, v := range x {
		if 0 < v && v < floor {
			x[i] = floor
		}
	}
}

// shrink is the soft threshold: it moves v towards 0 by at most amount.
func shrink(v, amount float64) float64 { return math.Copysign(max(math.Abs(v)-amount, 0), v) }

// xLogX is x·log x, continued to 0.
func xLogX(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x * math.Log(x)
}

func square(v float64) float64 { return v * v }
