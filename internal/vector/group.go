package vector

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/collective"
)

// A group is the processes that each hold a part of a space's vectors. All of them make the
// same calls in the same order, and get the same sums.
//
// A message costs the same whatever its size, so sums that can wait ride along with the
// next one that cannot. So does an alarm, by which one process stops all.
type group struct {
	reducer collective.Reducer
	total   int
	message []float64
	riders  []*Pass

	alarmed bool
	onAlarm func(broken error)
	broken  bool // no sum can be had, and all are NaN
}

// Join makes the space one of several parts, with so many entries in all. After a message in
// which any process has raised the [Space.Alarm], all call onAlarm, as they do if the reducer fails.
func (s *Space) Join(r collective.Reducer, total int, onAlarm func(broken error)) {
	s.group = &group{reducer: r, total: total, onAlarm: onAlarm}
}

// Leave ends all messages. Every later sum is NaN.
func (s *Space) Leave() {
	if s.group != nil {
		s.group.broken = true
	}
}

// Alarm has the next message tell all processes that this one has to stop.
func (s *Space) Alarm() { s.group.alarmed = true }

// Total returns the number of entries in all processes.
func (s *Space) Total() int {
	if s.group == nil {
		return s.n
	}
	return s.group.total
}

// Sum replaces each value by its sum over all processes.
func (s *Space) Sum(values []float64) {
	if s.group != nil {
		s.group.exchange(values)
	}
}

func (g *group) exchange(values []float64) {
	g.message = append(append(g.message[:0], count(g.alarmed)), values...)
	for _, p := range g.riders {
		p.runOwnPart()
		g.message = append(g.message, p.total...)
	}
	var failure error
	if !g.broken {
		failure = g.reducer.AllReduce(g.message)
	}
	if failure != nil || g.broken {
		g.broken = true
		for i := range g.message {
			g.message[i] = math.NaN()
		}
	}
	alarm, rest := g.message[0] > 0, g.message[1:]
	rest = rest[copy(values, rest):]
	for _, p := range g.riders {
		rest = rest[copy(p.total, rest):]
		p.riding = false
	}
	g.riders, g.alarmed = g.riders[:0], false
	if alarm || failure != nil {
		g.onAlarm(failure)
	}
}

func count(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Add returns the sum of all processes' values.
func (s *Space) Add(value float64) float64 {
	if s.group == nil {
		return value
	}
	sum := [1]float64{value}
	s.group.exchange(sum[:])
	return sum[0]
}

// Either reports whether something holds in any process.
func (s *Space) Either(holds bool) bool { return s.Add(count(holds)) > 0 }

// Whole returns a vector's norm, from that of this process's part.
func (s *Space) Whole(norm float64) float64 {
	if s.group == nil {
		return norm
	}
	// A square that would overflow or underflow is summed apart, in other units.
	const large, unit = 1e140, 0x1p600
	var squares [3]float64
	switch {
	case norm < 1/large:
		squares[0] = (norm * unit) * (norm * unit)
	case norm > large:
		squares[2] = (norm / unit) * (norm / unit)
	default:
		squares[1] = norm * norm
	}
	s.group.exchange(squares[:])
	if math.IsNaN(squares[1]) {
		return math.NaN()
	}
	return math.Hypot(math.Hypot(math.Sqrt(squares[0])/unit, math.Sqrt(squares[1])), math.Sqrt(squares[2])*unit)
}

// Min returns the least of all processes' values, which may not be negative. With nothing but
// sums, that takes a vote on each of its eight bytes.
func (s *Space) Min(value float64) float64 {
	if s.group == nil {
		return value
	}
	own, least := math.Float64bits(math.Abs(value)), uint64(0)
	for shift := 56; shift >= 0; shift -= 8 {
		var votes [256]float64
		if own>>shift>>8 == least {
			votes[byte(own>>shift)] = 1
		}
		s.group.exchange(votes[:])
		least = least<<8 | uint64(byte(slices.IndexFunc(votes[:], func(v float64) bool { return v > 0 })))
	}
	return math.Float64frombits(least)
}
