// Package stack lists the files of a folder, and joins what was read from several
// files into one tensor, aligned by their labels.
package stack

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// A Slice is what was read from one file.
type Slice struct {
	Path string
	*load.File
}

// Join stacks one or more slices along a new mode 0.
func Join(all []Slice) (*load.File, error) {
	frames, names := inOneOrder(all)
	if err := checkAlike(all, frames); err != nil {
		return nil, err
	}
	f := &load.File{
		Description: fmt.Sprintf("%s stacked along mode 0; the first is: %s", load.Counted(len(all), "file", "files"), all[0].Description),
		Warnings:    Warnings(all),
	}
	shared, shape := align.Frame{Owner: "the stack"}, []int{len(all)}
	for mode, name := range names {
		united, doubt, err := unite(frames, mode)
		if err != nil {
			return nil, err
		}
		if doubt != "" {
			f.Warnf("mode %d: %s", mode+1, doubt)
		}
		united.Name = name
		shared.Modes, shape = append(shared.Modes, united), append(shape, united.Size)
	}
	if err := load.CheckShape(shape); err != nil {
		return nil, err
	}
	parts := load.Map(all, func(s Slice) tensor.Tensor { return s.Tensor })
	if lacking := load.Filter(all, func(s Slice) bool { return dims.Volume(s.Tensor.Shape()) < dims.Volume(shape[1:]) }); len(lacking) > 0 {
		if err := align.CheckDensity(shape, parts...); err != nil { // before each file is matched with so many labels
			return nil, fmt.Errorf("the files differ in their labels, and %w; bring them to the same labels, or join them in one long table", err)
		}
		f.Warnf("the files differ in their labels, and cells that a file lacks are missing: of %s, %s", dims.Format(shape[1:]), describeLacking(lacking, all))
	}
	maps, err := mapsInto(shared, all)
	if err != nil {
		return nil, err
	}
	f.ModeNames, f.Labels = append([]string{"file"}, names...), maps[0].Labels()
	f.Tensor, err = align.Join(maps, parts)
	return f, err
}

// mapsInto returns the map of each slice into the stack.
func mapsInto(shared align.Frame, all []Slice) (maps []align.Map, err error) {
	files := align.Mode{Size: len(all), Labels: Names(load.Map(all, func(s Slice) string { return s.Path }))}
	for i, s := range all {
		routes, err := align.Match(s.Frame(), shared, align.Always)
		if err != nil {
			return nil, err
		}
		maps = append(maps, slices.Insert(routes, 0, align.Route{From: align.None, Places: []int{i}, Mode: files}))
	}
	return maps, nil
}

// describeLacking names the files that lack labels or, of many, the extremes.
func describeLacking(lacking, all []Slice) string {
	const few = 5
	spell := func(s Slice) string { return s.Path + " has " + dims.Format(s.Tensor.Shape()) }
	if len(lacking) <= few {
		return load.Join(lacking, spell)
	}
	byVolume := func(a, b Slice) int { return cmp.Compare(dims.Volume(a.Tensor.Shape()), dims.Volume(b.Tensor.Shape())) }
	return fmt.Sprintf("%d files lack some; %s, and %s", len(lacking), spell(slices.MinFunc(all, byVolume)), spell(slices.MaxFunc(all, byVolume)))
}

// Warnings returns those of the slices, each once and with its first file.
func Warnings(all []Slice) (warnings []string) {
	const most = 20
	var texts, firsts []string
	counts := map[string]int{}
	for _, s := range all {
		for _, text := range s.Warnings {
			if counts[text]++; counts[text] == 1 {
				texts, firsts = append(texts, text), append(firsts, s.Path)
			}
		}
	}
	for i, text := range texts[:min(len(texts), most)] {
		if counts[text] > 1 {
			firsts[i] += fmt.Sprintf(" and %d more", counts[text]-1)
		}
		warnings = append(warnings, printable.Text(firsts[i])+": "+text)
	}
	if len(texts) > most {
		warnings = append(warnings, fmt.Sprintf("%d more warnings are not shown, from %s on", len(texts)-most, printable.Text(firsts[most])))
	}
	return warnings
}
