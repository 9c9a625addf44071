//go:build unix

package serve

import "golang.org/x/sys/unix"

const canMap = true

func mapMemory(size int) ([]byte, error) {
	b, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err == nil {
		preferHugePages(b)
	}
	return b, err
}

func unmapMemory(b []byte) { _ = unix.Munmap(b) } // which fails only for what was never mapped
