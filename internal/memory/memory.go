// Package memory allocates large arrays. Go cannot recover from a failed
// allocation, so sizes that come from users are checked here first.
package memory

import (
	"fmt"
	"math"
	"unsafe"
)

// maxBytes holds where the system does not tell how much memory it has.
const maxBytes = min(1<<40, math.MaxInt)

// Check returns an error if count float64 values cannot fit in memory. The
// count is a float so that callers can multiply sizes without overflow.
func Check(count float64) error {
	const gib = 1 << 30
	if limit := min(installed(), maxBytes); 8*count > limit {
		return fmt.Errorf("needs %.3g GiB of memory, and there are %.3g GiB", 8*count/gib, limit/gib)
	}
	return nil
}

// Floats returns n zeros that start on a cache line and, if they are many, lie
// on huge pages.
func Floats(n int) []float64 {
	const line = 8
	buf := make([]float64, n+line)
	skip := int(-uintptr(unsafe.Pointer(&buf[0])) % (8 * line) / 8)
	buf = buf[skip : skip+n : skip+n]
	if n >= 1<<19 {
		preferHugePages(buf)
	}
	return buf
}
