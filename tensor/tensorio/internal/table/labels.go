package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// intern finds the sorted labels of c, and each row's place among them. Sorting
// makes the tensor the same for any order of the rows.
func (c *column) intern() {
	if c.ids != nil {
		return
	}
	c.ids = make([]int32, len(c.ends))
	spellings := map[string]int32{}
	var labels []string
	for row := range c.ids {
		id, known := spellings[string(c.cell(row))]
		if !known {
			id = int32(len(labels))
			spellings[string(c.cell(row))] = id
			labels = append(labels, label.Tidy(c.cell(row)))
		}
		c.ids[row] = id
	}
	var order []int
	order, c.doubt = label.Order(labels)
	places := make([]int32, len(labels))
	for i, id := range order {
		if i == 0 || labels[id] != labels[order[i-1]] {
			c.labels = append(c.labels, labels[id])
		}
		places[id] = int32(len(c.labels) - 1)
	}
	for row, id := range c.ids {
		c.ids[row] = places[id]
	}
}

// checkLabels refuses labels that cannot be meant, and warns of likely slips.
func (t reader) checkLabels(tab *table, c *column) error {
	c.intern()
	lineOf := func(id int) int { return tab.lines[slices.Index(c.ids, int32(id))] }
	folded, warned := map[string]string{}, false
	for id, text := range c.labels {
		if text == "" {
			return fmt.Errorf("line %d: column %v has no label; fill it in, remove the row, or leave the column out of %s", lineOf(id), c, load.OptModes)
		}
		if !utf8.ValidString(text) {
			return notUTF8(lineOf(id), []byte(text))
		}
		key := label.Key(strings.TrimRight(strings.ToLower(norm.NFKC.String(text)), ".,;:"))
		if twin, found := folded[key]; found && !warned {
			t.Warnf("column %v has both %.40q and %.40q, which are kept apart", c, twin, text)
			warned = true
		}
		folded[key] = text
	}
	return nil
}

// isWhole reports whether the labels are whole numbers, which may be indices.
func (c *column) isWhole() bool {
	c.intern()
	return !slices.ContainsFunc(c.labels, func(text string) bool { return strings.Trim(text, "0123456789") != "" })
}

// hasGaps reports whether whole labels that start at 0 or 1 skip a number.
func (c *column) hasGaps() bool {
	first, _ := label.Number(c.labels[0])
	last, _ := label.Number(c.labels[len(c.labels)-1])
	return first <= 1 && last-first >= float64(len(c.labels))
}

// countKeys returns how many different rows the columns have, taken together.
func countKeys(columns []*column) int {
	if len(columns) == 0 {
		return 1
	}
	keys := rowKeys(columns, len(columns[0].ends))
	slices.Sort(keys)
	return len(slices.Compact(keys))
}

// rowKeys returns a number for each row, which is the same where the columns' cells are.
func rowKeys(columns []*column, rows int) []uint64 {
	keys, bound := make([]uint64, rows), 1.0
	for _, c := range columns {
		c.intern()
		if bound*float64(len(c.labels)) > 1<<63 { // renumber, so that the keys fit
			distinct := slices.Compact(slices.Sorted(slices.Values(keys)))
			for row, key := range keys {
				place, _ := slices.BinarySearch(distinct, key)
				keys[row] = uint64(place)
			}
			bound = float64(len(distinct))
		}
		for row, id := range c.ids {
			keys[row] = keys[row]*uint64(len(c.labels)) + uint64(id)
		}
		bound *= float64(len(c.labels))
	}
	return keys
}
