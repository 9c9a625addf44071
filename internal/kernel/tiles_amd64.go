//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// Best returns the fastest path that this processor and build have.
func Best() Path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return Generic
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL:
		return AVX512
	}
	return AVX2
}

var limits = [...]tileLimits{
	AVX2:   {2, 3, [...]int{0, 6, 4, 3, 2, 2, 2}},
	AVX512: {3, 6, [...]int{0, 6, 6, 6, 6, 5, 4}},
}

//go:noescape
func outerAVX512(t *tile)

//go:noescape
func outerAVX2(t *tile)

//go:noescape
func dotsAVX512(t *tile)

//go:noescape
func dotsAVX2(t *tile)

//go:noescape
func gatherAVX512(t *tile)

//go:noescape
func gatherAVX2(t *tile)

func (t *tile) outer() {
	if active == AVX512 {
		outerAVX512(t)
	} else {
		outerAVX2(t)
	}
}

func (t *tile) dots() {
	if active == AVX512 {
		dotsAVX512(t)
	} else {
		dotsAVX2(t)
	}
}

func (t *tile) gather() {
	if active == AVX512 {
		gatherAVX512(t)
	} else {
		gatherAVX2(t)
	}
}
