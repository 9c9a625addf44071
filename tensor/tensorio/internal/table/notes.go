package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// mostNotes is how many lines of units and remarks may follow a header.
const mostNotes = 8

// skipNotes returns the last line of notes below the header, or 0.
func (t reader) skipNotes(header int) int {
	rows := load.Filter(t.Data(), func(r sample.Row) bool { return r.Line > header })
	count := slices.IndexFunc(rows, func(r sample.Row) bool { return !t.isNote(r, rows[len(rows)-1]) })
	if count < 1 || count > mostNotes {
		return 0
	}
	t.Warnf("skipped %s between the header and the numbers, from line %d: %.60q", load.Counted(count, "line", "lines"), rows[0].Line, rows[0].Text())
	return rows[count-1].Line
}

// belowLimit matches what laboratories write for a value that is too small or large to measure.
var belowLimit = regexp.MustCompile(`(?i)^[<>≤≥]|^(n\.?d|b\.?d\.?l?|lo[dq])\.?$`)

// isNote reports whether r is short, or has words where a row of data has numbers. One
// word among labels is more likely a slip in a value, and so are words beside a sample's name.
func (t reader) isNote(r, data sample.Row) bool {
	family := label.Family(string(r.Fields[0]))
	if r.Width == t.Width && (slices.ContainsFunc(r.Fields[1:], belowLimit.Match) || family != "" && family == label.Family(string(data.Fields[0]))) {
		return false
	}
	words, hasLabel := 0, len(r.Fields[0]) > 0 && !text.LooksNumeric(data.Fields[0])
	for c, field := range r.Fields[:min(len(r.Fields), len(data.Fields))] {
		if text.LooksNumeric(data.Fields[c]) && !text.IsMissing(field) {
			words++
		}
	}
	lacksLabel := len(r.Fields[0]) == 0 && len(data.Fields[0]) > 0 && !isValue(data.Fields[0])
	return 2*r.Width < t.Width || !r.HasNumber() && (words > 1 || words == 1 && !hasLabel || lacksLabel)
}

// skipFooter drops the last rows that hold only a remark. Unlike the name of a sample with no
// values, a remark has far more words than the label above, or is longer and set apart.
func (t reader) skipFooter(tab *table) {
	const moreWords = 3
	filled := func(row int) []*column {
		return load.Filter(tab.columns, func(c *column) bool { return len(c.cell(row)) > 0 })
	}
	end := len(tab.lines)
	for end > 1 && len(tab.columns) > 1 && len(filled(end-1)) == 1 {
		end--
	}
	for ; end < len(tab.lines); end++ {
		c := filled(end)[0]
		remark, above := string(c.cell(end)), string(c.cell(end-1))
		more := len(strings.Fields(remark)) - len(strings.Fields(above))
		isApart := tab.lines[end] > tab.lines[end-1]+1 || strings.Contains(remark, ": ")
		isLonger := more > 0 || len(remark) > 2*len(above) // some scripts have no blanks
		isRemark := !isValue(c.cell(end)) && (more >= moreWords || isApart && isLonger)
		if !isRemark {
			continue
		}
		t.Warnf("skipped %s below the data, from line %d: %.60q", load.Counted(len(tab.lines)-end, "line", "lines"), tab.lines[end], remark)
		if tab.emptyLine > tab.lines[end-1] {
			tab.emptyLine = 0
		}
		tab.keep(load.Map(tab.lines, func(line int) bool { return line < tab.lines[end] }))
		return
	}
}
