package stack

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// Frame returns the modes of the slice.
func (s Slice) Frame() align.Frame {
	return align.NewFrame(s.Path, s.Tensor.Shape(), s.ModeNames, s.Labels)
}

// inOneOrder returns the frames of the slices, with their modes in the order of the first
// that names most, and the names that it gives them.
func inOneOrder(all []Slice) (frames []align.Frame, names []string) {
	frames = load.Map(all, Slice.Frame)
	named := func(f align.Frame) int {
		return len(load.Filter(f.Modes, func(m align.Mode) bool { return m.Name != "" }))
	}
	first := slices.MaxFunc(frames, func(a, b align.Frame) int { return named(a) - named(b) })
	for i, f := range frames {
		if len(f.Modes) == len(first.Modes) {
			frames[i].Modes = load.Map(align.Pair(f, first, align.Always), func(from int) align.Mode { return f.Modes[from] })
		}
	}
	return frames, load.Map(first.Modes, func(m align.Mode) string { return m.Name })
}

// checkAlike names a slice that is unlike most in its modes, or in which have labels.
func checkAlike(all []Slice, frames []align.Frame) error {
	forms, counts, usual := make([]string, len(all)), map[string]int{}, 0
	for i, f := range frames {
		forms[i] = strings.Join(load.Map(f.Modes, func(m align.Mode) string {
			if m.Labels != nil {
				return "labelled"
			}
			return strconv.Itoa(m.Size)
		}), " × ")
		counts[forms[i]]++
	}
	for i, form := range forms {
		if counts[form] > counts[forms[usual]] {
			usual = i
		}
	}
	for i, s := range all {
		if forms[i] != forms[usual] {
			return fmt.Errorf("%s does not belong with the other files: it is %s (%s), and %s is %s (%s); only modes with labels may differ in size",
				s.Path, forms[i], s.Description, all[usual].Path, forms[usual], all[usual].Description)
		}
	}
	return nil
}

// unite returns the mode that has the labels of all slices: in the order that they all
// share, or else sorted. If that order is open to doubt, it says so.
func unite(frames []align.Frame, mode int) (united align.Mode, doubt string, err error) {
	first := frames[0].Modes[mode]
	if !slices.ContainsFunc(frames, func(f align.Frame) bool { return !align.SameLabels(f.Modes[mode].Labels, first.Labels) }) {
		return first, "", nil
	}
	var labels []string
	holders := map[string]int{}
	for _, f := range frames {
		for _, text := range f.Modes[mode].Labels {
			key := label.Key(text)
			if holders[key] == 0 {
				labels = append(labels, text)
			}
			holders[key]++
		}
	}
	for i, f := range slices.Backward(frames) {
		if own := f.Modes[mode].Labels; !slices.ContainsFunc(own, func(text string) bool { return holders[label.Key(text)] > 1 }) {
			other := frames[(i+1)%len(frames)]
			return united, "", fmt.Errorf("%s does not belong with the other files: none has any of its labels in mode %d, which start with %.40q, while those of %s start with %.40q",
				f.Owner, mode+1, own[0], other.Owner, other.Modes[mode].Labels[0])
		}
	}
	order, doubt := label.Order(labels)
	return align.Mode{Size: len(order), Labels: load.Map(order, func(i int) string { return labels[i] })}, doubt, nil
}
