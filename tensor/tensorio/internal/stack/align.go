package stack

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/label"
)

// An axis is one mode, as all slices share it.
type axis struct {
	size   int
	labels []string // nil if the slices have none
	places [][]int  // for each slice, where its indices go; nil if they stay
	doubt  string   // about the order of the labels
}

func (a axis) place(slice, i int) int {
	if a.places == nil {
		return i
	}
	return a.places[slice][i]
}

// checkAlike names a slice that is unlike most in its modes, or in which have labels.
func checkAlike(all []Slice) error {
	forms, counts, usual := make([]string, len(all)), map[string]int{}, 0
	for i, s := range all {
		var sizes []string
		for mode, size := range s.Tensor.Shape() {
			if sizes = append(sizes, strconv.Itoa(size)); s.labels(mode) != nil {
				sizes[mode] = "labelled"
			}
		}
		forms[i] = strings.Join(sizes, " × ")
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

// align keeps the order of labels that all slices share, and otherwise sorts them.
func align(all []Slice, mode int) (axis, error) {
	first := all[0].labels(mode)
	same := func(a, b string) bool { return a == b || label.Key(a) == label.Key(b) }
	if !slices.ContainsFunc(all, func(s Slice) bool { return !slices.EqualFunc(s.labels(mode), first, same) }) {
		return axis{size: all[0].Tensor.Shape()[mode], labels: first}, nil
	}
	a := axis{places: make([][]int, len(all))}
	ids := map[string]int{}
	var labels []string
	var holders, lastHolder []int // of each label
	for i, s := range all {
		for _, text := range s.labels(mode) {
			key := label.Key(text)
			id, known := ids[key]
			if !known {
				id, ids[key] = len(labels), len(labels)
				labels, holders, lastHolder = append(labels, text), append(holders, 0), append(lastHolder, -1)
			}
			if lastHolder[id] == i {
				return a, fmt.Errorf("%s has the label %.40q twice, so it cannot be aligned with the other files", s.Path, text)
			}
			holders[id]++
			lastHolder[id], a.places[i] = i, append(a.places[i], id)
		}
	}
	for i, s := range slices.Backward(all) {
		if !slices.ContainsFunc(a.places[i], func(id int) bool { return holders[id] > 1 }) {
			other := all[(i+1)%len(all)]
			return a, fmt.Errorf("%s does not belong with the other files: none has any of its labels in mode %d, which start with %.40q, while those of %s start with %.40q",
				s.Path, mode+1, s.labels(mode)[0], other.Path, other.labels(mode)[0])
		}
	}
	order, doubt := label.Order(labels)
	ranks := make([]int, len(order))
	for rank, id := range order {
		ranks[id], a.labels = rank, append(a.labels, labels[id])
	}
	for _, places := range a.places {
		for i, id := range places {
			places[i] = ranks[id]
		}
	}
	a.size, a.doubt = len(order), doubt
	return a, nil
}
