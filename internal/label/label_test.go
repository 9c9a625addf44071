package label

import (
	"slices"
	"strings"
	"testing"
)

var ordered = []string{
	"-1|0.25|2|10|a|b2|b10", "−2|−1|0",
	"Jan|February|mar|Sept.|DEC", "Mon|Tuesday|wed|Sun|NA", "Dec 2023|Jan 2024|Feb 2024", "Dec-98|Jan-99|Feb-00",
	"12/31/2023|1/2/2024|01/15/2024", "31/12/2023|15/01/2024|02/02/2024", "02.01.2024|01.02.2024", "12/31/23|1/2/24",
	"30 Dec 2023|2nd January 2024", "02JAN2024|01FEB2024", "Dec 30, 2023|Apr 1, 2024", "12/2023|01/2024", "Q4 2023|Q1 2024",
	"1/15/2024 9:00 AM|1/15/2024 1:00 PM", "2023-12-31|2024-01-02",
	"-10 °C|-5 °C|0 °C|+2.5 °C", "0|0.125 mg|0.25 mg|0.5mg|control", "500 µg/ml|1 mg/ml", "30 min|1 h|2 days",
	"0,25 mg|0,5 mg|1,125 mg|2 mg", "500 mg|1,000 mg", "pH 6.25|pH 6.5", "0.25%|0.5%",
	"12:30 AM|9:00 AM|12:00 PM|1:00 PM", "9am|11 a.m.|1pm|2:30 P.M.", "9:05|13:00|NA", "0.25 s|0.5 s|1 s", "250 ms|0.5 s|2 min", "0.25s|0.5s", "t=0.25 s|t=0.5 s",
	"90 seconds|2 minutes|1 hour", "0.25 sec|0.5 sec", "0.25 m/s|0.5 m/s",
	"A|B|C|D|E|F|G|H|I|J|K|L|M|N|O|P|Q|R|S|T|U|V|W|X|Y|Z|A1|B1", "A1|A2|B1|B2", "A|A1|B|B1",
	"T-1|T-2|T-10", "v1.2|v1.10", "1-2-10|2-1-09", "1b|2a", "1.2.10|2.1.9",
}

func TestOrder(t *testing.T) {
	for _, text := range ordered {
		want := strings.Split(text, "|")
		labels := slices.Clone(want)
		slices.Reverse(labels)
		order, doubt := Order(labels)
		for i, place := range order {
			if labels[place] != want[i] || doubt != "" {
				t.Errorf("%s: %s is in place %d; %s", text, labels[place], i, doubt)
				break
			}
		}
	}
}

func TestDoubtfulDates(t *testing.T) {
	for _, labels := range [][]string{{"01/02/2024", "02/01/2024"}, {"Jan-24", "Feb-23"}} {
		if _, doubt := Order(labels); !strings.Contains(doubt, "could be") {
			t.Errorf("%q: the doubt is %q", labels, doubt)
		}
	}
}

// The order must not depend on that of a table's rows.
func FuzzOrder(f *testing.F) {
	for _, text := range ordered {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		labels := strings.Split(text, "|")
		reversed := slices.Clone(labels)
		slices.Reverse(reversed)
		order, _ := Order(labels)
		other, _ := Order(reversed)
		if !slices.EqualFunc(order, other, func(i, j int) bool { return labels[i] == reversed[j] }) {
			t.Errorf("%q are in the order %v, and reversed in %v", labels, order, other)
		}
	})
}
