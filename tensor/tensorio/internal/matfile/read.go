// Package matfile reads and writes the .mat files of MATLAB 5 to 7.
package matfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

const (
	headerSize = 128

	maxDepth   = 32      // of structs and cells within each other
	maxMembers = 1 << 14 // of one struct array or cell array
	maxName    = 1 << 10 // in bytes, with the path through structs and cells
)

// The classes of arrays. Those from classDouble to classUint64 are numeric.
const (
	classCell   = 1
	classStruct = 2
	classObject = 3
	classChar   = 4
	classSparse = 5
	classDouble = 6
	classUint64 = 15
	classOpaque = 17

	logicalFlag = 0x200
	complexFlag = 0x800
)

// Variable is an array in a .mat file. One within a struct, object or cell is
// named as MATLAB would address it: s.field, s(2).field, c{3}.
type Variable struct {
	array.Array
	// Sparse is set for a sparse matrix, whose Array has only a name and a shape.
	Sparse *Columns
}

// Columns is a matrix in compressed sparse column form.
type Columns struct{ Rows, Starts, Values array.Array }

// Detect reports whether a file that starts with head is a .mat file.
func Detect(head []byte) bool {
	if len(head) < headerSize {
		return bytes.HasPrefix(head, []byte("MATLAB 5.0 MAT-file"))
	}
	switch string(head[headerSize-4 : headerSize]) {
	case "\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI":
		return true
	}
	return false
}

// List returns the arrays of a .mat file, without reading their values.
func List(file *io.SectionReader) ([]Variable, error) { return new(lister).file(file) }

// ListWithTexts is List, but gives each cell array whole, to be read as a list of text.
func ListWithTexts(file *io.SectionReader) ([]Variable, error) {
	return (&lister{cellsAreText: true}).file(file)
}

// ListUnpacked is List, but holds compressed variables in memory. Each of many members is
// then read at once, and not after all before it.
func ListUnpacked(file *io.SectionReader) ([]Variable, error) {
	return (&lister{unpacks: true}).file(file)
}

type lister struct {
	unpacks      bool
	cellsAreText bool
	found        []Variable
	visited      int
}

func (l *lister) file(file *io.SectionReader) ([]Variable, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, headerSize), header[:]); err != nil {
		return nil, array.Cut(err)
	}
	var order binary.ByteOrder = binary.LittleEndian
	if header[headerSize-2] == 'M' {
		order = binary.BigEndian
	}
	if order.Uint16(header[headerSize-4:]) != 0x100 {
		return nil, errors.New("this is a MATLAB v7.3 (HDF5) file; convert it in MATLAB with s = load('FILE'); save('x.mat', '-struct', 's', '-v7')")
	}
	top := &cursor{block: block{bytes: file, order: order}}
	for position := int64(headerSize); position < file.Size(); {
		if position+8 > file.Size() {
			return nil, array.ErrCut
		}
		e, err := top.element(position, file.Size())
		if err != nil {
			return nil, err
		}
		switch position = e.next; e.code {
		case miMatrix:
			err = l.matrix(top, e, "", 0)
		case miCompressed:
			position = e.end // it has no padding
			err = l.compressed(block{io.NewSectionReader(file, e.start, e.size()), true, order})
		}
		if err != nil {
			return nil, err
		}
	}
	return l.found, nil
}

func (l *lister) compressed(b block) error {
	c, err := b.open()
	if err != nil {
		return err
	}
	e, err := c.element(0, math.MaxInt64)
	if err != nil || e.code != miMatrix {
		return err
	}
	if l.unpacks {
		if c, err = c.unpack(e); err != nil {
			return err
		}
	}
	return l.matrix(c, e, "", 0)
}

// unpack returns a cursor on a copy in memory, which has e where it was.
func (c *cursor) unpack(e element) (*cursor, error) {
	const growth = 3 // a buffer's old and new room
	if err := memory.Check(growth * float64(e.size()) / 8); err != nil {
		return nil, fmt.Errorf("unpacking a variable %w", err)
	}
	content, err := c.content(e)
	if err != nil {
		return nil, err
	}
	held := bytes.NewBuffer(make([]byte, e.start))
	if _, err := held.ReadFrom(content); err != nil {
		return nil, unpackError(err)
	}
	return &cursor{block: block{bytes: io.NewSectionReader(bytes.NewReader(held.Bytes()), 0, int64(held.Len())), order: c.order}}, nil
}

