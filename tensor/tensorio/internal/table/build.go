package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/coordinates"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// buildTensor makes the tensor of a long or a wide table.
func (t reader) buildTensor(tab *table, r reading) error {
	values, err := t.parseValues(tab, r)
	if err != nil {
		return err
	}
	e := &load.Entries{Indices: make([]int32, len(tab.lines)*len(r.modes)), Values: values}
	shape, base, err := t.tableIndices(tab, r.modes, e)
	if err != nil {
		return err
	}
	for _, c := range r.modes {
		t.ModeNames = append(t.ModeNames, c.name)
	}
	t.Description = fmt.Sprintf("table, %s, modes in columns %s%s, ", load.Counted(len(tab.lines), "row", "rows"), load.Join(r.modes, (*column).String), base)
	absent := dims.Volume(shape) - float64(countKeys(r.modes))
	switch {
	case r.wide:
		t.Description = "wide " + t.Description + "and a last mode of the values in " + columnList(r.values)
		t.ModeNames, t.Labels = append(t.ModeNames, ""), append(t.Labels, t.headings(tab, r.values))
		e.Indices = spread(e.Indices, len(r.modes), len(r.values))
		shape, absent = append(shape, len(r.values)), absent*float64(len(r.values))
	case len(r.values) == 0:
		t.Description += "each row counts 1"
	default:
		t.Description += "values in column " + r.values[0].String()
		if r.values[0].name == "" && tab.hasHeader {
			t.Warnf("the values in column %v have no heading; if the table has no header, add one", r.values[0])
		}
	}
	t.warnIfHeaderless(tab)
	if absent == 0 && t.Part == nil {
		t.Tensor, err = t.AssembleDense(e, shape, 0)
		return err
	}
	t.Description += fmt.Sprintf(", absent cells (%.0f) are %s", absent, t.Absent())
	// Counts are zero where absent. Measurements are more often missing.
	if !t.Opts.AbsentMissing && slices.ContainsFunc(e.Values, func(v float64) bool { return v != math.Trunc(v) || v < 0 }) {
		t.Warnf("cells that have no row (%.0f of %.0f) are taken as zero; if they were not measured, say so with %s", absent, dims.Volume(shape), load.OptAbsent)
	}
	if t.Part != nil {
		t.Tensor, err = t.AssembleList(e, shape, t.Part)
	} else {
		t.Tensor, err = t.Assemble(e, shape, t.Opts)
	}
	return err
}

// spread repeats each row's indices for each column of values, and adds its place.
func spread(indices []int32, modes, columns int) []int32 {
	all := make([]int32, 0, len(indices)/modes*(modes+1)*columns)
	for index := range slices.Chunk(indices, modes) {
		for place := range int32(columns) {
			all = append(append(all, index...), place)
		}
	}
	return all
}

// buildMatrix keeps the rows and the columns in the order of the file.
func (t reader) buildMatrix(tab *table, r reading) error {
	values, err := t.parseValues(tab, r)
	if err != nil {
		return err
	}
	t.Description = fmt.Sprintf("matrix, %s, values in %s", load.Counted(len(tab.lines), "row", "rows"), columnList(r.values))
	names, labels := make([]string, 2), [][]string{nil, t.headings(tab, r.values)}
	if len(r.modes) == 1 {
		c := r.modes[0]
		if err := t.checkLabels(tab, c); err != nil {
			return err
		}
		for _, id := range c.ids {
			labels[0] = append(labels[0], c.labels[id])
		}
		if c.size() < len(c.ids) {
			t.Warnf("some labels in column %v repeat, and their rows are kept apart", c)
		}
		names[0] = c.name
		t.Description += ", labels in column " + c.String()
		t.warnIfHeaderless(tab)
	}
	if !slices.ContainsFunc(r.modes, (*column).hasOwnLabels) {
		t.warnOfHiddenLabels(tab, r.values)
	}
	if labels[0] != nil || labels[1] != nil {
		t.ModeNames, t.Labels = names, labels
	}
	t.Tensor, err = tensor.NewDense([]int{len(tab.lines), len(r.values)}, values)
	return err
}

// headings returns the labels that the columns of values give, or nil.
func (t reader) headings(tab *table, columns []*column) (labels []string) {
	if !tab.hasHeader {
		return nil
	}
	seen := map[string]bool{}
	var odd []*column
	for _, c := range columns {
		if c.name == "" || seen[c.name] || isTotal(c.name) {
			odd = append(odd, c)
		}
		labels, seen[c.name] = append(labels, c.name), true
	}
	if len(odd) > 0 {
		t.Warnf("the heading of %s is empty, repeated or that of a total, and the cells below it are read as values like any other", columnList(odd))
	}
	return labels
}

// parseValues returns the values, row after row.
func (t reader) parseValues(tab *table, r reading) ([]float64, error) {
	if len(r.values) == 0 {
		return slices.Repeat([]float64{1}, len(tab.lines)), nil
	}
	values := make([]float64, 0, len(tab.lines)*len(r.values))
	for row, line := range tab.lines {
		for _, c := range r.values {
			v, err := t.Numbers.Parse(c.cell(row), line)
			switch {
			case err != nil:
				return nil, fmt.Errorf("line %d, column %v: %w", line, c, err)
			case math.IsInf(v, 0) && r.wide:
				return nil, fmt.Errorf("line %d, column %v: the value is infinite", line, c)
			case math.IsInf(v, 0):
				at := load.Join(r.modes, func(c *column) string { return fmt.Sprintf("%.40q", c.cell(row)) })
				return nil, fmt.Errorf("line %d: the value at (%s) is infinite", line, at)
			}
			values = append(values, v)
		}
	}
	return values, nil
}

// tableIndices fills the indices of e: the ranks of the labels or, if a shape is
// declared, the numbers in the columns.
func (t reader) tableIndices(tab *table, modes []*column, e *load.Entries) (shape []int, description string, err error) {
	if len(t.Opts.Shape) > 0 {
		seen := coordinates.NewRanges(len(modes))
		for row, line := range tab.lines {
			index := e.Indices[row*len(modes):][:len(modes)]
			for mode, c := range modes {
				var ok bool
				if index[mode], ok = text.Index(c.cell(row)); !ok {
					return nil, "", fmt.Errorf("line %d: %w; with %s the columns hold indices, not labels", line, coordinates.NotAnIndex(c.cell(row)), load.OptShape)
				}
			}
			seen.Add(index, line)
		}
		shape, description, err = seen.Rebase(t.Text, e, nil, false)
		return shape, " " + description, err
	}
	for mode, c := range modes {
		if err := t.checkLabels(tab, c); err != nil {
			return nil, "", err
		}
		if c.doubt != "" {
			t.Warnf("column %v: %s", c, c.doubt)
		}
		for row, id := range c.ids {
			e.Indices[row*len(modes)+mode] = id
		}
		shape, t.Labels = append(shape, len(c.labels)), append(t.Labels, c.labels)
	}
	if !slices.ContainsFunc(modes, func(c *column) bool { return !c.isWhole() }) {
		if i := slices.IndexFunc(modes, (*column).hasGaps); i >= 0 {
			t.Warnf("column %v is read as labels, so the numbers that it skips get no index; to keep them, give %s", modes[i], load.OptShape)
		}
	}
	return shape, "", nil
}
