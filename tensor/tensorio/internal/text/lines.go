// Package text reads text as people and spreadsheets save it: its encodings,
// line ends, delimiters and ways to spell a number.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxLine is the longest line, in bytes.
const MaxLine = 1 << 24

const byteOrderMark = "\ufeff"

// Encoding returns the encoding of that name, or nil for the empty name.
func Encoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	if enc, err := htmlindex.Get(name); err == nil {
		return enc, nil
	}
	if enc, _ := ianaindex.IANA.Encoding(name); enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("the encoding %q is unknown; names are like windows-1252, macintosh or shift_jis", name)
}

// Lines yields the lines of a text in UTF-8, whatever its line ends.
type Lines struct {
	// Number is that of the current line, from 1.
	Number int

	r     io.Reader
	buf   []byte
	rest  []byte // of buf, not yet yielded
	line  []byte
	err   error
	sawCR bool // ended the last read, so that an LF may belong to it
}

// NewLines decodes r as its first bytes say, or else by enc if that is not nil.
func NewLines(r io.Reader, enc encoding.Encoding) (*Lines, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(512)
	if err != nil && err != io.EOF {
		return nil, err
	}
	if enc = encodingOf(head, enc); enc != nil {
		buffered = bufio.NewReader(enc.NewDecoder().Reader(buffered))
		if head, err = buffered.Peek(512); err != nil && err != io.EOF {
			return nil, err
		}
	}
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, errors.New("this is binary data of an unknown format, not .npy, .npz, .mat (v5 to v7) or text")
	}
	return &Lines{r: buffered, buf: make([]byte, 1<<16)}, nil
}

func encodingOf(head []byte, declared encoding.Encoding) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	var zeros [2]int // at even and odd offsets: ASCII in UTF-16 has them on one side
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	onlyOn := func(side int) bool { return declared == nil && zeros[side] > len(head)/8+8*zeros[1-side] }
	switch {
	case starts(byteOrderMark):
		return nil
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), onlyOn(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case onlyOn(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return declared
}

// Next moves to the next line. It returns false at the end or on an error.
func (l *Lines) Next() bool {
	end := bytes.IndexByte(l.rest, '\n')
	for end < 0 && len(l.rest) <= MaxLine {
		if l.err != nil {
			return false
		}
		searched := len(l.rest)
		l.fill()
		if end = bytes.IndexByte(l.rest[searched:], '\n'); end >= 0 {
			end += searched
		}
	}
	if end < 0 || end > MaxLine {
		l.err = fmt.Errorf("line %d is longer than %d MiB, which is the limit", l.Number+1, MaxLine>>20)
		return false
	}
	l.line, l.rest = l.rest[:end], l.rest[end+1:]
	for len(l.line) >= 3 && string(l.line[:3]) == byteOrderMark { // also where files were joined
		l.line = l.line[3:]
	}
	if len(l.line) == 1 && l.line[0] == 0x1a { // DOS's end of file
		l.line = nil
	}
	l.Number++
	return true
}

// Bytes returns the current line, which the next call of Next overwrites.
func (l *Lines) Bytes() []byte { return l.line }

// Err returns the error that ended the lines, if any.
func (l *Lines) Err() error {
	if l.err == io.EOF {
		return nil
	}
	return l.err
}

// Errorf returns an error about the current line.
func (l *Lines) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", l.Number, fmt.Errorf(format, args...))
}

// fill extends rest, with every line end turned into LF.
func (l *Lines) fill() {
	kept := len(l.rest)
	if kept > len(l.buf)/2 {
		l.buf = make([]byte, 2*len(l.buf))
	}
	if kept > 0 && &l.rest[0] != &l.buf[0] {
		copy(l.buf, l.rest)
	}
	n, err := l.r.Read(l.buf[kept:])
	l.rest, l.err = l.buf[:kept+l.unifyLineEnds(l.buf[kept:kept+n])], err
	if last := len(l.rest) - 1; err == io.EOF && last >= 0 && l.rest[last] != '\n' {
		l.rest = append(l.rest, '\n')
	}
}

func (l *Lines) unifyLineEnds(p []byte) (n int) {
	for rest := p; len(rest) > 0; {
		if l.sawCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		end := bytes.IndexByte(rest, '\r')
		if l.sawCR = end >= 0; !l.sawCR {
			return n + copy(p[n:], rest)
		}
		rest[end] = '\n'
		n += copy(p[n:], rest[:end+1])
		rest = rest[end+1:]
	}
	return n
}
