package matfile

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// A list of strings is a matrix of characters, with a row for each, padded with
// blanks. Unlike a cell array, it has no limit on its members.

// strings returns the reader of the characters that come next, or nil.
func (p *parts) strings(shape []int) func() ([]string, error) {
	e, err := p.next()
	if err != nil || len(shape) != 2 {
		return nil
	}
	b := p.block
	return func() ([]string, error) {
		content, err := array.ReadText(func() (io.Reader, error) { return b.content(e) }, float64(e.size()))
		if err != nil {
			return nil, err
		}
		var chars []rune
		switch e.code {
		case miUTF8, miUint8, miInt8:
			chars = bytes.Runes(content)
		case miUTF16, miUint16:
			for ; len(content) >= 2; content = content[2:] {
				chars = append(chars, rune(b.order.Uint16(content)))
			}
		}
		if len(chars) == 0 || float64(len(chars)) != dims.Volume(shape) {
			return nil, nil
		}
		all, row := make([]string, shape[0]), make([]uint16, 0, shape[1])
		for i := range all {
			row = row[:0]
			for at := i; at < len(chars); at += len(all) {
				if utf16.IsSurrogate(chars[at]) { // MATLAB counts each half
					row = append(row, uint16(chars[at]))
				} else {
					row = utf16.AppendRune(row, chars[at])
				}
			}
			all[i] = strings.TrimRight(string(utf16.Decode(row)), " ")
		}
		return all, nil
	}
}

func writeText(w io.Writer, t array.Text) error {
	width, err := t.Width()
	if err != nil {
		return err
	}
	var content []byte
	rests := slices.Clone(t.Strings)
	for range width {
		for i, rest := range rests {
			char, size := utf8.DecodeRuneInString(rest)
			if size == 0 {
				char = ' '
			}
			content, rests[i] = utf8.AppendRune(content, char), rest[size:]
		}
	}
	if err := writeHead(w, t.Name, classChar, appendWords(nil, len(rests), width), miUTF8, int64(len(content))); err != nil {
		return err
	}
	_, err = w.Write(append(content, make([]byte, -len(content)&7)...))
	return err
}
