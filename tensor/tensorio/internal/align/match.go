// Package align finds where the cells of some data belong among the modes and labels of
// a reference, such as a model, a mask or a stack of files, and moves them there.
package align

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// ErrLabels marks the errors that would not arise without labels.
var ErrLabels = errors.New("the labels do not match")

// A Frame is the modes of a tensor or a model.
type Frame struct {
	Owner string // for messages, such as "the model"
	Modes []Mode
}

// A Mode has a size, and may have a name and labels.
type Mode struct {
	Name   string
	Size   int
	Labels []string
	// Numbered is set if the labels may be only the numbers that stand in for none.
	Numbered bool
}

func (m Mode) describe(number int) string {
	if m.Name == "" {
		return fmt.Sprint("mode ", number)
	}
	return fmt.Sprintf("mode %d (%.40q)", number, m.Name)
}

// NewFrame takes as many names and lists of labels as there are.
func NewFrame(owner string, shape []int, names []string, labels [][]string) Frame {
	f := Frame{owner, make([]Mode, len(shape))}
	for mode, size := range shape {
		f.Modes[mode].Size = size
		if mode < len(names) {
			f.Modes[mode].Name = names[mode]
		}
		if mode < len(labels) && len(labels[mode]) > 0 {
			f.Modes[mode].Labels = labels[mode]
		}
	}
	return f
}

// None stands for a mode that the other side lacks.
const None = -1

// A Route says where the indices of one mode of the data go.
type Route struct {
	From   int   // the data's mode, or None for one with the single index 0
	Places []int // for each index; nil if they stay
	// Mode is what they go into: the reference's, or the data's own if the two differ and may.
	Mode
}

// Strict tells whether a mode of the data has to fit the mode of the reference that it is paired with.
type Strict func(dataMode, referenceMode int) bool

// Always is strict in every mode.
func Always(int, int) bool { return true }

// Match returns a route for each mode of the reference. A strict mode goes into the
// reference's, which has to have all its labels. Another does so only if their labels are the same.
func Match(data, reference Frame, strict Strict) (Map, error) {
	pairs := Pair(data, reference, strict)
	for mode, from := range pairs {
		if from == None && strict(None, mode) {
			return nil, fmt.Errorf("%s has %d modes, and lacks %s of %s", data.Owner, len(data.Modes), reference.Modes[mode].describe(mode), reference.Owner)
		}
	}
	routes := make(Map, len(pairs))
	for mode, from := range pairs {
		if from == None {
			routes[mode] = Route{From: None, Mode: Mode{Name: reference.Modes[mode].Name, Size: 1}}
			continue
		}
		own, other := data.Modes[from], reference.Modes[mode]
		places, err := placesIn(other, own, reference.Owner, data.Owner)
		switch {
		case !strict(from, mode) && (err != nil || own.Size != other.Size || !goByLabels(own, other)):
			routes[mode] = Route{From: from, Mode: own}
		case err != nil:
			return nil, fmt.Errorf("%s of %s: %w", other.describe(mode), reference.Owner, err)
		default:
			routes[mode] = Route{from, places, merge(other, own)}
		}
	}
	return routes, nil
}

// Pair returns the data's mode for each of the reference. Modes of one name are a pair, and
// the rest pair in order. The side with more modes leaves out its first that are not strict.
func Pair(data, reference Frame, strict Strict) []int {
	pairs := slices.Repeat([]int{None}, len(reference.Modes))
	var unpaired []int
	for from, own := range data.Modes {
		unpaired = append(unpaired, from)
		for mode, other := range reference.Modes {
			if pairs[mode] == None && own.Name != "" && strings.EqualFold(own.Name, other.Name) {
				pairs[mode], unpaired = from, unpaired[:len(unpaired)-1]
				break
			}
		}
	}
	spare := len(reference.Modes) - len(data.Modes)
	unpaired = unpaired[max(-spare, 0):]
	for mode := range pairs {
		switch {
		case pairs[mode] != None || len(unpaired) == 0:
		case spare > 0 && !strict(None, mode):
			spare--
		default:
			pairs[mode], unpaired = unpaired[0], unpaired[1:]
		}
	}
	return pairs
}

// goByLabels reports whether both modes have labels. Numbers that may stand in for none
// count if the other mode's true labels include one of them.
func goByLabels(a, b Mode) bool {
	if a.Numbered {
		a, b = b, a
	}
	if a.Labels == nil || b.Labels == nil || a.Numbered {
		return false
	}
	return !b.Numbered || slices.ContainsFunc(a.Labels, func(text string) bool {
		v, isNumber := label.Number(text)
		return isNumber && 0 <= v && v < float64(b.Size) && v == float64(int(v))
	})
}

// merge fills in from own what the reference's mode does not say.
func merge(reference, own Mode) Mode {
	if reference.Name == "" {
		reference.Name = own.Name
	}
	if reference.Labels == nil || reference.Numbered && own.Labels != nil && !goByLabels(reference, own) {
		reference.Labels = own.Labels
	}
	return reference
}

// placesIn returns the place in the reference of each of own's indices, or nil if they stay.
func placesIn(reference, own Mode, referenceOwner, owner string) ([]int, error) {
	if !goByLabels(reference, own) {
		if own.Size != reference.Size {
			return nil, fmt.Errorf("its size is %d in %s and %d in %s, and there are no labels to match them by", own.Size, owner, reference.Size, referenceOwner)
		}
		return nil, nil
	}
	if SameLabels(own.Labels, reference.Labels) {
		return nil, nil
	}
	if _, err := index(own.Labels, owner); err != nil {
		return nil, err
	}
	known, err := index(reference.Labels, referenceOwner)
	if err != nil {
		return nil, err
	}
	var places []int
	var foreign []string
	for _, text := range own.Labels {
		place, found := known[label.Key(text)]
		if !found {
			foreign = append(foreign, text)
		}
		places = append(places, place)
	}
	if len(foreign) > 0 {
		return nil, fmt.Errorf("%w: %s has %s, which %s lacks", ErrLabels, owner, load.Quoted(foreign), referenceOwner)
	}
	return places, nil
}

// SameLabels reports whether two lists have the same labels in the same order.
func SameLabels(a, b []string) bool {
	return slices.EqualFunc(a, b, func(a, b string) bool { return a == b || label.Key(a) == label.Key(b) })
}

// index returns the place of each label by its key.
func index(labels []string, owner string) (map[string]int, error) {
	places := make(map[string]int, len(labels))
	for place, text := range labels {
		places[label.Key(text)] = place
		if len(places) == place {
			return nil, fmt.Errorf("%w: %s has the label %.40q twice, so they cannot be put in another order", ErrLabels, owner, text)
		}
	}
	return places, nil
}
