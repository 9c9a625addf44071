package tensorio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/foreign"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/npy"
)

// maxBuffered bounds, in bytes, input that has to be held in memory because it
// cannot be read twice or out of order: a pipe, or a gzipped .mat or .npz.
const maxBuffered = 1 << 30

type format int

const (
	textFormat format = iota
	npyFormat
	npzFormat
	matFormat
)

const gzipMagic = "\x1f\x8b"

// A source is the content of a file, which can be read any number of times.
type source struct {
	file    *io.SectionReader
	gzipped bool
	format  format
	inStack bool
}

// errorf is fmt.Errorf for messages that name files or quote them, and so may hold control codes.
func errorf(format string, args ...any) error { return printable.Error(fmt.Errorf(format, args...)) }

// withSource calls use on the file at path, and names the path in its error.
func withSource[T any](path string, use func(source) (T, error)) (result T, err error) {
	defer func() {
		if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
			err = pathErr.Err
		}
		if err != nil {
			err = errorf("read %s: %w", path, err)
		}
	}()
	f, err := os.Open(path)
	if err != nil {
		return result, err
	}
	defer f.Close()
	file, err := sectionOf(f)
	if err != nil {
		return result, err
	}
	src, err := newSource(file)
	if err != nil {
		return result, err
	}
	return use(src)
}

func sectionOf(f *os.File) (*io.SectionReader, error) {
	switch info, err := f.Stat(); {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("it is a directory; ReadStack reads the files in one")
	case info.Mode()&fs.ModeDevice != 0:
		return nil, errors.New("it is a device, not a file")
	case info.Mode().IsRegular():
		return io.NewSectionReader(f, 0, info.Size()), nil
	}
	return buffer(f)
}

func buffer(r io.Reader) (*io.SectionReader, error) {
	var content []byte
	// Each size is a power of two, as the limit is, and one byte to see whether more follows.
	for size := 1<<16 + 1; ; size = 2*size - 1 {
		if err := memory.Check(float64(size) / 8); err != nil {
			return nil, fmt.Errorf("a pipe or a gzipped archive is held whole, which %w; read from a plain file", err)
		}
		held := bytes.NewBuffer(append(make([]byte, 0, size+bytes.MinRead), content...))
		if _, err := held.ReadFrom(io.LimitReader(r, int64(size-len(content)))); err != nil {
			return nil, array.Cut(err)
		}
		content = held.Bytes()
		if len(content) < size {
			return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), nil
		}
		if len(content) > maxBuffered {
			return nil, fmt.Errorf("a pipe or a gzipped archive may hold %d GiB; read from a plain file", maxBuffered>>30)
		}
	}
}

func newSource(file *io.SectionReader) (source, error) {
	s := source{file: file}
	head, err := s.head()
	if s.gzipped = bytes.HasPrefix(head, []byte(gzipMagic)); s.gzipped {
		head, err = s.head()
	}
	if err != nil {
		return s, err
	}
	if s.format, err = detect(head); err != nil {
		return s, err
	}
	if s.gzipped && (s.format == npzFormat || s.format == matFormat) {
		r, err := s.open()
		if err != nil {
			return s, err
		}
		s.file, err = buffer(r)
		s.gzipped = false
		return s, err
	}
	return s, nil
}

func detect(head []byte) (format, error) {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case len(head) == 0:
		return 0, errors.New("the file is empty")
	case starts(npy.Magic):
		return npyFormat, nil
	case starts("PK\x03\x04") || starts("PK\x05\x06"):
		return npzFormat, nil
	case matfile.Detect(head):
		return matFormat, nil
	}
	return textFormat, foreign.Refuse(head)
}

func (s source) head() ([]byte, error) {
	r, err := s.open()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, 512))
}

// open returns the unpacked content from its start.
func (s source) open() (io.Reader, error) {
	r := io.NewSectionReader(s.file, 0, s.file.Size())
	if !s.gzipped {
		return r, nil
	}
	unpacked, err := gzip.NewReader(bufio.NewReaderSize(r, 1<<16))
	if err != nil {
		return nil, gzipError(err)
	}
	return gzipReader{unpacked}, nil
}

// gzipReader says in its errors that the packing is at fault.
type gzipReader struct{ unpacked io.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.unpacked.Read(p)
	if err != nil && err != io.EOF {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip file is cut short")
	}
	return fmt.Errorf("the gzip file is damaged: %w", err)
}
