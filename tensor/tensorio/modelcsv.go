package tensorio

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/internal/csvtext"
)

func writeModelTables(path string, m Model) error {
	if err := m.checkLabels(); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	ext := filepath.Ext(path)
	write := func(name string, rows iter.Seq[[]string]) error {
		return atomicfile.Write(strings.TrimSuffix(path, ext)+"."+name+ext, func(w io.Writer) error {
			table := csv.NewWriter(w)
			for row := range rows {
				if err := table.Write(row); err != nil {
					return err
				}
			}
			table.Flush()
			return table.Error()
		})
	}
	for mode := range m.Factors {
		if err := write(factorName(mode), m.factorRows(mode)); err != nil {
			return err
		}
	}
	switch {
	case m.Core != nil:
		return write("core", m.coreRows)
	case len(m.Weights) > 0:
		return write("weights", m.weightRows)
	}
	return nil
}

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
