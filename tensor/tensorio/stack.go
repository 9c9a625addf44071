package tensorio

import (
	"errors"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/stack"
)

// ReadStack reads several files, one for each sample, and stacks them along a new
// mode 0 whose labels are their names. A folder stands for the files in it, in the
// order of their names, without hidden ones and documents such as a README.
//
// Modes are matched by name, and those with labels are aligned by them; a cell that a file
// lacks is missing, with a warning. Modes without must agree in size. The error for a file that does not
// belong with the others names it. Text that could be a matrix or something else is
// here read as a matrix.
func ReadStack(paths []string, opts Options) (*File, error) {
	files, warnings, err := stack.List(paths)
	if err != nil {
		return nil, errorf("stack: %w", err)
	}
	all, err := readSlices(files, opts)
	if err != nil {
		return nil, err
	}
	f, err := stack.Join(all)
	if err != nil {
		return nil, errorf("stack: %w", err)
	}
	f.Warnings = append(f.Warnings, warnings...)
	return publish(f), nil
}

// readSlices reads each file on its own, with the labels that it has.
func readSlices(files []string, opts Options) (all []stack.Slice, err error) {
	if len(files) == 0 {
		return nil, errors.New("stack: there are no files")
	}
	held := 0.0
	for _, path := range files {
		f, err := withSource(path, func(src source) (*load.File, error) {
			src.inStack = true
			return readFormat(src, opts, nil)
		})
		if err != nil {
			return nil, err
		}
		if list, ok := f.Tensor.(*tensor.Observed); ok {
			if f.Tensor, err = list.Dense(); err != nil {
				return nil, errorf("read %s: a stack with missing cells is dense: %w", path, err)
			}
		}
		if dense, ok := f.Tensor.(*tensor.Dense); ok {
			held += float64(len(dense.Data()))
		}
		if err := memory.Check(2 * held); err != nil { // the slices, and their stack
			return nil, errorf("read %s: with the files before it, it %w", path, err)
		}
		all = append(all, stack.Slice{Path: path, File: f})
	}
	return all, nil
}
