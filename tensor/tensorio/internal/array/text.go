package array

import (
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/nlprec/nlprec/internal/memory"
)

// Text is a list of strings to be written.
type Text struct {
	Name    string
	Strings []string
}

// Width returns the most characters in a string, and at least 1. Both formats pad
// all strings to it, so it is an error if that would not fit in memory.
func (t Text) Width() (int, error) {
	width := 1
	for _, s := range t.Strings {
		width = max(width, utf8.RuneCountInString(s))
	}
	if err := memory.Check(float64(width) * float64(len(t.Strings))); err != nil {
		return 0, fmt.Errorf("%s has a label of %d characters, and with all as long it %w", t.Name, width, err)
	}
	return width, nil
}

// ReadText reads the size bytes of a text array. Memory grows with what the file
// holds, whatever its header says.
func ReadText(open func() (io.Reader, error), size float64) ([]byte, error) {
	if err := memory.Check(size); err != nil { // the strings take more than their bytes
		return nil, fmt.Errorf("the text is too large: it %w", err)
	}
	r, err := open()
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err == nil && len(content) < int(size) {
		err = ErrCut
	}
	if err == nil {
		err = finish(r)
	}
	return content, Cut(err)
}
