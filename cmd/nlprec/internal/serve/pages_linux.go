package serve

import "golang.org/x/sys/unix"

// preferHugePages spares the hand-over most of its page faults, and a sweep its TLB misses.
func preferHugePages(b []byte) { _ = unix.Madvise(b, unix.MADV_HUGEPAGE) } // only advice
