package tensorio

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
)

// aside matches the warnings that cast no doubt on the layout.
var aside = regexp.MustCompile("that have no row|above the data|get no index|the point in|kept apart")

// A made-up table is read rightly, or a message says that it may not be. The numbers
// of an axis that is too short for their order to show cannot be told from values.
func TestTablesAreNotMisreadInSilence(t *testing.T) {
	const tables = 3000
	w := writer{rand.New(rand.NewPCG(1, 2))}
	var right, refused, warned, silent int
	for range tables {
		s := w.sheet()
		content := w.save(s)
		f, err := readString(content, Options{})
		switch {
		case err != nil:
			refused++
		case slices.Equal(f.Tensor.Shape(), s.shape) && math.Abs(f.Tensor.Norm()-math.Sqrt(s.squares)) <= 1e-9*f.Tensor.Norm():
			right++
		case slices.ContainsFunc(f.Warnings, func(warning string) bool { return !aside.MatchString(warning) }):
			warned++
		default:
			if silent++; slices.Min(s.shape) > label.MinAxis || !strings.HasPrefix(s.kind, "matrix") {
				t.Errorf("%s of %v is read as %s:\n%.200s", s.kind, s.shape, f.Description, content)
			}
		}
	}
	t.Logf("%d right, %d refused, %d misread with a warning, %d without", right, refused, warned, silent)
	if right < tables*8/10 || silent > tables/200 {
		t.Errorf("of %d tables, %d are read rightly, and %d misread in silence", tables, right, silent)
	}
}
