package memory

import (
	"os"
	"sync"
	"syscall"
	"unsafe"
)

var installed = sync.OnceValue(func() float64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return maxBytes
	}
	return (float64(info.Totalram) + float64(info.Totalswap)) * float64(info.Unit)
})

// preferHugePages spares a pass over a large tensor most of its TLB misses.
func preferHugePages(x []float64) {
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x))
	skip := -uintptr(unsafe.Pointer(&x[0])) % uintptr(os.Getpagesize())
	_ = syscall.Madvise(bytes[skip:], syscall.MADV_HUGEPAGE) // only advice
}
