package fit

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Places returns the place of each index of a mode in the order of its labels, or with no labels, the index
// itself. What is drawn at random goes by place, so that a label gets the same draw wherever it stands.
func Places(labels [][]string, mode, size int) []int {
	order, places := make([]int, size), make([]int, size)
	for i := range order {
		order[i] = i
	}
	if mode < len(labels) && len(labels[mode]) == size {
		own := labels[mode] // shorter ones come first, so that numbered indices stay
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Or(len(own[i])-len(own[j]), strings.Compare(own[i], own[j])) })
	}
	for place, i := range order {
		places[i] = place
	}
	return places
}

// Deal hands the entries of each column of a random factor to the indices by their [Places].
func Deal(factor kernel.Mat, labels [][]string, mode int) {
	if mode >= len(labels) || labels[mode] == nil {
		return
	}
	places := Places(labels, mode, factor.Cols)
	for r := range factor.Rows {
		drawn := slices.Clone(factor.Row(r))
		for i, place := range places {
			factor.Row(r)[i] = drawn[place]
		}
	}
}
