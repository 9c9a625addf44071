package job

import (
	"os"
	"slices"

	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// CheckPaths finds out before a run whether its results can be written, with no
// harm to an input or to each other. Empty paths do not count.
func CheckPaths(outputs, inputs []string) error {
	outputs = slices.DeleteFunc(slices.Clone(outputs), func(path string) bool { return path == "" })
	for i, path := range outputs {
		if among(outputs[:i], path) {
			return Usagef(twoResults, path)
		}
		if among(inputs, path) {
			return Usagef(overwritesInput, path)
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
}

const (
	twoResults      = "two results would be written to %s"
	overwritesInput = "%s is the input, and would be overwritten"
)

// among reports whether writing path would change one of the others.
func among(others []string, path string) bool {
	return path != "" && slices.ContainsFunc(others, func(other string) bool { return other != "" && atomicfile.Same(path, other) })
}

// modelFiles returns the paths that writing a model is sure to touch: its first
// table, if it has several, and any that are there.
func modelFiles(path string) []string {
	paths := tensorio.ModelPaths(path)
	return append(paths[:1], slices.DeleteFunc(paths[1:], func(table string) bool {
		_, err := os.Lstat(table)
		return err != nil
	})...)
}

// checkPaths lets a model replace the one that it started from, but nothing else.
func (f *Fit) checkPaths() error {
	o := &f.Output
	more, table := f.Model.otherFiles()
	others, inputs := []string{o.Trace, o.Plot, o.Completed, table}, append(f.Input.Paths(), more...)
	all := slices.Clone(others)
	for _, out := range o.modelPaths() {
		all = append(all, modelFiles(out)...)
		for _, table := range tensorio.ModelPaths(out) {
			if among(others, table) {
				return Usagef(twoResults, table)
			}
		}
	}
	if err := CheckPaths(all, inputs); err != nil {
		return err
	}
	for _, path := range others {
		if among(tensorio.ModelPaths(f.Start.Path), path) {
			return Usagef(overwritesInput, path)
		}
	}
	return nil
}

// checkRoom finds a full disk before the run, for a model of so many values.
func (o *Output) checkRoom(t tensor.Tensor, values int) error {
	const bytesAValue = 8 // text takes more
	sizes := map[string]int64{}
	for _, out := range o.modelPaths() {
		sizes[tensorio.ModelPaths(out)[0]] = bytesAValue * int64(values)
	}
	if o.Completed != "" && t != nil {
		sizes[o.Completed] = bytesAValue * int64(dims.Volume(t.Shape()))
	}
	return atomicfile.CheckRoom(sizes)
}
