package matfile

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// A list of strings is a matrix of characters, with a row for each, padded with blanks,
// or a cell array of single rows. Octave garbles a matrix that is not all ASCII.

// strings returns the reader of the characters that come next, or nil.
func (p *parts) strings(shape []int) func() ([]string, error) {
	e, err := p.next()
	if err != nil || len(shape) != 2 {
		return nil
	}
	b := p.block
	return func() ([]string, error) {
		content, err := array.ReadText(func() (io.Reader, error) { return b.content(e) }, float64(shape[0]), float64(e.size()))
		if err != nil {
			return nil, err
		}
		chars := b.chars(e.code, content)
		if len(chars) == 0 || float64(len(chars)) != dims.Volume(shape) {
			return nil, nil
		}
		all, row := make([]string, shape[0]), make([]rune, shape[1])
		for i := range all {
			for j := range row {
				row[j] = chars[j*len(all)+i]
			}
			all[i] = strings.TrimRight(joinChars(row), " ")
		}
		return all, nil
	}
}

// chars returns the characters as MATLAB counts them, with each half of a UTF-16 pair as one.
func (b block) chars(code uint32, content []byte) (chars []rune) {
	switch code {
	case miUTF8, miUint8, miInt8:
		return bytes.Runes(content)
	case miUTF16, miUint16:
		for ; len(content) >= 2; content = content[2:] {
			chars = append(chars, rune(b.order.Uint16(content)))
		}
	case miUTF32:
		for ; len(content) >= 4; content = content[4:] {
			chars = append(chars, rune(b.order.Uint32(content)))
		}
	}
	return chars
}

func joinChars(chars []rune) string {
	var units []uint16
	for _, char := range chars {
		if utf16.IsSurrogate(char) {
			units = append(units, uint16(char))
		} else {
			units = utf16.AppendRune(units, char)
		}
	}
	return string(utf16.Decode(units))
}

// cellStrings returns the reader of a cell array with so many members, which come next.
// It gives nil unless each is one row of text.
func (p *parts) cellStrings(count float64) func() ([]string, error) {
	b, start, end := p.block, p.at, p.limit
	return func() (all []string, err error) {
		c, err := b.open()
		if err != nil {
			return nil, err
		}
		members := &parts{c, start, end}
		for float64(len(all)) < count {
			row, isText, err := members.nextRow()
			if err != nil || !isText {
				return nil, err
			}
			if err := array.CheckText(1, float64(len(row))); err != nil {
				return nil, err
			}
			all = append(all, row)
		}
		return all, nil
	}
}

// nextRow reads the next member of a cell array, if it is one row of text.
func (p *parts) nextRow() (row string, isText bool, err error) {
	e, err := p.next()
	if err != nil || e.code != miMatrix || e.size() == 0 {
		return "", false, err
	}
	member := &parts{p.cursor, e.start, e.end}
	flags, v, err := member.head()
	if err != nil || flags&0xff != classChar || len(v.Shape) != 2 || v.Shape[0] > 1 {
		return "", false, err
	}
	if e, err = member.next(); err != nil {
		return "", false, err
	}
	content, err := member.small(e)
	return joinChars(p.chars(e.code, content)), true, err
}

// writeCells writes a column of cells, each a row of text.
func writeCells(w io.Writer, t array.Text) error {
	var members bytes.Buffer
	for _, s := range t.Strings {
		chars := []rune(s)
		code, content := encodeRow(chars)
		if err := writeChars(&members, "", min(len(chars), 1), len(chars), code, content); err != nil {
			return err
		}
	}
	if err := writeHead(w, t.Name, classCell, appendWords(nil, len(t.Strings), 1), int64(members.Len())); err != nil {
		return err
	}
	_, err := members.WriteTo(w)
	return err
}

// encodeRow gives UTF-16, or UTF-32 where that would need pairs, on whose length SciPy
// and Octave disagree.
func encodeRow(chars []rune) (code int, content []byte) {
	if len(utf16.Encode(chars)) > len(chars) {
		for _, char := range chars {
			content = appendWords(content, int(char))
		}
		return miUTF32, content
	}
	for _, char := range chars {
		content = binary.LittleEndian.AppendUint16(content, uint16(char))
	}
	return miUTF16, content
}

func writeMatrix(w io.Writer, t array.Text) error {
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
	return writeChars(w, t.Name, len(rests), width, miUTF8, content)
}

func writeChars(w io.Writer, name string, rows, columns, code int, content []byte) error {
	element := appendElement(nil, code, content)
	if err := writeHead(w, name, classChar, appendWords(nil, rows, columns), int64(len(element))); err != nil {
		return err
	}
	_, err := w.Write(element)
	return err
}
