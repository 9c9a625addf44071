package tensorio

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/internal/csvtext"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// ModelPaths returns every name that [WriteModel] may write or remove for path, so
// that a program can check them before a long fit.
func ModelPaths(path string) []string {
	if extension(path) != ".csv" {
		return []string{path}
	}
	paths := []string{tablePath(path, "weights"), tablePath(path, "core"), tablePath(path, "slices"), tablePath(path, kindName)}
	for mode := range array.MaxModes {
		paths = append(paths, tablePath(path, factorName(mode)))
	}
	return paths
}

func tablePath(path, name string) string {
	ext := filepath.Ext(path)
	return strings.TrimSuffix(path, ext) + "." + name + ext
}

// writeModelTables replaces all tables of an older model, or none.
func writeModelTables(path string, m Model) error {
	if err := m.checkLabels(); err != nil {
		return errorf("write %s: %w", path, err)
	}
	var tables []atomicfile.File
	add := func(name string, rows iter.Seq[[]string]) {
		tables = append(tables, atomicfile.File{Path: tablePath(path, name), Fill: func(w io.Writer) error {
			table := csv.NewWriter(w)
			for row := range rows {
				if err := table.Write(row); err != nil {
					return err
				}
			}
			table.Flush()
			return table.Error()
		}})
	}
	for mode := range m.Factors {
		add(factorName(mode), m.factorRows(mode))
	}
	if m.Core != nil {
		add("core", m.coreRows)
	} else if len(m.Weights) > 0 {
		add("weights", m.weightRows)
	}
	if len(m.Slices) > 0 {
		add("slices", m.sliceRows)
	}
	if m.Kind != "" && m.Kind != CP && m.Kind != Tucker { // which the tables tell apart
		add(kindName, slices.Values([][]string{{kindHeading}, {csvtext.Escape(string(m.Kind))}}))
	}
	if err := atomicfile.WriteAll(tables); err != nil {
		return err
	}
	for _, other := range ModelPaths(path) {
		if !slices.ContainsFunc(tables, func(f atomicfile.File) bool { return f.Path == other }) && isModelTable(other) {
			if err := os.Remove(other); err != nil {
				return errorf("write %s: a table of an older model is left beside it: %w", path, err)
			}
		}
	}
	return nil
}

// isModelTable reports whether a file starts as a model's tables do, and so is no
// other file of the user's that happens to have such a name.
func isModelTable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	table := csv.NewReader(io.LimitReader(f, 1<<20))
	header, _ := table.Read()
	first, _ := table.Read()
	return slices.Equal(header, []string{kindHeading}) || len(header) > 1 && len(first) > 1 && (slices.Contains(header[1:], componentName(0)) || first[0] == componentName(0))
}

const kindHeading = "model_kind"

func (m Model) checkLabels() error {
	if len(m.ModeNames) > 0 && len(m.ModeNames) != len(m.Factors) {
		return fmt.Errorf("there are %d mode names for %d factors", len(m.ModeNames), len(m.Factors))
	}
	if len(m.Labels) > 0 && len(m.Labels) != len(m.Factors) {
		return fmt.Errorf("there are labels for %d modes, and %d factors", len(m.Labels), len(m.Factors))
	}
	for mode, labels := range m.Labels {
		if rows, _ := m.Factors[mode].Dims(); len(labels) > 0 && len(labels) != rows {
			return fmt.Errorf("there are %d labels for the %d rows of %s", len(labels), rows, factorName(mode))
		}
	}
	return nil
}

func (m Model) modeName(mode int) string {
	if len(m.ModeNames) == 0 || m.ModeNames[mode] == "" {
		return fmt.Sprint("mode", mode)
	}
	return csvtext.Escape(m.ModeNames[mode])
}

func (m Model) label(mode, i int) string {
	if len(m.Labels) == 0 || len(m.Labels[mode]) == 0 {
		return strconv.Itoa(i)
	}
	return csvtext.Escape(m.Labels[mode][i])
}

func componentName(r int) string { return fmt.Sprint("component", r) }

func formatValue(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func (m Model) factorRows(mode int) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		size, rank := m.Factors[mode].Dims()
		row := []string{m.modeName(mode)}
		for r := range rank {
			row = append(row, componentName(r))
		}
		for i := 0; yield(row) && i < size; i++ {
			row[0] = m.label(mode, i)
			for r, v := range m.Factors[mode].RawRowView(i) {
				row[1+r] = formatValue(v)
			}
		}
	}
}

// sliceRows has the slices' own factors, one below another.
func (m Model) sliceRows(yield func([]string) bool) {
	row := []string{m.modeName(0), m.modeName(1)}
	for r := range m.Slices[0].RawMatrix().Cols {
		row = append(row, componentName(r))
	}
	for k, factor := range m.Slices {
		for i := range factor.RawMatrix().Rows {
			if !yield(row) {
				return
			}
			if row[0], row[1] = m.label(0, k), strconv.Itoa(i); m.sliceLabels(k) != nil {
				row[1] = csvtext.Escape(m.sliceLabels(k)[i])
			}
			for r, v := range factor.RawRowView(i) {
				row[2+r] = formatValue(v)
			}
		}
	}
	yield(row)
}

func (m Model) weightRows(yield func([]string) bool) {
	row := []string{"component", "weight"}
	for r := 0; yield(row) && r < len(m.Weights); r++ {
		row[0], row[1] = componentName(r), formatValue(m.Weights[r])
	}
}

// coreRows is in long format, so that [Read] reads it back.
func (m Model) coreRows(yield func([]string) bool) {
	shape, data := m.Core.Shape(), m.Core.Data()
	var row []string
	for mode := range shape {
		row = append(row, m.modeName(mode))
	}
	row = append(row, "value")
	for offset := 0; yield(row) && offset < len(data); offset++ {
		rest := offset
		for mode, size := range slices.Backward(shape) {
			row[mode], rest = componentName(rest%size), rest/size
		}
		row[len(shape)] = formatValue(data[offset])
	}
}
