package matfile

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// The codes in the tags of elements.
const (
	miInt8       = 1
	miUint8      = 2
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miDouble     = 9
	miMatrix     = 14
	miCompressed = 15
	miUTF8       = 16
	miUTF16      = 17
	miUTF32      = 18
)

var numberTypes = map[uint32]array.Type{
	1: {Kind: array.Int, Size: 1}, 2: {Kind: array.Uint, Size: 1},
	3: {Kind: array.Int, Size: 2}, 4: {Kind: array.Uint, Size: 2},
	5: {Kind: array.Int, Size: 4}, 6: {Kind: array.Uint, Size: 4},
	7: {Kind: array.Float, Size: 4}, 9: {Kind: array.Float, Size: 8},
	12: {Kind: array.Int, Size: 8}, 13: {Kind: array.Uint, Size: 8},
}

// maxDescriptor bounds, in bytes, a name, a label in a cell, a list of sizes or of field names.
const maxDescriptor = 1 << 20

func damaged(format string, args ...any) error {
	return fmt.Errorf("the .mat file is damaged: "+format, args...)
}

// An element is a tagged run of bytes in a block.
type element struct {
	code       uint32
	start, end int64 // of its content
	next       int64 // where the element after it starts
}

func (e element) size() int64 { return e.end - e.start }

// A block is the part of the file that holds one variable.
type block struct {
	bytes      *io.SectionReader
	compressed bool
	order      binary.ByteOrder
}

// A cursor moves forward through a block. It skips only when it next has to
// read, so the values of a plain variable are not unpacked merely to list it.
type cursor struct {
	block
	unpacked io.Reader
	position int64
}

func (b block) open() (*cursor, error) {
	c := &cursor{block: b}
	if !b.compressed {
		return c, nil
	}
	var err error
	c.unpacked, err = zlib.NewReader(bufio.NewReader(io.NewSectionReader(b.bytes, 0, b.bytes.Size())))
	return c, unpackError(err)
}

func unpackError(err error) error {
	if err = array.Cut(err); err == nil || errors.Is(err, array.ErrCut) {
		return err
	}
	return damaged("%w", err)
}

func (c *cursor) skipTo(position int64) error {
	_, err := io.CopyN(io.Discard, c.unpacked, position-c.position)
	c.position = position
	return unpackError(err)
}

func (c *cursor) readAt(p []byte, position int64) error {
	if !c.compressed {
		_, err := io.ReadFull(io.NewSectionReader(c.bytes, position, int64(len(p))), p)
		return array.Cut(err)
	}
	if err := c.skipTo(position); err != nil {
		return err
	}
	c.position += int64(len(p))
	_, err := io.ReadFull(c.unpacked, p)
	return unpackError(err)
}

// element reads the tag at position, of an element that must end by limit.
func (c *cursor) element(position, limit int64) (element, error) {
	if position+8 > limit {
		return element{}, damaged("an array lacks some of its parts")
	}
	var word [4]byte
	if err := c.readAt(word[:], position); err != nil {
		return element{}, err
	}
	code := c.order.Uint32(word[:])
	if size := int64(code >> 16); size > 4 {
		return element{}, damaged("an element has the tag %#x", code)
	} else if size > 0 { // up to four bytes lie within the tag
		return element{code & 0xffff, position + 4, position + 4 + size, position + 8}, nil
	}
	if err := c.readAt(word[:], position+4); err != nil {
		return element{}, err
	}
	start, size := position+8, int64(c.order.Uint32(word[:]))
	if start+size > limit {
		return element{}, fmt.Errorf("%w (an element claims %d bytes, and there are %d)", array.ErrCut, size, limit-start)
	}
	return element{code, start, start + size, start + (size+7)&^7}, nil
}

// parts reads the elements within another, in turn.
type parts struct {
	*cursor
	at, limit int64
}

func (p *parts) next() (element, error) {
	e, err := p.element(p.at, p.limit)
	p.at = e.next
	return e, err
}

// descriptor returns the content of the next element, which is a small one.
func (p *parts) descriptor() ([]byte, error) {
	e, err := p.next()
	if err != nil {
		return nil, err
	}
	return p.small(e)
}

func (p *parts) small(e element) ([]byte, error) {
	if e.size() > maxDescriptor {
		return nil, damaged("a name, a label or a shape claims %d bytes, and the limit is %d", e.size(), maxDescriptor)
	}
	content := make([]byte, e.size())
	return content, p.readAt(content, e.start)
}

// numbers returns the next element as a vector.
func (p *parts) numbers() (array.Array, error) {
	e, err := p.next()
	if err != nil {
		return array.Array{}, err
	}
	return p.vector(e)
}

func (b block) vector(e element) (array.Array, error) {
	typ, known := numberTypes[e.code]
	if !known || e.size()%int64(typ.Size) != 0 || e.size()/int64(typ.Size) >= 1<<31 {
		return array.Array{}, damaged("an array's values have the type code %d and %d bytes", e.code, e.size())
	}
	typ.BigEndian = b.order == binary.BigEndian
	return array.Array{
		Shape:       []int{int(e.size() / int64(typ.Size))},
		Type:        typ,
		ColumnMajor: true,
		Stored:      min(e.size(), b.bytes.Size()),
		Open:        func() (io.Reader, error) { return b.content(e) },
	}, nil
}

func (b block) content(e element) (io.Reader, error) {
	if !b.compressed {
		return io.NewSectionReader(b.bytes, e.start, e.size()), nil
	}
	c, err := b.open()
	if err != nil {
		return nil, err
	}
	return io.MultiReader(io.LimitReader(c.unpacked, e.size()), checksum{c.unpacked}), c.skipTo(e.start)
}

// checksum is an empty reader that fails if the rest of a zlib stream does.
type checksum struct{ rest io.Reader }

func (c checksum) Read([]byte) (int, error) {
	if _, err := io.Copy(io.Discard, c.rest); err != nil {
		return 0, unpackError(err)
	}
	return 0, io.EOF
}
