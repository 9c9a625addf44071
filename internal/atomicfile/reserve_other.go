//go:build !linux

package atomicfile

import "os"

// reserve writes a file's first pages, which finds a disk that is already full.
func reserve(f *os.File, size int64) error {
	_, err := f.Write(make([]byte, min(size, 1<<20)))
	return err
}
