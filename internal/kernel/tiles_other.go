//go:build (!amd64 && !arm64) || purego

package kernel

// Best returns the fastest path that this processor and build have.
func Best() Path { return Generic }

func mulTiles(c *Mat, a []float64, row, col int, b *Mat, add bool) {
	mulGeneric(c, strided{a, row, col}, b, add)
}

func mulTTiles(c, a, b *Mat, add bool) { mulTGeneric(c, a, b, add) }

func gatherTiles(dst, values []float64, rows []uint32, table *Mat) {
	gatherGeneric(dst, values, rows, table)
}
