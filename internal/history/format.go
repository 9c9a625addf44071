package history

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
)

// docs/sequences.md describes the format.
const (
	magic   = "nlprec history\r\n"
	version = 1

	checksumBytes = 4
)

// A header follows the magic and the version.
type header struct {
	Flags              uint32
	Variables, Columns uint64
	Unit               float64
	Beta, Mu, Omega    float64
	Fastest            float64
	LastStep           float64
}

// The flags.
const (
	equation = 1 << iota
	logarithmic
	scaled
	walled
	whole
	allFlags = 1<<iota - 1
)

var order = binary.LittleEndian

// floats returns how many numbers follow the header, before a byte for each variable. It is a float, so that it cannot overflow.
func (h *header) floats() float64 {
	vectors := 2 * float64(h.Columns)
	if h.Flags&scaled != 0 {
		vectors++
	}
	return 2*float64(h.Columns) + vectors*float64(h.Variables)
}

// Marshal returns the history as bytes.
func (h *History) Marshal() ([]byte, error) {
	s := h.State()
	head := header{
		Variables: uint64(s.Variables), Columns: uint64(s.Count), Unit: s.Unit, Beta: s.Beta, Mu: s.Mu, Omega: s.Omega,
		Fastest: s.Fastest, LastStep: s.LastStep,
	}
	for flag, set := range map[uint32]bool{equation: s.Equation, logarithmic: s.Logarithmic, scaled: len(s.Scale) > 0, walled: s.Walled, whole: s.Whole} {
		if set {
			head.Flags |= flag
		}
	}
	if err := memory.Check(head.floats()); err != nil {
		return nil, fmt.Errorf("the history %w", err)
	}
	data := make([]byte, 0, len(magic)+4+binary.Size(head)+8*int(head.floats())+len(s.Sides)+checksumBytes)
	data, err := binary.Append(order.AppendUint32(append(data, magic...), version), order, head)
	s.eachSlice(func(values []float64) {
		for _, v := range values {
			data = order.AppendUint64(data, math.Float64bits(v))
		}
	})
	data = append(data, s.Sides...)
	return order.AppendUint32(data, crc32.ChecksumIEEE(data)), err
}

// eachSlice visits all numbers that follow the header, in their order.
func (s *State) eachSlice(visit func([]float64)) {
	visit(s.Remoteness[:s.Count])
	visit(s.Worths[:s.Count])
	visit(s.Scale)
	for j := range s.Count {
		for _, rows := range [...]*vector.Rows{&s.Q, &s.R} {
			for lo, hi := range vector.Blocks(s.Variables) {
				block := rows.Block(lo, hi)
				visit(block.Row(s.Slot(j)))
			}
		}
	}
}

var errDamaged = errors.New("the history is damaged")

// Unmarshal replaces the history by a saved one. On an error it stays as it was.
func (h *History) Unmarshal(data []byte) error {
	head, body, err := open(data)
	if err != nil {
		return err
	}
	if head.Beta == 0 {
		*h = History{}
		return nil
	}
	n, columns := int(head.Variables), int(head.Columns)
	if err := memory.Check(2 * head.floats()); err != nil {
		return fmt.Errorf("the history %w", err)
	}
	s := State{
		Variables: n, Equation: head.Flags&equation != 0, Logarithmic: head.Flags&logarithmic != 0,
		Beta: head.Beta, Mu: head.Mu, Omega: head.Omega, Fastest: head.Fastest, LastStep: head.LastStep,
		Remoteness: make([]float64, columns), Worths: make([]float64, columns),
	}
	if columns > 0 {
		s.Ring = NewRing(columns, n)
	}
	s.Head, s.Count, s.Unit = columns, columns, head.Unit
	if head.Flags&scaled != 0 {
		s.Scale = make([]float64, n)
	}
	finite := true
	s.eachSlice(func(values []float64) {
		for i := range values {
			values[i], body = math.Float64frombits(order.Uint64(body)), body[8:]
			finite = finite && kernel.Finite(values[i])
		}
	})
	s.Sides, s.Walled, s.Whole = slices.Clone(body), head.Flags&walled != 0, head.Flags&whole != 0
	if !finite || !s.plausible() {
		return fmt.Errorf("%w: it holds numbers that no run gives", errDamaged)
	}
	*h = History{state: s}
	return nil
}

// open checks all that can be checked before any memory is taken.
func open(data []byte) (head header, body []byte, err error) {
	rest, ok := bytes.CutPrefix(data, []byte(magic))
	switch {
	case !ok && !bytes.HasPrefix([]byte(magic), data):
		return head, nil, errors.New("the data is not a saved history")
	case !ok || len(rest) < 4+checksumBytes:
		return head, nil, fmt.Errorf("%w: it is cut short", errDamaged)
	}
	end := len(data) - checksumBytes
	if crc32.ChecksumIEEE(data[:end]) != order.Uint32(data[end:]) {
		return head, nil, fmt.Errorf("%w: it is cut short or changed, as its checksum does not match", errDamaged)
	}
	if v := order.Uint32(rest); v != version {
		return head, nil, fmt.Errorf("the history has format version %d, and this release reads version %d; upgrade nlprec", v, version)
	}
	rest = rest[4 : len(rest)-checksumBytes]
	size, err := binary.Decode(rest, order, &head)
	body = rest[size:]
	if err != nil || head.Flags > allFlags || head.Columns > MaxColumns || head.Variables > math.MaxInt || 8*head.floats()+float64(head.Variables) != float64(len(body)) {
		return head, nil, fmt.Errorf("%w: its header does not fit its length", errDamaged)
	}
	return head, body, nil
}

func (s *State) plausible() bool {
	notPositive := func(v float64) bool { return !(v > 0) }
	return kernel.Finite(s.Unit) && s.Unit > 0 && kernel.Finite(s.Beta) && (s.Beta > 0 || s.Equation) &&
		0 < s.Mu && s.Mu <= 1 && 0 <= s.Omega && s.Omega <= 1 && s.Fastest >= 0 && !slices.ContainsFunc(s.Scale, notPositive)
}
