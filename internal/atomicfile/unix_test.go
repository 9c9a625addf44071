//go:build unix

package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"testing"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error { _, err := io.WriteString(w, s); return err }
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q, not %q: %v", path, got, want, err)
	}
}

func TestLinksAreWrittenThrough(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("file", []byte("old"), 0o640), os.Symlink("file", "soft"), os.Symlink("absent", "dangling"), Write("soft", text("new")), Write("dangling", text("made"))); err != nil {
		t.Fatal(err)
	}
	holds(t, "file", "new")
	holds(t, "absent", "made")
	if info, _ := os.Stat("file"); info.Mode().Perm() != 0o640 || !Same("soft", "./file") || Same("file", "absent") {
		t.Errorf("mode %v, or the link is no longer the file", info.Mode())
	}
	if err := errors.Join(os.Link("file", "hard"), Write("hard", text("both"))); err != nil {
		t.Fatal(err)
	}
	holds(t, "file", "both")
	if err := Write("hard", text("2")); err != nil {
		t.Fatal(err)
	}
	holds(t, "file", "2")
}

func TestAReadOnlyFileIsKept(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("file", []byte("old"), 0o444); err != nil || os.Geteuid() == 0 {
		t.Skip("root may write any file", err)
	}
	if early, late := Check("file"), Write("file", text("new")); !errors.Is(early, fs.ErrPermission) || !errors.Is(late, fs.ErrPermission) {
		t.Errorf("errors %v and %v", early, late)
	}
	holds(t, "file", "old")
}

func TestFilesAreReplacedTogetherOrNotAtAll(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := Write("a", text("old")); err != nil || WriteAll([]File{{"a", text("new")}, {"b", func(io.Writer) error { return io.ErrShortWrite }}}) == nil {
		t.Fatal("the failure went unnoticed", err)
	}
	holds(t, "a", "old")
}

func TestTooLittleRoomIsFound(t *testing.T) {
	if t.Chdir(t.TempDir()); runtime.GOOS != "linux" {
		t.Skip("room is reserved on Linux")
	}
	err := CheckRoom(map[string]int64{"huge": 1 << 60})
	if files, _ := os.ReadDir("."); err == nil || len(files) > 0 {
		t.Errorf("error %v, and %d files left", err, len(files))
	}
}
