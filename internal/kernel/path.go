package kernel

import "runtime"

// A Path is one implementation of the kernels. A processor that has one path
// has all lower ones.
type Path int

// The paths, from the slowest.
const (
	Generic Path = iota
	AVX2
	AVX512

	// NEON is the one vector path of arm64.
	NEON = AVX2
)

var active = Best()

// Active returns the path in use.
func Active() Path { return active }

// Use makes p, or the best path if that is lower, the one in use. No kernel may
// be running.
func Use(p Path) { active = min(p, Best()) }

func (p Path) String() string {
	if p == NEON && runtime.GOARCH == "arm64" {
		return "neon"
	}
	return [...]string{"generic", "avx2", "avx512"}[p]
}
