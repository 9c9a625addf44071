package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// tidyLabel removes differences that cannot be seen.
func tidyLabel(cell []byte) string {
	return strings.Join(strings.Fields(norm.NFC.String(string(cell))), " ")
}

// intern finds the sorted labels of c, and each row's place among them. Sorting
// makes the tensor the same for any order of the rows.
func (c *column) intern() {
	if c.ids != nil {
		return
	}
	c.ids = make([]int32, len(c.ends))
	spellings := map[string]int32{}
	var labels []label
	for row := range c.ids {
		id, known := spellings[string(c.cell(row))]
		if !known {
			id = int32(len(labels))
			spellings[string(c.cell(row))] = id
			labels = append(labels, newLabel(tidyLabel(c.cell(row)), id))
		}
		c.ids[row] = id
	}
	slices.SortFunc(labels, label.compare)
	places := make([]int32, len(labels))
	for i, l := range labels {
		if i == 0 || l.text != labels[i-1].text {
			c.labels = append(c.labels, l.text)
		}
		places[l.id] = int32(len(c.labels) - 1)
	}
	for row, id := range c.ids {
		c.ids[row] = places[id]
	}
}

type label struct {
	text   string
	number float64 // +Inf for a word, so that numbers come first
	id     int32
}

func newLabel(text string, id int32) label {
	number, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || math.IsNaN(number) {
		number = math.Inf(1)
	}
	return label{text, number, id}
}

func (l label) compare(other label) int {
	if c := cmp.Compare(l.number, other.number); c != 0 {
		return c
	}
	return cmp.Or(compareNaturally(l.text, other.text), strings.Compare(l.text, other.text))
}

// compareNaturally orders runs of digits by their value: day2 before day10.
func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		numberA, restA := cutDigits(a)
		numberB, restB := cutDigits(b)
		if restA == a || restB == b {
			if a[0] != b[0] {
				return cmp.Compare(a[0], b[0])
			}
			restA, restB = a[1:], b[1:]
		} else if c := cmp.Or(cmp.Compare(len(numberA), len(numberB)), strings.Compare(numberA, numberB)); c != 0 {
			return c
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}

// cutDigits returns the digits that start s, without leading zeros.
func cutDigits(s string) (number, rest string) {
	end := 0
	for end < len(s) && s[end]-'0' <= 9 {
		end++
	}
	return strings.TrimLeft(s[:end], "0"), s[end:]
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
		key := strings.TrimRight(strings.ToLower(norm.NFKC.String(text)), ".,;:")
		if number := newLabel(text, 0).number; math.Abs(number) < 1<<53 {
			key = strconv.FormatFloat(number, 'g', -1, 64)
		}
		if twin, found := folded[key]; found && !warned {
			t.Warnf("column %v has both %.40q and %.40q, which are kept apart", c, twin, text)
			warned = true
		}
		folded[key] = text
		if (key == "total" || key == "grand total") && len(c.labels) > 1 {
			t.Warnf("line %d: %q in column %v is read as a label like any other; remove rows of totals", lineOf(id), text, c)
		}
	}
	return nil
}

// isWhole reports whether the labels are whole numbers, which may be indices.
func (c *column) isWhole() bool {
	return !slices.ContainsFunc(c.labels, func(text string) bool { _, rest := cutDigits(text); return rest != "" })
}

// hasGaps reports whether whole labels that start at 0 or 1 skip a number.
func (c *column) hasGaps() bool {
	first, last := newLabel(c.labels[0], 0).number, newLabel(c.labels[len(c.labels)-1], 0).number
	return first <= 1 && last-first >= float64(len(c.labels))
}

// countKeys returns how many different rows the columns have, taken together.
func countKeys(columns []*column) int {
	if len(columns) == 0 {
		return 1
	}
	keys, bound := make([]uint64, len(columns[0].ends)), 1.0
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
	slices.Sort(keys)
	return len(slices.Compact(keys))
}
