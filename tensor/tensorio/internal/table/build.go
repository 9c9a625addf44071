package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/coordinates"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// buildTensor makes the tensor of a long or a wide table.
func (t reader) buildTensor(tab *table, r reading, values []float64) error {
	e := &load.Entries{Indices: make([]int32, len(tab.lines)*len(r.modes)), Values: values}
	shape, base, err := t.tableIndices(tab, r.modes, e)
	if err != nil {
		return err
	}
	for _, c := range r.modes {
		t.ModeNames = append(t.ModeNames, c.name)
	}
	t.Description = fmt.Sprintf("table, %s, modes in columns %s%s, ", load.Counted(len(tab.lines), "row", "rows"), load.Join(r.modes, (*column).String), base)
	listed := float64(countKeys(r.modes))
	switch {
	case r.wide:
		t.Description = "wide " + t.Description
		places, sizes, err := t.acrossIndices(tab, r)
		if err != nil {
			return err
		}
		if e, err = spread(e, len(r.modes), places, len(sizes)); err != nil {
			return err
		}
		shape, listed = append(shape, sizes...), listed*float64(len(r.values))
	case len(r.values) == 0:
		t.Description += "each row counts 1"
	default:
		t.Description += "values in column " + r.values[0].String()
		if text.IsMissing([]byte(r.values[0].name)) && tab.hasHeader {
			t.Warnf("the values in column %v have no heading; if the table has no header, add one", r.values[0])
		}
	}
	t.warnIfHeaderless(tab)
	absent := dims.Volume(shape) - listed
	if absent == 0 && t.Part == nil {
		t.Tensor, err = t.AssembleDense(e, shape, 0)
		return err
	}
	t.Description += fmt.Sprintf(", absent cells (%.0f) are %s", absent, t.Absent())
	// A list of counts leaves out its zeros. Measurements are more often missing where absent,
	// and so are the counts of a table that writes its zeros out, as every wide one does.
	switch {
	case t.Opts.AbsentMissing || absent == 0:
	case slices.ContainsFunc(e.Values, func(v float64) bool { return v != math.Trunc(v) || v < 0 }):
		t.Warnf(load.CellsWithNoRow+" (%.0f of %.0f) are taken as zero; if they were not measured, say so with %s", absent, dims.Volume(shape), load.OptAbsent)
	case r.wide || slices.Contains(e.Values, 0):
		t.Warnf(load.CellsWithNoRow+" (%.0f of %.0f) are taken as zero, though the table writes its zeros out; if they were not measured, say so with %s", absent, dims.Volume(shape), load.OptAbsent)
	}
	if t.Part != nil {
		t.Tensor, err = t.AssembleList(e, shape, t.Part)
	} else {
		t.Tensor, err = t.Assemble(e, shape, t.Opts)
	}
	return err
}

// acrossIndices adds the modes that the headings form, and returns each column's indices in them.
func (t reader) acrossIndices(tab *table, r reading) (indices []int32, shape []int, err error) {
	if r.levels == nil {
		t.Description += "and a last mode of the values in " + columnList(r.values)
		t.ModeNames, t.Labels = append(t.ModeNames, ""), append(t.Labels, t.headings(tab, r.values))
		for place := range int32(len(r.values)) {
			indices = append(indices, place)
		}
		return indices, []int{len(r.values)}, nil
	}
	var lines []string
	for _, level := range r.levels.columns {
		if !utf8.ValidString(level.name) {
			return nil, nil, notUTF8(level.number, []byte(level.name))
		}
		level.intern()
		if level.labels[0] == "" {
			return nil, nil, fmt.Errorf("line %d: a column has no heading; fill it in, or remove the column", level.number)
		}
		t.ModeNames, lines = append(t.ModeNames, level.name), append(lines, strconv.Itoa(level.number))
	}
	t.Description += "and a mode for each row of headings (line " + strings.Join(lines, ", ") + ")"
	e := &load.Entries{Indices: make([]int32, len(r.values)*len(r.levels.columns))}
	shape, _, err = t.tableIndices(r.levels, r.levels.columns, e)
	return e.Indices, shape, err
}

// spread repeats each row's indices for each column of values, and adds that column's.
func spread(rows *load.Entries, down int, columns []int32, across int) (*load.Entries, error) {
	if err := memory.Check(float64(len(rows.Values)) * float64(down+across) / 2); err != nil {
		return nil, fmt.Errorf("the table is too large: it %w", err)
	}
	all := make([]int32, 0, len(rows.Values)*(down+across))
	for row := range slices.Chunk(rows.Indices, down) {
		for column := range slices.Chunk(columns, across) {
			all = append(append(all, row...), column...)
		}
	}
	return &load.Entries{Indices: all, Values: rows.Values}, nil
}

// buildMatrix keeps the rows and the columns in the order of the file.
func (t reader) buildMatrix(tab *table, r reading, values []float64) (err error) {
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
		if err := t.checkEdges(tab, r.values); err != nil {
			return err
		}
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
		if c.name == "" || seen[c.name] {
			odd = append(odd, c)
		}
		labels, seen[c.name] = append(labels, c.name), true
	}
	if len(odd) > 0 {
		t.Warnf("the heading of %s is empty or repeated, and the cells below it are read as values like any other", columnList(odd))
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
