package atomicfile

import (
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
)

// A limit on the size of files stands for the disk, and is set once the drafts are written.
func TestHardLinkedFilesAreKeptOnADiskThatFills(t *testing.T) {
	t.Chdir(t.TempDir())
	var limit syscall.Rlimit
	err := errors.Join(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit),
		Write("small", text("old")), os.Link("small", "small twin"), Write("large", text("old")), os.Link("large", "large twin"))
	if err != nil {
		t.Fatal(err)
	}
	const room = 1 << 20
	fillDisk := func(io.Writer) error {
		return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: room, Max: limit.Max})
	}
	err = WriteAll([]File{{"small", text("longer")}, {"large", text(strings.Repeat("x", 2*room))}, {"last", fillDisk}})
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
		t.Fatal(err)
	}
	if files, _ := os.ReadDir("."); !errors.Is(err, syscall.EFBIG) || len(files) != 4 {
		t.Errorf("error %v, and %d files", err, len(files))
	}
	for _, name := range []string{"small", "small twin", "large", "large twin"} {
		holds(t, name, "old")
	}
}