// matrix lists the arrays in e. Its name is given unless it is at the top.
func (l *lister) matrix(c *cursor, e element, name string, depth int) error {
	if l.visited++; l.visited > array.MaxCount {
		return fmt.Errorf("the file has more than %d arrays, which is the limit; save the tensor alone", array.MaxCount)
	}
	if e.size() == 0 {
		return nil
	}
	p := &parts{c, e.start, e.end}
	flags, v, err := p.head()
	if err != nil {
		return err
	}
	if depth > 0 {
		v.Name = name
	}
	if len(v.Name) > maxName {
		return damaged("a name has %d bytes, and the limit is %d", len(v.Name), maxName)
	}
	const variableWords = 64
	if err := memory.Check(variableWords + float64(len(v.Name))/8); err != nil {
		return fmt.Errorf("the list of the file's arrays %w", err)
	}
	switch class := flags & 0xff; {
	case v.Name == "": // MATLAB's own workspace data
		return nil
	case v.Unusable != nil:
	case flags&complexFlag != 0:
		v.Unusable = errors.New("the array holds complex numbers; save its real part or its magnitude")
	case class == classCell && l.cellsAreText:
		v.Strings = p.cellStrings(dims.Volume(v.Shape))
		v.Unusable = errors.New("it is a cell array, not numbers")
	case class == classCell || class == classStruct || class == classObject:
		if v.Unusable, err = l.members(p, class, v.Array, depth); v.Unusable == nil {
			return err
		}
	case class == classSparse:
		v.Sparse, err = p.columns(v.Shape, flags&logicalFlag != 0)
	case classDouble <= class && class <= classUint64:
		v.Array, err = p.values(v.Name, v.Shape)
	case class == classChar:
		v.Strings = p.strings(v.Shape)
		v.Shape, v.Unusable = nil, errors.New("the array holds text, not numbers")
	default:
		v.Shape, v.Unusable = nil, errors.New("it is an object that only MATLAB can open; save double(...) of it")
	}
	l.found = append(l.found, v)
	return err
}

// head reads the flags, shape and name that start every array.
func (p *parts) head() (flags uint32, v Variable, err error) {
	content, err := p.descriptor()
	if err != nil {
		return 0, v, err
	}
	if len(content) != 8 {
		return 0, v, damaged("an array has %d bytes of flags", len(content))
	}
	if flags = p.order.Uint32(content); flags&0xff != classOpaque {
		if content, err = p.descriptor(); err != nil {
			return 0, v, err
		}
		if len(content) > 4*array.MaxModes {
			v.Unusable = fmt.Errorf("the array has %d modes, and the limit is %d", len(content)/4, array.MaxModes)
			content = nil
		}
		for ; len(content) >= 4; content = content[4:] {
			size := int32(p.order.Uint32(content))
			if size < 0 {
				return 0, v, damaged("an array has the size %d", size)
			}
			v.Shape = append(v.Shape, int(size))
		}
	}
	content, err = p.descriptor()
	v.Name = string(content)
	return flags, v, err
}

func (p *parts) values(name string, shape []int) (array.Array, error) {
	a, err := p.numbers()
	if err != nil {
		return a, err
	}
	if dims.Volume(shape) != dims.Volume(a.Shape) {
		return a, damaged("%q has the shape %s, but %d values", name, dims.Format(shape), a.Shape[0])
	}
	a.Name, a.Shape = name, shape
	return a, nil
}

func (p *parts) columns(shape []int, logical bool) (*Columns, error) {
	if len(shape) != 2 {
		return nil, damaged("a sparse matrix has %d modes", len(shape))
	}
	rows, err := p.numbers()
	if err != nil {
		return nil, err
	}
	starts, err := p.numbers()
	if err != nil {
		return nil, err
	}
	e, err := p.next()
	if err != nil {
		return nil, err
	}
	if logical && e.code == miDouble && e.size() <= int64(rows.Shape[0]) {
		e.code = miUint8 // MATLAB tags these bytes as doubles
	}
	values, err := p.vector(e)
	return &Columns{rows, starts, values}, err
}

// members lists the arrays in a cell array, struct or object. One that is past
// a limit is skipped, with the reason, so that the rest of the file still opens.
func (l *lister) members(p *parts, class uint32, parent array.Array, depth int) (skipped, err error) {
	fields := []string{""}
	if class != classCell {
		if fields, err = p.fieldNames(class); err != nil || len(fields) == 0 {
			return nil, err
		}
	}
	count := dims.Volume(parent.Shape)
	if depth >= maxDepth {
		return fmt.Errorf("it is nested more than %d deep, which is the limit", maxDepth), nil
	}
	if count*float64(len(fields)) > maxMembers {
		return fmt.Errorf("it has more than %d members, which is the limit", maxMembers), nil
	}
	for i := range int(count) {
		for _, field := range fields {
			name := parent.Name + "." + field
			if class == classCell {
				name = fmt.Sprintf("%s{%d}", parent.Name, i+1)
			} else if count > 1 {
				name = fmt.Sprintf("%s(%d).%s", parent.Name, i+1, field)
			}
			e, err := p.next()
			if err == nil && e.code == miMatrix {
				err = l.matrix(p.cursor, e, name, depth+1)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return nil, nil
}

func (p *parts) fieldNames(class uint32) ([]string, error) {
	if class == classObject {
		if _, err := p.next(); err != nil { // the name of its class
			return nil, err
		}
	}
	content, err := p.descriptor()
	if err != nil {
		return nil, err
	}
	if len(content) != 4 {
		return nil, damaged("a struct does not say how long its field names are")
	}
	width := int(int32(p.order.Uint32(content)))
	if content, err = p.descriptor(); err != nil {
		return nil, err
	}
	var names []string
	for ; width > 0 && len(content) >= width; content = content[width:] {
		name, _, _ := bytes.Cut(content[:width], []byte{0})
		names = append(names, string(name))
	}
	return names, nil
}
