// Package atomicfile writes files by rename, so that a reader or a crash never
// meets half of one.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what fill writes. After an error the
// old file is as it was.
func Write(path string, fill func(io.Writer) error) error {
	if err := write(path, fill); err != nil {
		return describe(path, err)
	}
	return nil
}

// Check reports whether path can be written, so that a long job can fail
// before it starts.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return describe(path, errors.New("it is a directory"))
	} else if err == nil && !info.Mode().IsRegular() {
		return nil
	}
	f, err := createBeside(path)
	if err != nil {
		return describe(path, err)
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

func write(path string, fill func(io.Writer) error) error {
	old, statErr := os.Stat(path)
	if statErr == nil && !old.Mode().IsRegular() {
		// A rename would replace the device or pipe itself.
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(buffered(f, fill), f.Close())
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f, err := createBeside(path)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if statErr == nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	if err := buffered(f, fill); err != nil {
		f.Close()
		return err
	}
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

func buffered(f *os.File, fill func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 1<<16)
	if err := fill(w); err != nil {
		return err
	}
	return w.Flush()
}

// createBeside is os.CreateTemp with the permissions of an ordinary file.
func createBeside(path string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(path), fmt.Sprintf(".nlprec-%016x.tmp", rand.Uint64()))
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// describe names the user's path in place of the temporary one.
func describe(path string, err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return fmt.Errorf("write %s: %w", path, err)
}
