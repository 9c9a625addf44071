package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

// maxLinks is the longest chain of symbolic links that Linux follows.
const maxLinks = 40

// A target is where a path leads.
type target struct {
	path       string
	old        fs.FileInfo // nil if nothing is there
	descriptor int         // of this process, if the path names one; else −1
	inPlace    bool        // it cannot be replaced by a rename
}

var descriptorPath = regexp.MustCompile(`^/(?:dev|proc/(?:self|` + strconv.Itoa(os.Getpid()) + `))/fd/(\d+)$`)

// locate follows symbolic links, also to a file that is not there yet.
func locate(path string) (target, error) {
	for range maxLinks {
		dir, name := filepath.Split(path)
		if real, err := filepath.EvalSymlinks(dir); err == nil && dir != "" {
			dir, path = real, filepath.Join(real, name)
		}
		t := target{path: path, descriptor: -1}
		if match := descriptorPath.FindStringSubmatch(path); match != nil {
			t.descriptor, _ = strconv.Atoi(match[1])
			return t, nil
		}
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return t, nil
		case err != nil:
			return t, err
		case info.IsDir():
			return t, errors.New("it is a directory")
		case info.Mode()&fs.ModeSymlink == 0:
			t.old = info
			return t, nil
		}
		if path, err = os.Readlink(path); err != nil {
			return t, err
		}
		if !filepath.IsAbs(path) && dir != "" {
			path = dir + string(filepath.Separator) + path // Join would resolve ".." without regard to links
		}
	}
	return target{}, errors.New("too many levels of symbolic links")
}

// isStream reports whether the target is written as it is, and not replaced.
func (t *target) isStream() bool {
	return t.descriptor >= 0 || t.old != nil && !t.old.Mode().IsRegular()
}

func (t *target) openStream() (*os.File, error) {
	if t.descriptor >= 0 {
		return duplicate(t.descriptor, t.path) // which goes on from where that has got to, as in a log
	}
	return os.OpenFile(t.path, os.O_WRONLY, 0)
}

// Same reports whether writing one path would change the regular file that the other is or will be.
func Same(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
	}
	place := func(path string) string {
		t, _ := locate(path)
		path, _ = filepath.Abs(t.path)
		return path
	}
	return errA != nil && errB != nil && place(a) == place(b)
}
