package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "model")
	put := func(text string, result error) error {
		return Write(path, func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			return errors.Join(err, result)
		})
	}
	if err := put("old", nil); err != nil {
		t.Fatal(err)
	}
	if err := put("new", io.ErrShortWrite); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("error = %v", err)
	}
	if err := Check(path); err != nil {
		t.Error(err)
	}
	text, _ := os.ReadFile(path)
	files, _ := os.ReadDir(dir)
	if string(text) != "old" || len(files) != 1 {
		t.Errorf("file holds %q among %d files", text, len(files))
	}
}

func TestCheckRefusesWhatCannotBeWritten(t *testing.T) {
	dir := t.TempDir()
	if err := Check(filepath.Join(dir, "absent", "model")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing directory: %v", err)
	}
	if Check(dir) == nil {
		t.Error("a directory passed")
	}
}
