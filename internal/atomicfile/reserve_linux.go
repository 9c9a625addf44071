package atomicfile

import (
	"errors"
	"os"
	"syscall"
)

// reserve takes room for a file, which also tries the user's quota and limit on its size.
func reserve(f *os.File, size int64) error {
	err := syscall.Fallocate(int(f.Fd()), 0, 0, size)
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return err
	}
	var system syscall.Statfs_t
	if err != nil && syscall.Fstatfs(int(f.Fd()), &system) == nil && system.Blocks > 0 && float64(system.Bavail)*float64(system.Bsize) < float64(size) {
		return syscall.ENOSPC
	}
	return nil
}
