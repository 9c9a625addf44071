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
	// IsWord marks one string of ASCII, which no format needs to keep as a list.
	IsWord bool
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

// CheckText returns an error if count more strings, of size bytes in all, may not fit in memory.
func CheckText(count, size float64) error {
	const wordsPerString, wordsPerByte = 8, 2 // with the copies that growing and decoding make
	if err := memory.Check(wordsPerString*count + wordsPerByte*size); err != nil {
		return fmt.Errorf("the text is too large: it %w", err)
	}
	return nil
}

// ReadText reads the size bytes of an array of count strings. Memory grows with what
// the file holds, whatever its header says.
func ReadText(open func() (io.Reader, error), count, size float64) ([]byte, error) {
	if err := CheckText(count, size); err != nil {
		return nil, err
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
