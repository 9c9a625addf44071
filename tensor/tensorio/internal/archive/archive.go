// Package archive finds the tensor among the arrays of an .npz or .mat file.
package archive

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/npy"
)

// A candidate is an array of an .npz or .mat file that might be the tensor.
type candidate struct {
	array.Array
	note       string
	readSparse func() (*load.Entries, error) // nil for a dense array
	// loose is set for a sparse tensor whose arrays lie among the file's others.
	loose bool
	// isPart is set for one of those arrays, which is read only by its name.
	isPart bool
	// absentMissing is set if the file says that cells it does not list are NaN.
	absentMissing bool
}

// A reader reads one archive.
type reader struct {
	*load.File
	lookups *int // small arrays that have been read, to learn what others are
}

// maxLookups bounds how many arrays are read beside the tensor, since each may
// have to be unpacked from the start of its variable.
const maxLookups = 256

// lookUp returns the values of a, or nil.
func (f reader) lookUp(a array.Array) []float64 {
	if *f.lookups++; *f.lookups > maxLookups {
		return nil
	}
	values, _ := a.Values()
	return values
}

// splitName returns the struct that holds an array, with its dot, and the field.
func splitName(name string) (owner, field string) {
	dot := strings.LastIndexByte(name, '.')
	return name[:dot+1], name[dot+1:]
}

// length returns that of a vector of numbers, and 0 for any other array.
func (c candidate) length() int {
	if c.Unusable != nil || c.readSparse != nil || len(c.Shape) == 0 || dims.Volume(c.Shape) != float64(slices.Max(c.Shape)) {
		return 0
	}
	return slices.Max(c.Shape)
}

// ReadNPZ reads the tensor in an .npz file.
func ReadNPZ(file *io.SectionReader, opts load.Options) (*load.File, error) {
	arrays, err := npy.List(file)
	if err != nil {
		return nil, err
	}
	var candidates []candidate
	for _, a := range arrays {
		candidates = append(candidates, candidate{Array: a, note: a.Type.String()})
	}
	f := newReader("NumPy .npz", opts)
	if packed, found := findCompressed(candidates); found {
		return f.read(append(candidates, packed), opts)
	}
	return f.read(f.withIndexLists(candidates, 0), opts)
}

// ReadMAT reads the tensor in a .mat file.
func ReadMAT(file *io.SectionReader, opts load.Options) (*load.File, error) {
	variables, err := matfile.List(file)
	if err != nil {
		return nil, err
	}
	f := newReader("MATLAB .mat", opts)
	return f.read(f.withIndexLists(f.matCandidates(variables), 1), opts)
}

func newReader(format string, opts load.Options) reader {
	f := reader{&load.File{Description: format}, new(int)}
	f.WarnUnused(opts, load.OptVar, load.OptAbsent)
	return f
}

func (f reader) read(candidates []candidate, opts load.Options) (*load.File, error) {
	c, err := f.choose(candidates, opts.Var)
	if err != nil {
		return nil, err
	}
	f.Description += fmt.Sprintf(", array %q", c.Name)
	if c.note != "" {
		f.Description += ", " + c.note
	}
	if f.Tensor, err = f.load(c, opts); err != nil {
		return nil, fmt.Errorf("array %q: %w", c.Name, err)
	}
	if c.readSparse == nil {
		f.labelByAxes(c, candidates)
	}
	return f.File, nil
}

func (f reader) load(c candidate, opts load.Options) (tensor.Tensor, error) {
	if c.readSparse == nil {
		f.WarnUnused(load.Options{AbsentMissing: opts.AbsentMissing})
		f.WarnOfVector(c.Array)
		return c.Dense()
	}
	if c.Unusable != nil {
		return nil, c.Unusable
	}
	if err := load.CheckShape(c.Shape); err != nil {
		return nil, err
	}
	e, err := c.readSparse()
	if err != nil {
		return nil, err
	}
	opts.AbsentMissing = opts.AbsentMissing || c.absentMissing
	return f.Assemble(e, c.Shape, opts)
}

// choose returns the named array, or else the one that stands out.
func (f reader) choose(all []candidate, name string) (candidate, error) {
	if len(all) == 0 {
		return candidate{}, errors.New("the file holds no array")
	}
	pool := load.Filter(all, func(c candidate) bool { return !c.isPart })
	if name != "" {
		if pool = load.Filter(all, func(c candidate) bool { return c.Name == name }); len(pool) == 0 {
			pool = load.Filter(all, func(c candidate) bool { return isWithin(c.Name, name) })
		}
		if len(pool) == 0 {
			return candidate{}, fmt.Errorf("there is no array %q; choose one of %s with %s", name, listed(all), load.OptVar)
		}
	}
	// An unusable tensor stays in the running: its error is of more use than
	// a matrix that happens to lie beside it.
	for _, prefer := range []func(candidate) bool{
		func(c candidate) bool { return len(c.Shape) > 0 && dims.Volume(c.Shape) > 0 },
		func(c candidate) bool { return len(c.Shape) >= 3 },
		func(c candidate) bool { return len(c.Shape) >= 3 && !c.loose },
		func(c candidate) bool { return len(c.Shape) >= 3 || len(c.Shape) == 2 && slices.Min(c.Shape) > 1 },
	} {
		if preferred := load.Filter(pool, prefer); len(preferred) > 0 {
			pool = preferred
		}
	}
	if len(pool) == 1 {
		return pool[0], nil
	}
	if x := load.Filter(pool, func(c candidate) bool { return c.Name == "X" && len(c.Shape) >= 3 }); len(x) == 1 {
		f.Warnf(`read "X" of the arrays %s; choose another with %s`, listed(pool), load.OptVar)
		return x[0], nil
	}
	return candidate{}, fmt.Errorf("the tensor could be any of %s; choose one with %s", listed(pool), load.OptVar)
}

// isWithin reports whether name is that of a member of a MATLAB variable.
func isWithin(name, variable string) bool {
	rest, found := strings.CutPrefix(name, variable)
	return found && strings.IndexAny(rest, ".({") == 0
}

func listed(candidates []candidate) string {
	return load.Join(candidates, func(c candidate) string {
		if len(c.Shape) == 0 {
			return fmt.Sprintf("%.80q", c.Name)
		}
		return fmt.Sprintf("%.80q (%s)", c.Name, dims.Format(c.Shape))
	})
}
