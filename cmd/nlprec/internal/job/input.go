package job

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// An Input is the data of a job: in memory, or else in files.
type Input struct {
	Tensor *tensorio.File   // with any labels
	Slices *tensorio.Slices // in its place, for PARAFAC2

	Files   Files
	Options tensorio.Options // how to read them; AbsentMissing and List are set by the job
	Absent  string           // what the cells are that a file does not list: zero or missing

	// Mask has 1 at observed cells and 0 at missing ones.
	Mask Source[tensorio.File]
	// IgnoreLabels lets position decide where the data meets a mask or a model.
	IgnoreLabels bool
}

// DefaultInput returns one with no data yet.
func DefaultInput() Input { return Input{Absent: "zero"} }

// Files are one file, or several or a folder to be stacked.
type Files []string

func (f Files) String() string {
	switch len(f) {
	case 0:
		return "the data"
	case 1:
		return printable.Text(f[0])
	}
	return fmt.Sprintf("%d files", len(f))
}

func (f Files) stacked() bool {
	if len(f) != 1 {
		return true
	}
	info, err := os.Stat(f[0])
	return err == nil && info.IsDir()
}

// A Dataset is an input that has been read.
type Dataset struct {
	tensorio.File        // with no Tensor, for PARAFAC2
	Summary       string // its name, its size and how it was read
}

func (in Input) data(file tensorio.File, size string) Dataset {
	return Dataset{file, strings.TrimSuffix(fmt.Sprintf("%s: %s; %s", in.Files, size, file.Description), "; ")}
}

// Check looks at the options, and not yet at the data.
func (in Input) Check() error {
	switch {
	case len(in.Files) == 0 && in.Tensor == nil && in.Slices == nil:
		return UsageError("give a FILE")
	case in.Absent != "zero" && in.Absent != "missing":
		return Usagef("--absent takes zero or missing, not %q", in.Absent)
	case !slices.Contains([]string{"", "long", "wide", "matrix", "coordinates"}, in.Options.Layout):
		return Usagef("--layout takes long, wide, matrix or coordinates, not %q", in.Options.Layout)
	}
	return nil
}

// options lets few observed cells stay a list, unless the whole tensor is needed.
func (in Input) options(whole bool) tensorio.Options {
	o := in.Options
	o.AbsentMissing, o.List = in.Absent == "missing", !whole
	return o
}

// Read returns the tensor, under its mask.
func (in Input) Read() (Dataset, error) { return in.read(false) }

// read takes whether the missing cells are to be completed.
func (in Input) read(completing bool) (Dataset, error) {
	file, err := in.readTensor(completing)
	if err == nil {
		file, err = in.masked(file)
	}
	if err != nil {
		return Dataset{}, err
	}
	return in.data(*file, Describe(file.Tensor)), nil
}

func (in Input) readTensor(whole bool) (*tensorio.File, error) {
	switch {
	case in.Tensor != nil && in.Tensor.Tensor != nil:
		return in.Tensor, nil
	case len(in.Files) == 0:
		return nil, UsageError("give a tensor")
	case in.Files.stacked():
		return tensorio.ReadStack(in.Files, in.options(whole))
	}
	return tensorio.Read(in.Files[0], in.options(whole))
}

func checkCompletable(t tensor.Tensor) error {
	switch t.(type) {
	case *tensor.Dense, nil: // slices are dense
		return nil
	case *tensor.Observed:
		return errors.New("--completed needs the whole tensor, which does not fit in memory")
	}
	return errors.New("--completed needs a dense tensor: a sparse one has no missing cells, unless --absent missing says so")
}

// readPart returns one process's share.
func (in Input) readPart(part, parts int) (Dataset, error) {
	if in.Files.stacked() {
		return Dataset{}, UsageError("--mpi takes one file, not several or a folder")
	}
	file, err := tensorio.ReadPart(in.Files[0], in.options(false), part, parts)
	if err == nil && in.Mask.given() {
		file, err = in.maskedPart(file, part, parts)
	}
	if err != nil {
		return Dataset{}, err
	}
	// One process's counts of cells would mislead.
	return in.data(*file, fmt.Sprintf("%s, in %d parts", dims.Format(file.Tensor.Shape()), parts)), nil
}

// Paths returns the files that are read, with those in folders.
func (in Input) Paths() []string {
	paths := append(slices.Clone(in.Files), in.Mask.Path)
	for _, path := range in.Files {
		entries, _ := os.ReadDir(path) // none, for a file
		for _, entry := range entries {
			paths = append(paths, filepath.Join(path, entry.Name()))
		}
	}
	return paths
}

// Describe tells a tensor's shape, and what it lacks.
func Describe(t tensor.Tensor) string {
	text := dims.Format(t.Shape())
	switch t := t.(type) {
	case *tensor.Sparse:
		return fmt.Sprintf("%s, sparse with %d entries", text, t.Len())
	case *tensor.Observed:
		return fmt.Sprintf("%s with %d cells observed, and the rest missing", text, t.Entries().Len())
	}
	if count := Missing(t); count > 0 {
		return fmt.Sprintf("%s with %d cells missing", text, count)
	}
	return text
}

// Missing counts a tensor's missing cells.
func Missing(t tensor.Tensor) int {
	switch t := t.(type) {
	case *tensor.Dense:
		return t.Missing()
	case *tensor.Observed:
		return int(min(dims.Volume(t.Shape())-float64(t.Entries().Len()), math.MaxInt/2))
	}
	return 0
}
