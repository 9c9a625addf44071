package tensorio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/npy"
)

// A candidate is an array of an .npz or .mat file that might be the tensor.
type candidate struct {
	array.Array
	note       string
	readSparse func() (*entries, error) // nil for a dense array
}

func readArchive(src source, opts Options) (*File, error) {
	f := &File{Description: "NumPy .npz"}
	f.warnUnused(opts, optVar, optAbsent)
	var candidates []candidate
	if src.format == matFormat {
		variables, err := matfile.List(src.file)
		if err != nil {
			return nil, err
		}
		f.Description, candidates = "MATLAB .mat", f.matCandidates(variables)
	} else {
		arrays, err := npy.List(src.file)
		if err != nil {
			return nil, err
		}
		for _, a := range arrays {
			candidates = append(candidates, candidate{Array: a, note: a.Type.String()})
		}
	}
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
	return f, nil
}

func (f *File) load(c candidate, opts Options) (tensor.Tensor, error) {
	if c.readSparse == nil {
		f.warnUnused(Options{AbsentMissing: opts.AbsentMissing})
		f.warnOfVector(c.Array)
		return c.Dense()
	}
	if err := checkShape(c.Shape); err != nil {
		return nil, err
	}
	e, err := c.readSparse()
	if err != nil {
		return nil, err
	}
	return f.assemble(e, c.Shape, opts)
}

// choose returns the named array, or else the one that stands out.
func (f *File) choose(all []candidate, name string) (candidate, error) {
	if len(all) == 0 {
		return candidate{}, errors.New("the file holds no array")
	}
	pool := all
	if name != "" {
		if pool = filter(all, func(c candidate) bool { return c.Name == name }); len(pool) == 0 {
			pool = filter(all, func(c candidate) bool { return isWithin(c.Name, name) })
		}
		if len(pool) == 0 {
			return candidate{}, fmt.Errorf("there is no array %q; choose one of %s with %s", name, listed(all), optVar)
		}
	}
	// An unusable tensor stays in the running: its error is of more use than
	// a matrix that happens to lie beside it.
	for _, prefer := range []func(candidate) bool{
		func(c candidate) bool { return len(c.Shape) > 0 && dims.Volume(c.Shape) > 0 },
		func(c candidate) bool { return len(c.Shape) >= 3 },
		func(c candidate) bool { return len(c.Shape) >= 3 || len(c.Shape) == 2 && slices.Min(c.Shape) > 1 },
	} {
		if preferred := filter(pool, prefer); len(preferred) > 0 {
			pool = preferred
		}
	}
	if len(pool) == 1 {
		return pool[0], nil
	}
	if x := filter(pool, func(c candidate) bool { return c.Name == "X" && len(c.Shape) >= 3 }); len(x) == 1 {
		f.warnf(`read "X" of the arrays %s; choose another with %s`, listed(pool), optVar)
		return x[0], nil
	}
	return candidate{}, fmt.Errorf("the tensor could be any of %s; choose one with %s", listed(pool), optVar)
}

// isWithin reports whether name is that of a member of a MATLAB variable.
func isWithin(name, variable string) bool {
	rest, found := strings.CutPrefix(name, variable)
	return found && strings.IndexAny(rest, ".({") == 0
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keep(item) })
}

func listed(candidates []candidate) string {
	return join(candidates, func(c candidate) string {
		if len(c.Shape) == 0 {
			return fmt.Sprintf("%.80q", c.Name)
		}
		return fmt.Sprintf("%.80q (%s)", c.Name, dims.Format(c.Shape))
	})
}

// join lists the first items for a message.
func join[T any](items []T, spell func(T) string) string {
	const most = array.MaxModes
	var names []string
	for _, item := range items[:min(len(items), most)] {
		names = append(names, spell(item))
	}
	if len(items) > most {
		names = append(names, fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(names, ", ")
}
