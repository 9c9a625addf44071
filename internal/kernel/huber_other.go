//go:build !amd64 || purego

package kernel

func huberVectors(_, _, _, _, _ []float64, _ float64) (sum float64, done int) { return 0, 0 }
