//go:build !purego

package kernel

// Best returns the fastest path that this processor and build have. Every arm64 has NEON.
func Best() Path { return NEON }

var limits = [...]tileLimits{NEON: {1, 6, [...]int{0, 6, 6, 6, 6, 5, 4}}}

//go:noescape
func outerNEON(t *tile)

//go:noescape
func dotsNEON(t *tile)

//go:noescape
func gatherNEON(t *tile)

func (t *tile) outer()  { outerNEON(t) }
func (t *tile) dots()   { dotsNEON(t) }
func (t *tile) gather() { gatherNEON(t) }
