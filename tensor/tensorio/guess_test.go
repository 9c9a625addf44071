package tensorio

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/internal/label"
)

// aside matches the warnings that cast no doubt on the layout.
var aside = regexp.MustCompile("that have no row|above the data|get no index|the point in|kept apart")

var sheetSeeds = flag.Int("seeds", 2, "how many sets of made-up tables to read")

// A made-up table is read rightly, or a message says that it may not be, unless
// docs/files.md lists it as beyond telling.
func TestTablesAreNotMisreadInSilence(t *testing.T) {
	const tablesPerSeed = 1500
	var right, refused, warned, silent int
	for seed := range uint64(*sheetSeeds) {
		w := writer{rand.New(rand.NewPCG(seed+1, 2))}
		for range tablesPerSeed {
			s := w.sheet()
			content := w.save(s)
			f, err := readString(content, Options{})
			switch {
			case err != nil:
				refused++
			case titleWords.MatchString(fmt.Sprint(f.ModeNames, f.Labels)):
				t.Errorf("seed %d: the title is taken for the header:\n%.200s", seed+1, content)
			case s.isIn(f):
				right++
			case slices.ContainsFunc(f.Warnings, func(warning string) bool { return !aside.MatchString(warning) }):
				warned++
			case s.isBeyondTelling(f):
				silent++
			default:
				t.Errorf("seed %d: %s of %v is read as %s:\n%.200s", seed+1, s.kind, s.shape, f.Description, content)
			}
		}
	}
	tables := *sheetSeeds * tablesPerSeed
	t.Logf("of %d: %d right, %d refused, %d misread with a warning, %d without", tables, right, refused, warned, silent)
	if right < tables*8/10 || silent > tables/200 {
		t.Errorf("of %d tables, %d are read rightly, and %d misread in silence", tables, right, silent)
	}
}

var titleWords = regexp.MustCompile("Results|Scan|run|exported")

// isBeyondTelling reports whether a matrix with an axis of two or three numbers was read with that
// axis as values, or one of three rows of counts as a long table. The other cases in
// docs/files.md are too rare to occur in the first twenty seeds, and are not excused.
func (s *sheet) isBeyondTelling(f *File) bool {
	if !strings.HasPrefix(s.kind, "matrix") {
		return false
	}
	if strings.HasPrefix(f.Description, "table") {
		return s.shape[0] <= label.MinAxis && strings.Contains(s.kind, "counts")
	}
	for mode, size := range s.shape {
		_, isNumeric := label.Number(s.cells[0].keys[mode].label)
		if size <= label.MinAxis && isNumeric && strings.HasPrefix(f.Description, "matrix") && f.Tensor.Shape()[1-mode] > s.shape[1-mode] {
			return true
		}
	}
	return false
}
