package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// NumPy pads strings with zeros to one width: in bytes for S, and in UTF-32 for U.
var textType = regexp.MustCompile(`^([<>|=]?)([SU])([1-9]\d{0,8})$`)

// strings returns the reader of an array of text, or nil.
func (h header) strings() func() ([]string, error) {
	parts := textType.FindStringSubmatch(h.descr)
	if parts == nil || len(h.Shape) > 1 {
		return nil
	}
	width, _ := strconv.Atoi(parts[3])
	decode, charSize := func(item []byte) ([]byte, error) { return item, nil }, 1
	if parts[2] == "U" {
		order := utf32.LittleEndian
		if parts[1] == ">" {
			order = utf32.BigEndian
		}
		decode, charSize = utf32.UTF32(order, utf32.IgnoreBOM).NewDecoder().Bytes, 4
	}
	return func() (all []string, err error) {
		content, err := array.ReadText(h.Open, dims.Volume(h.Shape), dims.Volume(h.Shape)*float64(width)*float64(charSize))
		if err != nil || len(content) == 0 {
			return nil, err
		}
		for item := range slices.Chunk(content, width*charSize) {
			if item, err = decode(item); err != nil {
				return nil, err
			}
			all = append(all, string(bytes.TrimRight(item, "\x00")))
		}
		return all, nil
	}
}

func writeText(w io.Writer, t array.Text) error {
	width, err := t.Width()
	if err != nil {
		return err
	}
	if err := writeHeader(w, fmt.Sprint("<U", width), []int{len(t.Strings)}); err != nil {
		return err
	}
	item := make([]byte, 4*width)
	for _, s := range t.Strings {
		clear(item)
		for i, r := range []rune(s) {
			binary.LittleEndian.PutUint32(item[4*i:], uint32(r))
		}
		if _, err := w.Write(item); err != nil {
			return err
		}
	}
	return nil
}
