package fit

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Deal hands the entries of each column of a random factor to the indices in the order of their
// labels, so that a label gets the same entries wherever it stands. With no labels, they stay.
func Deal(factor kernel.Mat, labels [][]string, mode int) {
	if mode >= len(labels) || len(labels[mode]) != factor.Cols {
		return
	}
	own, order := labels[mode], make([]int, factor.Cols)
	for i := range order {
		order[i] = i
	}
	// Shorter labels come first, so that numbered indices stay.
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Or(len(own[i])-len(own[j]), strings.Compare(own[i], own[j])) })
	for r := range factor.Rows {
		for k, v := range slices.Clone(factor.Row(r)) {
			factor.Row(r)[order[k]] = v
		}
	}
}
