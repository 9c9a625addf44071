package text

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"strings"
)

// Numbers parses the values of one file. Unless the decimal mark is declared, it
// takes a lone point or comma for one, and [Numbers.Check] says in the end
// whether the file bears that out.
type Numbers struct {
	// Mark is '.', ',' or 0 for not declared.
	Mark byte

	point, comma evidence
	shown        byte // the decimal mark of a number that has its thousands separated
}

// evidence holds the first number with some mark, and whether any has shown
// that this mark does not separate thousands.
type evidence struct {
	line    int
	number  string
	certain bool
}

func (e *evidence) note(line int, field []byte, certain bool) {
	if e.line == 0 || certain && !e.certain {
		*e = evidence{line, string(field), certain}
	}
}

var (
	respell = strings.NewReplacer("\u2212", "-", "\u2013", "-", "D", "e", "d", "e",
		"\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "\u2019", " ")
	groupedWhole = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}((,\d{2,3})*,\d{3}|(\.\d{3})+|( \d{3})+)$`)
)

// IsMissing reports whether a field is empty or a word for a missing value.
func IsMissing(field []byte) bool {
	if len(field) > len("missing") {
		return false
	}
	switch string(bytes.ToLower(field)) {
	case "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing", `\n`, ".", "-", "--", "?", "\u2013", "\u2014":
		return true
	}
	return false
}

// Parse returns the value of a field on some line: NaN if it is missing, and an
// infinity if it is out of range.
func (n *Numbers) Parse(field []byte, line int) (float64, error) {
	if n.Mark != ',' {
		if v, ok := parsePlain(field); ok {
			if !n.point.certain && bytes.IndexByte(field, '.') >= 0 {
				n.point.note(line, field, !couldBeThousands(field))
			}
			return v, nil
		}
	}
	if IsMissing(field) {
		return math.NaN(), nil
	}
	s := string(field)
	if bytes.ContainsFunc(field, func(c rune) bool { return c > '9' || c == '\'' }) {
		s = respell.Replace(s)
	}
	mark := n.Mark
	if mark == 0 {
		mark = markOf(s)
	}
	whole, fraction, hasMark := strings.Cut(s, string(mark))
	grouped := strings.ContainsAny(whole, "., ") && groupedWhole.MatchString(whole)
	if s = whole; grouped {
		s = strings.Join(strings.FieldsFunc(whole, func(c rune) bool { return c == '.' || c == ',' || c == ' ' }), "")
	}
	strayPoint := strings.Contains(s, ".")
	if hasMark {
		s += "." + fraction
	}
	v, ok := parsePlain([]byte(s))
	if !ok || strayPoint {
		if n.Mark != 0 && LooksNumeric(field) {
			return 0, fmt.Errorf("%.40q is not a number with the decimal mark %q", field, string(n.Mark))
		}
		return 0, fmt.Errorf("%.40q is not a number", field)
	}
	if hasMark || strings.ContainsAny(whole, ".,") {
		e := &n.point
		if mark == ',' {
			e = &n.comma
		}
		e.note(line, field, grouped || !couldBeThousands(field))
		if grouped && strings.ContainsAny(whole, ".,") {
			n.shown = mark
		}
	}
	return v, nil
}

// markOf returns the decimal mark that a number shows on its own.
func markOf(s string) byte {
	switch last := strings.LastIndexAny(s, ".,"); {
	case last < 0:
		return '.'
	case strings.Count(s, s[last:last+1]) == 1:
		return s[last]
	case s[last] == '.':
		return ','
	}
	return '.'
}

// couldBeThousands reports whether a number is like 1,234 or 12.345.
func couldBeThousands(field []byte) bool {
	field = bytes.TrimLeft(field, "+-\u2212\u2013")
	mark := bytes.IndexAny(field, ".,")
	return 1 <= mark && mark <= 3 && len(field) == mark+4 && field[0] != '0' && !bytes.ContainsAny(field, "eEdD")
}

// Settled returns the decimal mark with which the file has to be read again, or 0. That is
// so if a number like 1,200.5 shows that the comma of one like 1,300 was misread.
func (n *Numbers) Settled() byte {
	other := n.comma
	if n.shown == ',' {
		other = n.point
	}
	if n.Mark != 0 || other.line == 0 || other.certain {
		return 0
	}
	return n.shown
}

// Check returns an error if the numbers so far may have been misread.
func (n *Numbers) Check() error {
	switch {
	case n.Mark != 0 || n.comma.line == 0:
		return nil
	case n.point.line > 0:
		return fmt.Errorf("the decimal mark is unclear: line %d has %.40q and line %d has %.40q", n.point.line, n.point.number, n.comma.line, n.comma.number)
	case !n.comma.certain:
		return fmt.Errorf("the decimal mark is unclear: in %q on line %d, the comma may separate thousands", n.comma.number, n.comma.line)
	}
	return nil
}

// DecimalComma reports whether the decimal mark is a comma.
func (n *Numbers) DecimalComma() bool { return n.Mark == ',' || n.Mark == 0 && n.comma.line > 0 }

// DoubtfulPoint returns a number like 1.234 if all with a point were like it.
func (n *Numbers) DoubtfulPoint() (number string, found bool) {
	return n.point.number, n.Mark == 0 && n.point.line > 0 && !n.point.certain
}

// LooksNumeric reports whether a field is meant as a number, though it may be
// infinite or have a currency or percent sign, which Parse refuses.
func LooksNumeric(field []byte) bool {
	if bytes.Count(field, []byte{'.'}) > 1 && bytes.LastIndexByte(field, '.') != len(field)-4 && !bytes.ContainsRune(field, ',') {
		return false // a date or a version
	}
	digits := false
	for i, c := range string(field) {
		switch {
		case '0' <= c && c <= '9':
			digits = true
		case c == '-' || c == '+':
			if digits && !strings.ContainsRune("eEdD", rune(field[i-1])) { // a date
				return false
			}
		case digits && i < len(field)-1 && strings.ContainsRune("eEdD", c):
		case !strings.ContainsRune("., '()%$€£¥\u2212\u2013\u00a0\u202f\u2009\u2019", c):
			field = bytes.TrimLeft(field, "+-")
			return bytes.EqualFold(field, []byte("inf")) || bytes.EqualFold(field, []byte("infinity"))
		}
	}
	return digits
}

// Index parses a whole number from 0 to 2³¹ − 1, also if spelled 3.0 or 3e+00.
func Index(field []byte) (int32, bool) {
	if whole, zeros, found := bytes.Cut(field, []byte{','}); found && len(zeros) != 3 && len(bytes.Trim(zeros, "0")) == 0 {
		field = whole
	}
	v, ok := parsePlain(field)
	if !ok || v != math.Trunc(v) || v < 0 || v > math.MaxInt32 {
		return 0, false
	}
	return int32(v), true
}
