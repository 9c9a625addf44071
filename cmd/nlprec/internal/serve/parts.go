package serve

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
)

const (
	// maxParts is far more slices than a PARAFAC2 model can be fitted to in a day.
	maxParts = 1 << 22
	// From largePart bytes on, a part lies outside the heap. There the collector
	// would let as much garbage grow beside it, and would be slow to give it back.
	largePart = 4 << 20
)

var errNoRoom = errors.New("the data is too large")

// parts are those of one request.
type parts struct {
	all          [][]byte
	mapped       [][]byte
	mappedValues float64 // which package memory does not see
}

// add returns room for a further part.
func (p *parts) add(size uint64) ([]byte, error) {
	if len(p.all) == maxParts {
		return nil, fmt.Errorf("a request can have at most %d arrays", maxParts)
	}
	if err := memory.Check(p.mappedValues + float64(size)/8); err != nil {
		return nil, fmt.Errorf("%w: it %w", errNoRoom, err)
	}
	if size < largePart || !canMap {
		part := bytesOf(memory.Floats(int((size + 7) / 8)))[:size]
		p.all = append(p.all, part)
		return part, nil
	}
	part, err := mapMemory(int(size))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNoRoom, err)
	}
	p.all, p.mapped = append(p.all, part), append(p.mapped, part)
	p.mappedValues += float64(size) / 8
	return part, nil
}

// release ends the life of all parts, so that an idle server is small.
func (p *parts) release() {
	for _, part := range p.mapped {
		unmapMemory(part)
	}
	wasLarge := len(p.mapped) > 0
	*p = parts{}
	if wasLarge {
		debug.FreeOSMemory()
	}
}

// A blob refers to a part as bytes.
type blob struct{ Part int }

// An array refers to a part as float64 values, with the last index running fastest.
type array struct {
	Part  int
	Shape []int
}

func (c *call) bytes(b blob) ([]byte, error) {
	if b.Part < 0 || b.Part >= len(c.given.all) {
		return nil, fmt.Errorf("the request has no part %d", b.Part)
	}
	return c.given.all[b.Part], nil
}

// floats returns nil for an array that was not given.
func (c *call) floats(a *array) ([]float64, error) {
	if a == nil {
		return nil, nil
	}
	part, err := c.bytes(blob{a.Part})
	if err != nil {
		return nil, err
	}
	for _, size := range a.Shape {
		if size < 0 {
			return nil, fmt.Errorf("the shape %v has a negative size", a.Shape)
		}
	}
	if float64(len(part)) != 8*dims.Volume(a.Shape) {
		return nil, fmt.Errorf("part %d has %d bytes, which is no array of shape %v", a.Part, len(part), a.Shape)
	}
	return floatsOf(part), nil
}

func (c *call) returnBytes(b []byte) *blob {
	c.returned = append(c.returned, b)
	return &blob{len(c.returned) - 1}
}

func (c *call) returnArray(values []float64, shape ...int) *array {
	return &array{c.returnBytes(bytesOf(values)).Part, shape}
}

func (c *call) returnVector(values []float64) *array { return c.returnArray(values, len(values)) }
