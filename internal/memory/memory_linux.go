package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"syscall"
	"unsafe"
)

// limits returns what the heap may grow to.
func limits() []limit {
	all := []limit{{containerLimit(os.DirFS("/")), "the container's limit"}}
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) == nil {
		all = append(all, limit{(float64(info.Totalram) + float64(info.Totalswap)) * float64(info.Unit), "the machine"})
	}
	// These two count the addresses that the runtime has reserved for other uses than the heap.
	var size, data, other float64
	pages, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(pages), &size, &other, &other, &other, &other, &data)
	heap := heapBytes("objects") + heapBytes("unused") + heapBytes("free") + heapBytes("released")
	for _, r := range [...]struct {
		resource int
		pages    float64
		whose    string
	}{{syscall.RLIMIT_AS, size, "the process's limit (ulimit -v)"}, {syscall.RLIMIT_DATA, data, "the process's limit (ulimit -d)"}} {
		var l syscall.Rlimit
		if syscall.Getrlimit(r.resource, &l) == nil {
			const arenas = 128 << 20 // the heap grows in steps, and threads need stacks
			all = append(all, limit{float64(l.Cur) - max(r.pages*float64(os.Getpagesize())-heap, 0) - arenas, r.whose})
		}
	}
	return all
}

// containerLimit returns the least limit of the process's control groups, of
// either version, and of those that they lie in.
func containerLimit(root fs.FS) float64 {
	least := math.Inf(1)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, file := "sys/fs/cgroup", "memory.max"
		if len(fields) < 3 || fields[1] != "" && !strings.Contains(fields[1], "memory") {
			continue
		} else if fields[1] != "" {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		}
		// In a container the mount may be the group itself, which the last turn reads.
		for dir, more := path.Join("/", fields[2]), true; more; dir, more = path.Dir(dir), dir != "/" {
			text, _ := fs.ReadFile(root, path.Join(mount, dir, file))
			if bytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
				least = min(least, bytes)
			}
		}
	}
	return least
}

// preferHugePages spares a pass over a large tensor most of its TLB misses.
func preferHugePages(x []float64) {
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x))
	skip := -uintptr(unsafe.Pointer(&x[0])) % uintptr(os.Getpagesize())
	_ = syscall.Madvise(bytes[skip:], syscall.MADV_HUGEPAGE) // only advice
}
