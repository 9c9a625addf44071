package tensorio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// ErrLabels is in the error of an alignment that fails by its labels: some are unknown to
// the model or the mask, or one occurs twice. To let position decide, set the ModeNames
// and Labels of either side to nil.
var ErrLabels = align.ErrLabels

// Labelled is a [*File], a [*Slices] or a [Model]: something whose modes may have names and labels.
//
// Where two of them are aligned, modes of the same name are a pair, and the other modes pair
// in order. Within a pair, labels decide, and all spellings of a number are one label. If
// either has no labels, position decides, and the sizes have to agree.
type Labelled interface {
	frame() (align.Frame, error)
}

// AlignTo returns the data with its modes in the order of a model's, and with the model's
// labels in the fixed modes, which count as the model's do. A label there that the data lacks
// is missing, with a warning, and one that the model lacks is an error with [ErrLabels].
// Any other mode is put in the model's order if both have the same labels, and is else left
// as it is. The data may lack such a mode, as one sample does, and then gets it with size 1.
//
// The result shares f's tensor if no cell moves. A sparse tensor that lacks labels becomes
// dense; [Model.AlignTo] avoids that, since it leaves those labels out of the model.
func (f *File) AlignTo(model Labelled, fixed ...int) (*File, error) {
	data, reference, err := frames(f, model, fixed)
	if err != nil {
		return nil, fmt.Errorf("align: %w", err)
	}
	if len(data.Modes) > len(reference.Modes) {
		return nil, fmt.Errorf("align: %w", otherOrder(data, reference))
	}
	routes, err := align.Match(data, reference, func(_, mode int) bool { return slices.Contains(fixed, mode) })
	if err != nil {
		return nil, fmt.Errorf("align: %w", err)
	}
	aligned := &load.File{Description: f.Description, Warnings: slices.Clone(f.Warnings)}
	if aligned.Tensor, err = routes.Move(f.Tensor); err != nil {
		return nil, fmt.Errorf("align: %w", err)
	}
	for mode, r := range routes {
		if lacking := r.Lacking(); lacking != nil {
			aligned.Warnf("in mode %d the data lacks %s, whose cells are missing", mode, load.Quoted(lacking))
		}
		if r.Labels != nil || r.Name != "" {
			aligned.ModeNames, aligned.Labels = routes.Names(), routes.Labels()
		}
	}
	return publish(aligned), nil
}

// AlignTo returns the model with its modes in the order of other's, which is data or a second
// model. In the matched modes, which count as other's do, the factors have one row for each of
// other's labels, and a label that m lacks is an error with [ErrLabels]. Any other mode is put
// in other's order if both have the same labels. What does not move is shared with m.
func (m Model) AlignTo(other Labelled, matched ...int) (Model, error) {
	own, wanted, err := frames(m, other, matched)
	if err != nil {
		return Model{}, fmt.Errorf("align: %w", err)
	}
	if wanted.Owner == own.Owner {
		wanted.Owner = "the other model"
	}
	if len(wanted.Modes) != len(own.Modes) {
		return Model{}, fmt.Errorf("align: %w", otherOrder(wanted, own))
	}
	routes, err := align.Match(wanted, own, func(mode, _ int) bool { return slices.Contains(matched, mode) })
	if err == nil {
		m, err = m.follow(routes)
	}
	if err != nil {
		return Model{}, fmt.Errorf("align: %w", err)
	}
	return m, nil
}

// follow takes the routes backwards: each leads from a mode of the result into one of m.
func (m Model) follow(routes align.Map) (Model, error) {
	if m.Kind == PARAFAC2 && !routes.KeepsModes() {
		return Model{}, errors.New("the modes of a PARAFAC2 model cannot be put in another order")
	}
	old := m
	m.Factors, m.ModeNames, m.Labels = slices.Clone(m.Factors), slices.Clone(m.ModeNames), slices.Clone(m.Labels)
	coreRoutes := make(align.Map, len(routes))
	for mode, r := range routes {
		m.Factors[r.From] = pickRows(old.Factors[mode], r.Places)
		coreRoutes[r.From] = align.Route{From: mode, Mode: align.Mode{Size: old.Factors[mode].RawMatrix().Cols}}
		if len(m.ModeNames) > 0 {
			m.ModeNames[r.From] = old.ModeNames[mode]
		}
		if len(m.Labels) > 0 {
			m.Labels[r.From] = pick(old.Labels[mode], r.Places)
		}
	}
	if len(m.Slices) > 0 {
		labels := make([][]string, len(m.Slices))
		copy(labels, m.SliceLabels)
		m.Slices, m.SliceLabels = pick(m.Slices, routes[0].Places), pick(labels, routes[0].Places)
	}
	if m.Core != nil {
		core, err := coreRoutes.Move(m.Core)
		if err != nil {
			return Model{}, err
		}
		m.Core = core.(*tensor.Dense)
	}
	return m, nil
}

