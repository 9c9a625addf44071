//go:build unix

package atomicfile

import (
	"io/fs"
	"os"
	"syscall"
)

func duplicate(descriptor int, name string) (*os.File, error) {
	copied, err := syscall.Dup(descriptor)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), name), nil
}

// adopt gives a draft the old file's owner, and reports whether it can then take its place.
func adopt(draft *os.File, old fs.FileInfo) bool {
	stat, ok := old.Sys().(*syscall.Stat_t)
	if !ok {
		return true
	}
	return stat.Nlink <= 1 && (draft.Chown(int(stat.Uid), int(stat.Gid)) == nil || int(stat.Uid) == os.Geteuid())
}
