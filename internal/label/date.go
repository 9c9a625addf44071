package label

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A spelling is a way to write a date, as a layout for what respellDate returns.
type spelling struct {
	layout, name string
	// only holds back a layout that identifiers such as 1-2-10 would fit too.
	only *regexp.Regexp
}

var (
	slashed = regexp.MustCompile(`^\d+/\d+/`)
	notDots = regexp.MustCompile(`^\d+[-/]`)
	padded  = regexp.MustCompile(`^\d+/\d+/|^\d\d\.\d\d\.`)
)

// spellings are in order of preference. Dates of digits that start with the year
// are missing, since they are in order as they stand.
var spellings = []spelling{
	{"1 2 2006", "month first", notDots}, {"2 1 2006", "day first", nil},
	{"1 2 06", "month first", slashed}, {"2 1 06", "day first", padded},
	{"Jan 06", "month and year", nil}, {"Jan 2", "month and day", nil},
	{"2 Jan", "day and month", nil}, {"06 Jan", "year and month", nil},
	{layout: "2 Jan 2006"}, {layout: "2 Jan 06"}, {layout: "Jan 2 2006"}, {layout: "2006 Jan 2"},
	{layout: "Mon 2 Jan 2006"}, {layout: "Mon Jan 2 2006"},
	{layout: "Jan 2006"}, {layout: "2006 Jan"}, {layout: "1 2006", only: notDots}, {layout: "Q1 2006"}, {layout: "Jan"},
	{layout: ""}, // a time of day alone
}

var clocks = []string{"", " 15:04", " 15:04:05", " 3:04 PM", " 3:04:05 PM", " 3 PM"}

// Years outside these are more likely parts of identifiers.
const firstYear, lastYear = 1700, 2200

var (
	weekdays = []string{"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"}
	// calendarNames has the short form of each month's and weekday's name.
	calendarNames = func() map[string]string {
		names := map[string]string{"SEPT": "Sep", "TUES": "Tue", "THUR": "Thu", "THURS": "Thu"}
		for i := range 12 {
			for _, name := range []string{time.Month(i + 1).String(), time.Weekday(i % 7).String()} {
				names[strings.ToUpper(name)], names[strings.ToUpper(name[:3])] = name[:3], name[:3]
			}
		}
		return names
	}()
	dateWords = regexp.MustCompile(`Q\d|\d[\d:]*|[AP]\.M\b|\pL+`)
)

func isCalendarName(word string) bool { return calendarNames[strings.ToUpper(word)] != "" }

// respellDate parts words and numbers by single blanks, and shortens names.
func respellDate(label string) string {
	var words []string
	for _, word := range dateWords.FindAllString(strings.ToUpper(label), -1) {
		if !slices.Contains([]string{"ST", "ND", "RD", "TH"}, word) {
			words = append(words, cmp.Or(calendarNames[word], strings.Replace(word, ".", "", 1)))
		}
	}
	return strings.Join(words, " ")
}

func (s spelling) parse(label, respelled string) (float64, bool) {
	if s.only != nil && !s.only.MatchString(label) {
		return 0, false
	}
	for _, clock := range clocks {
		if t, err := time.Parse(strings.TrimSpace(s.layout+clock), respelled); err == nil && respelled != "" {
			return float64(t.Unix()), t.Year() == 0 || firstYear <= t.Year() && t.Year() <= lastYear
		}
	}
	return 0, false
}

// timesOf returns the times of labels that are dates in one spelling, or weekdays,
// or else nil. A few words such as NA may stand among them.
func timesOf(labels []string) (times []float64, doubt string) {
	const labelsPerWord = 4
	days, found := valuesOf(labels, func(label string) (float64, bool) {
		day := slices.Index(weekdays, calendarNames[strings.ToUpper(strings.TrimSuffix(label, "."))])
		return float64(day), day >= 0
	})
	mostWords := len(labels) / labelsPerWord
	if len(labels)-found <= mostWords {
		return days, ""
	}
	var chosen spelling
	for _, s := range spellings {
		switch other := s.times(labels, mostWords); {
		case other == nil:
		case times == nil:
			times, chosen = other, s
		case !slices.Equal(orderBy(times, labels), orderBy(other, labels)):
			return times, fmt.Sprintf("dates such as %.40q are put in order as %s, but could be %s; to settle it, write them like 2024-12-31", labels[0], chosen.name, s.name)
		}
	}
	return times, ""
}

func (s spelling) times(labels []string, mostWords int) []float64 {
	var times []float64
	for _, label := range labels {
		t, ok := s.parse(label, respellDate(label))
		if !ok {
			if mostWords--; mostWords < 0 || strings.ContainsAny(label, "0123456789") {
				return nil
			}
			t = noValue
		}
		times = append(times, t)
	}
	return times
}
