package serve

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"unsafe"
)

// A kind says what a frame holds. The client's _wire.py has the same list.
type kind uint64

const (
	kindPart     kind = iota + 1 // an array or a history, for the next request or result
	kindRequest                  // JSON
	kindResult                   // JSON
	kindFailure                  // JSON
	kindProgress                 // JSON, which needs no reply

	// The server's questions, each with an x.
	kindSweep    // for q(x)
	kindValue    // for f(x)
	kindGradient // for f(x), and then its gradient
	kindIterate  // for nothing: x is the new iterate

	// The client's replies.
	kindAnswer  // what was asked for
	kindOutside // x is outside the domain
	kindStop    // end the run
)

const (
	headerSize = 16
	// maxText has room for some ten million labels.
	maxText = 256 << 20
)

// A link carries frames.
type link struct {
	in     *bufio.Reader
	out    *bufio.Writer
	header [headerSize]byte
	err    error // the first that has put the two sides out of step
}

func newLink(in io.Reader, out io.Writer) *link {
	return &link{in: bufio.NewReader(in), out: bufio.NewWriter(out)}
}

// hasMore waits for the next frame, and reports false if the input ends instead.
func (l *link) hasMore() bool {
	_, err := l.in.Peek(1)
	return err != io.EOF
}

// next reads the header of a frame.
func (l *link) next() (_ kind, size uint64, err error) {
	err = l.read(l.header[:])
	return kind(binary.NativeEndian.Uint64(l.header[:])), binary.NativeEndian.Uint64(l.header[8:]), err
}

func (l *link) read(into []byte) error {
	if _, err := io.ReadFull(l.in, into); err != nil {
		return l.broken(fmt.Errorf("a frame is cut short: %w", err))
	}
	return nil
}

// readText takes memory only as the text arrives.
func (l *link) readText(size uint64) ([]byte, error) {
	if size > maxText {
		return nil, l.broken(fmt.Errorf("the options and labels take %d bytes, and the limit is %d", size, maxText))
	}
	var text bytes.Buffer
	if _, err := io.CopyN(&text, l.in, int64(size)); err != nil {
		return nil, l.broken(fmt.Errorf("a frame is cut short: %w", err))
	}
	return text.Bytes(), nil
}

// send leaves any error in l.err.
func (l *link) send(k kind, payload []byte) {
	binary.NativeEndian.PutUint64(l.header[:], uint64(k))
	binary.NativeEndian.PutUint64(l.header[8:], uint64(len(payload)))
	_, _ = l.out.Write(l.header[:]) // Flush has the error
	_, _ = l.out.Write(payload)
	l.err = cmp.Or(l.err, l.out.Flush())
}

func (l *link) broken(err error) error {
	l.err = cmp.Or(l.err, err)
	return err
}

func bytesOf(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// floatsOf needs bytes that are aligned, as those of a part are.
func floatsOf(b []byte) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/8)
}