// pick returns the items at some places, or all if places is nil.
func pick[T any](items []T, places []int) []T {
	if places == nil {
		return items
	}
	return load.Map(places, func(place int) T { return items[place] })
}

func pickRows(factor *mat.Dense, places []int) *mat.Dense {
	if places == nil {
		return factor
	}
	picked := mat.NewDense(len(places), factor.RawMatrix().Cols, nil)
	for i, place := range places {
		picked.SetRow(i, factor.RawRowView(place))
	}
	return picked
}

// Masked returns a copy of the data in which cells are missing where the mask holds 0, and
// not 1. The two are aligned as [Labelled] says, and a label that the mask lacks is an error
// with [ErrLabels]. A mask that lacks some modes, such as that of a stack's files, holds for
// each of their indices. A sparse tensor becomes dense.
func (f *File) Masked(mask *File) (*File, error) {
	data, flags, err := frames(f, mask, nil)
	if err != nil {
		return nil, fmt.Errorf("mask: %w", err)
	}
	flags.Owner = "the mask"
	routes, err := align.Match(data, flags, align.Always)
	if err != nil {
		return nil, fmt.Errorf("mask: %w", err)
	}
	masked := *f
	if masked.Tensor, err = routes.Mask(f.Tensor, mask.Tensor); err != nil {
		return nil, fmt.Errorf("mask: %w", err)
	}
	return &masked, nil
}

// Spread returns the value that other has for each cell of the data, such as its weight.
// The two are aligned as in [File.Masked], so other may lack some modes.
func (f *File) Spread(other *File) (*tensor.Dense, error) {
	data, values, err := frames(f, other, nil)
	if err != nil {
		return nil, fmt.Errorf("weights: %w", err)
	}
	values.Owner = "the weights' file"
	routes, err := align.Match(data, values, align.Always)
	if err != nil {
		return nil, fmt.Errorf("weights: %w", err)
	}
	spread, err := routes.Fetch(f.Tensor.Shape(), other.Tensor)
	if err != nil {
		return nil, fmt.Errorf("weights: %w", err)
	}
	return spread, nil
}

// frames returns those of a and b, and checks that b has the given modes.
func frames(a, b Labelled, modes []int) (frameA, frameB align.Frame, err error) {
	if b == nil {
		return frameA, frameB, errors.New("there is nothing to align to")
	}
	frameA, errA := a.frame()
	frameB, errB := b.frame()
	if err := cmp.Or(errA, errB); err != nil {
		return frameA, frameB, err
	}
	if i := slices.IndexFunc(modes, func(mode int) bool { return mode < 0 || mode >= len(frameB.Modes) }); i >= 0 {
		err = fmt.Errorf("there is no mode %d: the modes run from 0 to %d", modes[i], len(frameB.Modes)-1)
	}
	return frameA, frameB, err
}

func otherOrder(a, b align.Frame) error {
	return fmt.Errorf("%s has %d modes, and %s %d", a.Owner, len(a.Modes), b.Owner, len(b.Modes))
}

func (f *File) frame() (align.Frame, error) {
	if f == nil || f.Tensor == nil || len(f.Tensor.Shape()) == 0 {
		return align.Frame{}, errors.New("there is no tensor")
	}
	return newFrame("the data", f.Tensor.Shape(), f.ModeNames, f.Labels)
}

// The slices differ in their rows, so that mode has no size.
func (s *Slices) frame() (align.Frame, error) {
	if s == nil || len(s.Matrices) == 0 || s.Matrices[0] == nil {
		return align.Frame{}, errors.New("there are no slices")
	}
	return newFrame("the data", []int{len(s.Matrices), 0, s.Matrices[0].RawMatrix().Cols}, s.ModeNames, [][]string{s.Names, nil, s.ColumnLabels})
}

func (m Model) frame() (align.Frame, error) {
	if err := m.check(); err != nil {
		return align.Frame{}, err
	}
	if err := m.checkLabels(); err != nil {
		return align.Frame{}, err
	}
	return newFrame("the model", load.Map(m.Factors, func(factor *mat.Dense) int { return factor.RawMatrix().Rows }), m.ModeNames, m.Labels)
}

// newFrame marks the labels that may be the numbers which [publish] gives to a mode that has none.
func newFrame(owner string, shape []int, names []string, labels [][]string) (align.Frame, error) {
	f := align.NewFrame(owner, shape, names, labels)
	for mode, m := range f.Modes {
		if m.Labels != nil && len(m.Labels) != m.Size {
			return f, fmt.Errorf("%s has %d labels for the %d indices of mode %d", owner, len(m.Labels), m.Size, mode)
		}
		isNumbered := m.Name == "" && m.Labels != nil
		for i, text := range m.Labels {
			isNumbered = isNumbered && text == strconv.Itoa(i)
		}
		f.Modes[mode].Numbered = isNumbered
	}
	return f, nil
}
