package coordinates

import (
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
)

// Ranges tell, for each mode, where its extreme indices were seen.
type Ranges []struct {
	largest               int32
	largestLine, zeroLine int
}

func NewRanges(modes int) Ranges { return make(Ranges, modes) }

func (seen Ranges) Add(index []int32, line int) {
	for mode, i := range index {
		if r := &seen[mode]; i > r.largest {
			r.largest, r.largestLine = i, line
		} else if i == 0 && r.zeroLine == 0 {
			r.zeroLine = line
		}
	}
}

// Rebase settles the shape and where each mode's indices start, and makes those
// of e count from 0.
func (seen Ranges) Rebase(t *sample.Text, e *load.Entries, declared []int, zeroBased bool) (shape []int, description string, err error) {
	if shape = declared; len(t.Opts.Shape) > 0 {
		if shape = t.Opts.Shape; len(shape) != len(seen) {
			return nil, "", fmt.Errorf("%s has %d modes, but the file has %d columns of indices; see also %s", load.OptShape, len(shape), len(seen), load.OptNoValues)
		}
	}
	var fromZero []int
	zeroLine := 0
	for mode, r := range seen {
		if r.zeroLine > 0 {
			fromZero, zeroLine = append(fromZero, mode+1), r.zeroLine
		}
	}
	allFromZero := t.Opts.ZeroBased || zeroBased || len(fromZero) == len(seen) || shape != nil && len(fromZero) > 0
	bases, found := make([]int32, len(seen)), make([]int, len(seen))
	for mode, r := range seen {
		if !allFromZero && r.zeroLine == 0 {
			bases[mode] = 1
		}
		last := r.largest - bases[mode]
		if shape != nil && int(last) >= shape[mode] {
			err := fmt.Errorf("line %d: index %d of mode %d is outside the shape %s", r.largestLine, r.largest, mode, dims.Format(shape))
			if zeroLine > 0 {
				err = fmt.Errorf("%w, since indices count from 0: line %d has a 0", err, zeroLine)
			}
			return nil, "", err
		}
		if last == math.MaxInt32 {
			return nil, "", fmt.Errorf("line %d: index %d is too large; a mode has at most %[2]d indices", r.largestLine, last)
		}
		found[mode] = int(last) + 1
	}
	for index := range slices.Chunk(e.Indices, len(bases)) {
		for mode, base := range bases {
			index[mode] -= base
		}
	}
	if shape == nil {
		shape = found
	}
	switch {
	case allFromZero:
		return shape, "counted from 0", nil
	case len(fromZero) == 0:
		return shape, "counted from 1", nil
	}
	t.Warnf("only the columns %v have an index 0 (line %d), so they count from 0 and the others from 1; if all count from 0, say so with %s", fromZero, zeroLine, load.OptZeroBased)
	return shape, fmt.Sprintf("counted from 1 but from 0 in %v", fromZero), nil
}

// NotAnIndex is the error for a field that should be an index.
func NotAnIndex(field []byte) error {
	return fmt.Errorf("%.40q is not an index: a whole number from 0 to %d", field, math.MaxInt32)
}
