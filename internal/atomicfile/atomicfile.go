// Package atomicfile writes files by rename, so that a reader or a crash never
// meets half of one. In all else it does as opening the path would: it follows
// links, respects a read-only file, and writes into a device, a pipe or an open
// descriptor.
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

	"github.com/nlprec/nlprec/internal/printable"
)

// A File is a path, and what is to be written there.
type File struct {
	Path string
	Fill func(io.Writer) error
}

// Write replaces the file at path with what fill writes. After an error the
// old file is as it was.
func Write(path string, fill func(io.Writer) error) error { return WriteAll([]File{{path, fill}}) }

// WriteAll is Write for files that belong together: none is replaced until all are ready.
func WriteAll(files []File) error {
	drafts := make([]*draft, len(files))
	for i, file := range files {
		d, err := begin(file.Path)
		if err != nil {
			return describe(file.Path, err)
		}
		defer d.discard()
		if drafts[i], err = d, d.fill(file.Fill); err != nil {
			return describe(file.Path, err)
		}
	}
	for _, step := range []func(*draft) error{(*draft).makeRoom, (*draft).commit} {
		for i, d := range drafts {
			if err := step(d); err != nil {
				return describe(files[i].Path, err)
			}
		}
	}
	return nil
}

// Check reports whether path can be written, so that a long job can fail before
// it starts. It leaves nothing behind.
func Check(path string) error { return CheckRoom(map[string]int64{path: 1}) }

// CheckRoom is Check for several paths, which must have room at once for so many bytes each.
func CheckRoom(sizes map[string]int64) error {
	for path, size := range sizes {
		if t, err := locate(path); err != nil {
			return describe(path, err)
		} else if t.isStream() { // opening a pipe would wait for its reader, and closing it end that
			continue
		}
		d, err := begin(path)
		if err != nil {
			return describe(path, err)
		}
		defer d.discard()
		if err := reserve(d.file, size); err != nil {
			return describe(path, fmt.Errorf("there is no room for its %.3g MB: %w", float64(size)/1e6, cause(err)))
		}
	}
	return nil
}

// A draft is a file being written.
type draft struct {
	target
	file *os.File
	// original is the old file, from when it is lengthened until it is overwritten.
	original *os.File
	isKept   bool // the draft is all that is left whole
}

func begin(path string) (*draft, error) {
	t, err := locate(path)
	if err != nil {
		return nil, err
	}
	d := &draft{target: t}
	if t.isStream() {
		d.file, err = t.openStream()
		return d, err
	}
	if t.old != nil { // a rename asks only the directory
		f, err := os.OpenFile(t.path, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		f.Close()
	}
	name := filepath.Join(filepath.Dir(t.path), fmt.Sprintf(".nlprec-%016x.tmp", rand.Uint64()))
	if d.file, err = os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666); errors.Is(err, fs.ErrPermission) && t.old != nil {
		d.inPlace = true // the file may be written, though its directory may not
		d.file, err = os.CreateTemp("", "nlprec-*.tmp")
	}
	if err == nil && t.old != nil && !d.inPlace {
		_ = d.file.Chmod(t.old.Mode().Perm()) // some file systems have no modes
		d.inPlace = !adopt(d.file, t.old)
	}
	return d, err
}

func (d *draft) fill(fill func(io.Writer) error) error {
	w := bufio.NewWriterSize(d.file, 1<<16)
	if err := fill(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil || d.isStream() {
		return err
	}
	return d.file.Sync()
}

func (d *draft) commit() error {
	switch {
	case d.isStream():
		return d.file.Close()
	case d.inPlace:
		return d.copyOver()
	}
	if err := d.file.Close(); err != nil {
		return err
	}
	if err := os.Rename(d.file.Name(), d.path); err != nil {
		return err
	}
	syncFolder(filepath.Dir(d.path))
	return nil
}

// syncFolder makes a rename outlast a crash. Some systems cannot open or sync a
// folder, and the file is in place all the same.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
}

func (d *draft) discard() {
	if d.original != nil {
		_ = d.original.Truncate(d.old.Size()) // the error that led here is the one to report
		d.original.Close()
	}
	d.file.Close()
	if !d.isStream() && !d.isKept {
		os.Remove(d.file.Name())
	}
}

// describe names the user's path in place of the temporary one.
func describe(path string, err error) error {
	return printable.Error(fmt.Errorf("write %s: %w", path, cause(err)))
}

func cause(err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}
