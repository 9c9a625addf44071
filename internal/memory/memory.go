// Package memory allocates large arrays. Go cannot recover from a failed
// allocation, so sizes that come from users are checked here first.
package memory

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"unsafe"
)

const (
	// maxBytes holds where the system does not tell how much memory it has.
	maxBytes = min(1<<40, math.MaxInt)
	// smallBytes, in one request or in many, is not worth reading the system's files for.
	smallBytes = 16 << 20
)

// A limit is the bytes that something allows the process.
type limit struct {
	bytes float64
	whose string
}

// unchecked is the bytes that were granted since the limits were last read.
var unchecked atomic.Int64

// Check returns an error if count more float64 values do not fit in what is left
// of the least of the machine's, the container's and the process's memory. The
// count is a float so that callers can multiply sizes without overflow.
func Check(count float64) error {
	const gib = 1 << 30
	if 8*count <= smallBytes && unchecked.Add(int64(8*count)) <= smallBytes {
		return nil
	}
	unchecked.Store(0)
	least := room()
	if 8*count > least.bytes && 8*count <= least.bytes+heapInUse() { // garbage may be in the way
		runtime.GC()
		least = room()
	}
	if 8*count > least.bytes {
		return fmt.Errorf("needs %.3g GiB of memory, and %s leaves %.3g GiB", 8*count/gib, least.whose, max(least.bytes, 0)/gib)
	}
	return nil
}

// LimitGarbage has the collector run before the heap outgrows its room. Check counts only what is
// in use, and a heap may else grow to twice that. It affects the whole process, so it is for a main.
func LimitGarbage() {
	const least = 64 << 20 // below which the collector would do nothing but run
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), int64(max(room().bytes, least))))
}

// room returns what the heap may still take.
func room() limit {
	least := limit{maxBytes, "the address space"}
	for _, l := range limits() {
		if l.bytes < least.bytes {
			least = l
		}
	}
	least.bytes -= heapInUse()
	return least
}

func heapInUse() float64 { return heapBytes("objects") }

// heapBytes returns the size of one of the runtime's classes of heap memory.
func heapBytes(class string) float64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/" + class + ":bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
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
