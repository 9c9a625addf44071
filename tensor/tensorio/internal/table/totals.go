package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// A side is a table's rows, or its columns of values.
type side struct {
	modes         []*column // with a cell for each of them
	count, others int       // of them, and of the other side
	value         func(own, other int) float64
}

// A margin is a label that may stand for the total of the others in its mode.
type margin struct {
	mode *column
	id   int32
	// odds are against its values being the sums of the others' by chance. They are 0 if they are
	// not the sums, and 1 if that proves nothing.
	odds float64
	// miss is how far its values are from half of all, as a share of their size.
	miss float64
}

func (m margin) label() string { return m.mode.labels[m.id] }

// clearOdds are beyond what a table of a few small counts reaches.
const clearOdds = 1e5

// slack is the most that rounding may add to a total, as a share of its parts.
const slack = 0.02

func isTotal(text string) bool {
	return slices.Contains([]string{"total", "totals", "grand total", "sum", "all", "(all)"}, strings.ToLower(text))
}

// dropTotals leaves out the margins that two of three signs vouch for: their sums, their
// name, and a margin of the same name in another mode. Sums alone are a doubt, and so
// is the name above sums that are a little off. It returns the values that are left.
func (t reader) dropTotals(tab *table, r *reading, values []float64) ([]float64, error) {
	width := len(r.values)
	if width == 0 || len(t.Opts.Shape) > 0 {
		return values, nil
	}
	across := r.headings(tab)
	down := side{r.modes, len(tab.lines), width, func(row, c int) float64 { return values[row*width+c] }}.margins()
	all := slices.Concat(down, side{across.columns, width, len(tab.lines), func(c, row int) float64 { return values[row*width+c] }}.margins())
	// A row that lacks a label is refused for that, since no layout would make it readable.
	lacksLabel := slices.ContainsFunc(r.modes, func(c *column) bool { return slices.Contains(c.labels, "") })
	var totals []margin
	for _, m := range all {
		twin := slices.IndexFunc(all, func(other margin) bool { return other.mode != m.mode && other.label() == m.label() })
		hasTwin := twin >= 0
		// Two modes with the same labels share any of them, so there the sums have to prove something.
		hasSums := m.odds > 1 || m.odds > 0 && hasTwin && m.mode.size() > 2 && !slices.Equal(m.mode.labels, all[twin].mode.labels)
		isNearlyTotal := isTotal(m.label()) && m.mode.size() > 2 && m.miss <= 2*slack
		switch {
		case isTotal(m.label()) && (hasTwin || m.odds > 0), hasTwin && hasSums:
			totals = append(totals, m)
		case (m.odds > clearOdds || isNearlyTotal) && t.Opts.Layout == "" && !lacksLabel:
			return nil, fmt.Errorf("the values of %.40q are close to the sums of the others in its mode; remove it if it is a total, or else give %s", m.label(), load.OptLayoutAs(r.layout()))
		case m.odds > clearOdds || strings.Contains(strings.ToLower(m.label()), "total"):
			t.Warnf("%.40q is read as a label like any other, though it has the name or the sums of a total", m.label())
		}
	}
	if totals == nil {
		return values, nil
	}
	t.Warnf("left out the totals, labelled %s", load.Quoted(slices.Compact(load.Map(totals, margin.label))))
	isKept := func(of *table) []bool {
		kept := slices.Repeat([]bool{true}, len(of.lines))
		for _, m := range load.Filter(totals, func(m margin) bool { return slices.Contains(of.columns, m.mode) }) {
			for i, id := range m.mode.ids {
				kept[i] = kept[i] && id != m.id
			}
		}
		return kept
	}
	columns := isKept(across)
	r.values = selected(r.values, columns)
	across.keep(columns)
	tab.keep(isKept(tab))
	if len(tab.lines) == 0 || len(r.values) == 0 {
		return nil, errors.New("the table holds nothing but totals")
	}
	return t.parseValues(tab, *r)
}

// margins returns for each mode the label that is named as a total, or else the one whose
// values add up to half of all, unless it is a step of a series.
func (s side) margins() (found []margin) {
	for _, c := range s.modes {
		sums, whole, size := make([]float64, c.size()), 0.0, 0.0
		for own, id := range c.ids {
			for other := range s.others {
				if v := s.value(own, other); !math.IsNaN(v) {
					sums[id], whole, size = sums[id]+v, whole+v, size+math.Abs(v)
				}
			}
		}
		misses := load.Map(sums, func(sum float64) float64 { return math.Abs(whole-2*sum) / size })
		id := slices.IndexFunc(c.labels, isTotal)
		if nearest := slices.Index(misses, slices.Min(misses)); id < 0 && nearest >= 0 && misses[nearest] <= slack && !isStep(c.labels, nearest) {
			id = nearest
		}
		if id >= 0 && c.size() > 1 {
			found = append(found, margin{c, int32(id), s.odds(c, int32(id)), misses[id]})
		}
	}
	return found
}

// isStep reports whether a label is a letter, or of one family with its neighbour.
func isStep(labels []string, i int) bool {
	family := label.Family(labels[i])
	isKin := func(j int) bool { return j != i && family != "" && label.Family(labels[j]) == family }
	return len(labels[i]) <= 1 || isKin(max(i-1, 0)) || isKin(min(i+1, len(labels)-1))
}

// odds multiplies how many other values the total could have had, over the fibres: the cells that
// differ only in mode c. Slices that are multiples of each other prove nothing, since 1 + 2 = 3 makes
// sums of any such three.
func (s side) odds(c *column, id int32) float64 {
	fibres := map[uint64][]int{}
	for own, key := range rowKeys(without(s.modes, []*column{c}), s.count) {
		fibres[key] = append(fibres[key], own)
	}
	odds, least, most := 1.0, math.Inf(1), 0.0
	for _, fibre := range fibres {
		for other := range s.others {
			var total, totals, sum, parts, size, largest float64
			for _, own := range fibre {
				switch v := s.value(own, other); {
				case math.IsNaN(v):
				case c.ids[own] == id:
					total, totals = total+v, totals+1
				default:
					sum, parts, size, largest = sum+v, parts+1, size+math.Abs(v), max(largest, math.Abs(v))
				}
			}
			if totals == 0 || parts == 0 || size+math.Abs(total) == 0 {
				continue
			}
			unit := math.Pow10(-decimals([]float64{total, largest}))
			rounding := min(unit*(parts+1)/2, slack*size)
			if math.Abs(total-sum) > rounding {
				return 0
			}
			odds *= 1 + size/max(min(unit, size), rounding)
			least, most = min(least, largest/size), max(most, largest/size)
		}
	}
	switch {
	case most == 0:
		return 0
	case most-least < slack:
		return 1
	}
	return odds
}
