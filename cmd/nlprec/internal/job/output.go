package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// checkOutputs finds out before a run whether its results can be written, with no
// harm to an input or to each other. Empty paths do not count.
func checkOutputs(outputs, inputs []string) error {
	outputs = slices.DeleteFunc(slices.Clone(outputs), func(path string) bool { return path == "" })
	for i, path := range outputs {
		if among(outputs[:i], path) {
			return usagef(twoResults, path)
		}
		if among(inputs, path) {
			return usagef(overwritesInput, path)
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

// paths returns the files that are read, with those in folders.
func (in *inputFlags) paths(data files) []string {
	paths := append(slices.Clone(data), in.mask)
	for _, path := range data {
		entries, _ := os.ReadDir(path) // none, for a file
		for _, entry := range entries {
			paths = append(paths, filepath.Join(path, entry.Name()))
		}
	}
	return paths
}

func (c *console) readInput(in *inputFlags, data files) (*tensorio.File, error) {
	c.status.begin(fmt.Sprint("reading ", data))
	defer c.status.end()
	return in.read(data)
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

// modelOutputs returns each place of the model once.
func (f *fit) modelOutputs() []string {
	if f.checkpoint == "" || among(f.outs, f.checkpoint) {
		return f.outs
	}
	return append(slices.Clip(f.outs), f.checkpoint)
}

// checkOutputs takes a further model that is read. A model may replace the one that
// it started from, but nothing else may.
func (f *fit) checkOutputs(data files, model string) error {
	others, inputs := []string{f.trace, f.plot, f.completed, f.influence}, append(f.input.paths(data), tensorio.ModelPaths(model)...)
	all := slices.Clone(others)
	for _, out := range f.modelOutputs() {
		all = append(all, modelFiles(out)...)
		for _, table := range tensorio.ModelPaths(out) {
			if among(others, table) {
				return usagef(twoResults, table)
			}
		}
	}
	if err := checkOutputs(all, inputs); err != nil {
		return err
	}
	for _, path := range others {
		if among(tensorio.ModelPaths(f.start), path) {
			return usagef(overwritesInput, path)
		}
	}
	return nil
}

// checkRoom finds a full disk before the run, for a model of so many values.
func (f *fit) checkRoom(t tensor.Tensor, values int) error {
	const bytesAValue = 8 // text takes more
	sizes := map[string]int64{}
	for _, out := range f.modelOutputs() {
		sizes[tensorio.ModelPaths(out)[0]] = bytesAValue * int64(values)
	}
	if f.completed != "" {
		sizes[f.completed] = bytesAValue * int64(dims.Volume(t.Shape()))
	}
	return atomicfile.CheckRoom(sizes)
}

// write saves all that was asked for. One failure does not stop the rest.
func (f *fit) write(file *tensorio.File, model tensorio.Model, trace []optim.Iteration, complete func(*tensor.Dense) (*tensor.Dense, error)) error {
	f.status.begin("writing")
	failures := []error{f.writeModel(file, model)}
	if f.trace != "" {
		failures = append(failures, atomicfile.Write(f.trace, func(w io.Writer) error {
			_, err := fmt.Fprintln(w, "iteration,seconds,f,grad_norm,sweeps,evaluations")
			for i := 0; i < len(trace) && err == nil; i++ {
				it := trace[i]
				_, err = fmt.Fprintf(w, "%d,%s,%s,%s,%d,%d\n", it.Index, number(it.Elapsed.Seconds()), number(it.F), number(it.GradNorm), it.Sweeps, it.Evaluations)
			}
			return err
		}))
	}
	if f.plot != "" {
		figure, err := draw(model, file)
		if err == nil {
			f.warn(figure.Warnings(f.plot)...)
			err = figure.Save(f.plot)
		}
		failures = append(failures, err)
	}
	if dense, ok := file.Tensor.(*tensor.Dense); ok && f.completed != "" {
		completed, err := complete(dense)
		if err == nil {
			err = tensorio.Write(f.completed, completed)
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

func draw(m tensorio.Model, file *tensorio.File) (*chart.Figure, error) {
	if m.Kind == tensorio.PARAFAC2 {
		return chart.Slices(m.Factors[0], m.Slices, m.Factors[2], file.ModeNames, file.Labels)
	}
	return chart.Factors(m.Factors, file.ModeNames, file.Labels)
}

// writeModel finds another place for a model that none of its own would take.
func (f *fit) writeModel(file *tensorio.File, model tensorio.Model) error {
	model.ModeNames, model.Labels = file.ModeNames, file.Labels
	var failures []error
	for _, path := range f.modelOutputs() {
		failures = append(failures, tensorio.WriteModel(path, model))
	}
	if len(failures) > 0 && !slices.Contains(failures, nil) {
		if path, ok := rescue(model); ok {
			failures = append(failures, fmt.Errorf("the model was saved as %s instead", path))
		}
	}
	return errors.Join(failures...)
}

func rescue(model tensorio.Model) (path string, ok bool) {
	home, _ := os.UserHomeDir()
	for _, dir := range []string{os.TempDir(), home, "."} {
		reserved, err := os.CreateTemp(dir, "nlprec-model-*.npz")
		if err != nil {
			continue
		}
		if path = reserved.Name(); reserved.Close() == nil && tensorio.WriteModel(path, model) == nil {
			return path, true
		}
		_ = os.Remove(path) // it is empty
	}
	return "", false
}

func writeTable(path string, rows [][]string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) })
}

// number returns the shortest text that reads back as v.
func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
