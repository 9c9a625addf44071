//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

func duplicate(_ int, name string) (*os.File, error) { return os.OpenFile(name, os.O_WRONLY, 0) }

func adopt(*os.File, fs.FileInfo) bool { return true }
