//go:build !amd64 || purego

package kernel

// Best returns the fastest path that this processor and build have.
func Best() Path { return Generic }

func mulTiles(c *Mat, a strided, b *Mat, add bool) { mulGeneric(c, a, b, add) }

func mulTTiles(c, a, b *Mat, add bool) { mulTGeneric(c, a, b, add) }

func gatherTiles(dst, values []float64, rows []uint32, table *Mat) {
	gatherGeneric(dst, values, rows, table)
}
