package tensorio

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/npy"
)

// Write writes t in the format that path ends in: .npy, or .mat with the
// variable X. After an error, a file that was at path is as it was.
func Write(path string, t *tensor.Dense) error {
	if t == nil || len(t.Data()) == 0 {
		return errorf("write %s: there is no tensor", path)
	}
	a := array.Named{Name: "X", Shape: t.Shape(), Data: t.Data()}
	switch extension(path) {
	case ".npy":
		return atomicfile.Write(path, func(w io.Writer) error { return npy.Write(w, a) })
	case ".mat":
		return atomicfile.Write(path, func(w io.Writer) error { return matfile.Write(w, []array.Named{a}, nil) })
	}
	return errorf("write %s: the name of a tensor's file must end in .npy or .mat", path)
}

// WriteModel writes m in the format that path ends in. An .npz or .mat file has
// the arrays factor0, factor1, … and weights or core, and the labels and names that
// fit the factors as the text arrays labels0, labels1, … and mode_names. The kind, if
// set, is the text array kind, and a PARAFAC2 model also has slice0, slice1, …. NAME.csv
// stands for several labelled tables: NAME.factor0.csv, NAME.factor1.csv, … and
// NAME.weights.csv or NAME.core.csv; tables that an older model has left under that
// name are removed. The same model always gives the same bytes, and it replaces the
// old one whole or not at all.
func WriteModel(path string, m Model) error {
	if err := m.check(); err != nil {
		return errorf("write %s: %w", path, err)
	}
	switch extension(path) {
	case ".npz":
		return atomicfile.Write(path, func(w io.Writer) error { return npy.WriteArchive(w, m.arrays(), m.texts()) })
	case ".mat":
		return atomicfile.Write(path, func(w io.Writer) error { return matfile.Write(w, m.arrays(), m.texts()) })
	case ".csv":
		return writeModelTables(path, m)
	}
	return errorf("write %s: the name of a model's file must end in .npz, .mat or .csv", path)
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }
