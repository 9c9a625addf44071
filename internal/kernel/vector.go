package kernel

import (
	"bytes"
	"math"
	"unsafe"

	"gonum.org/v1/gonum/floats"
)

// Norm returns ‖x‖₂, free of overflow and underflow. It is not finite exactly
// when an entry is not.
func Norm(x []float64) float64 {
	if square := floats.Dot(x, x); SafeSquare(square) {
		return math.Sqrt(square)
	}
	return floats.Norm(x, 2)
}

// SafeSquare reports whether a sum of squares has lost nothing to overflow or underflow.
func SafeSquare(square float64) bool { return 1e-280 < square && square < 1e280 || math.IsNaN(square) }

// Finite reports whether v is neither infinite nor NaN.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Same reports whether x and y hold the same bits.
func Same(x, y []float64) bool { return bytes.Equal(asBytes(x), asBytes(y)) }

func asBytes(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}
