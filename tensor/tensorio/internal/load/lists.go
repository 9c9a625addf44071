package load

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// Filter returns a new slice of the items to keep.
func Filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keep(item) })
}

// Join lists the first items for a message.
func Join[T any](items []T, spell func(T) string) string {
	const most = array.MaxModes
	var names []string
	for _, item := range items[:min(len(items), most)] {
		names = append(names, spell(item))
	}
	if len(items) > most {
		names = append(names, fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(names, ", ")
}

// Counted spells a count with its noun.
func Counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprint(count, " ", many)
}

// Map returns a new slice of what f makes of each item.
func Map[T, U any](all []T, f func(T) U) []U {
	made := make([]U, len(all))
	for i, item := range all {
		made[i] = f(item)
	}
	return made
}

// Quoted lists the first of some users' texts for a message.
func Quoted(texts []string) string {
	return Join(texts, func(text string) string { return fmt.Sprintf("%.40q", text) })
}
