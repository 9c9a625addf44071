package chart

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// mostColumns is as many as a reader can tell apart.
const mostColumns = 16

// mostTicks is as many labels as fit below a panel.
const mostTicks = 12

// mostMarks is as many points as can be marked on a curve without hiding it.
const mostMarks = 30

// modeHeight is that of a mode's panel.
const modeHeight = 1.9 * vg.Inch

// Factors draws a CP or Tucker model: a panel for each mode, with a curve for
// each of the first 16 columns of its factor. modeNames and labels, as in a
// tensorio.File, may be nil. Labels that are numbers in order, such as wavelengths,
// are the positions on their axis.
func Factors(factors []*mat.Dense, modeNames []string, labels [][]string) (*Figure, error) {
	if len(factors) == 0 {
		return nil, errors.New("chart: there are no factors")
	}
	f := newFigure(modeHeight)
	for mode, factor := range factors {
		if err := f.addMode(modeName(modeNames, mode), "loading", labelled(factor, labels, mode)); err != nil {
			return nil, fmt.Errorf("chart: factor %d: %w", mode, err)
		}
	}
	return f, nil
}

func modeName(names []string, mode int) string {
	if mode < len(names) && names[mode] != "" {
		return names[mode]
	}
	return fmt.Sprint("mode ", mode)
}

// A labelledFactor has a label for each row, or none.
type labelledFactor struct {
	*mat.Dense
	labels []string
}

// labelled takes list k of the labels, if it suits the factor.
func labelled(factor *mat.Dense, labels [][]string, k int) labelledFactor {
	if factor != nil && k < len(labels) && len(labels[k]) == factor.RawMatrix().Rows {
		return labelledFactor{factor, labels[k]}
	}
	return labelledFactor{Dense: factor}
}

// addMode adds a panel with the columns of some factors on top of each other.
func (f *Figure) addMode(name, measure string, factors ...labelledFactor) error {
	if slices.ContainsFunc(factors, func(factor labelledFactor) bool { return factor.Dense == nil || factor.IsEmpty() }) {
		return errors.New("it is empty")
	}
	p := f.addPanel("", name, measure)
	byValue := !slices.ContainsFunc(factors, func(factor labelledFactor) bool { return axisOf(factor.labels) == nil })
	for _, factor := range factors {
		var positions []float64
		if byValue {
			positions = axisOf(factor.labels)
		}
		if err := f.addColumns(p, factor.Dense, positions); err != nil {
			return err
		}
	}

	longest := slices.MaxFunc(factors, func(a, b labelledFactor) int { return a.RawMatrix().Rows - b.RawMatrix().Rows })
	size, names := longest.RawMatrix().Rows, longest.labels
	shared := !slices.ContainsFunc(factors, func(factor labelledFactor) bool {
		return !slices.Equal(factor.labels, names[:min(len(names), factor.RawMatrix().Rows)])
	})
	switch {
	case byValue && shared && size <= mostTicks:
		setValueTicks(&p.X, axisOf(names), names)
	case byValue:
	case shared:
		setIndexTicks(&p.X, size, names)
	default:
		p.X.Label.Text += ", by row"
		setIndexTicks(&p.X, size, nil)
	}
	return nil
}

// addColumns draws a curve for each. The rows lie at their indices if positions is nil.
func (f *Figure) addColumns(p *plot.Plot, factor *mat.Dense, positions []float64) error {
	size, rank := factor.Dims()
	for r := range min(rank, mostColumns) {
		points := make(plotter.XYs, size)
		for i := range points {
			points[i] = plotter.XY{X: float64(i), Y: factor.At(i, r)}
			if positions != nil {
				points[i].X = positions[i]
			}
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		line.LineStyle = lineStyle(r + 1)
		p.Add(line)
		if size <= mostMarks {
			marks.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 2, Shape: draw.CircleGlyph{}}
			p.Add(marks)
		}
		if r == len(f.names) {
			f.addName(fmt.Sprint("component ", r), line)
		}
	}
	return nil
}

// respellNumber gives Go's spelling, in which 1_2 would also be a number.
var respellNumber = strings.NewReplacer(",", ".", "\u2212", "-", "_", " ")

// axisOf returns the values of labels that are numbers and only rise or only fall,
// or else nil.
func axisOf(labels []string) []float64 {
	// Ticks cannot be found for a range outside these, or far below its own ends.
	const least, most, finest = 1e-100, 1e100, 1e-6
	if len(labels) < 2 {
		return nil
	}
	values := make([]float64, len(labels))
	for i, label := range labels {
		v, err := strconv.ParseFloat(respellNumber.Replace(label), 64)
		if values[i] = v; err != nil || !(math.Abs(v) < most) || i > 0 && (v == values[i-1] || v > values[i-1] != (values[1] > values[0])) {
			return nil
		}
	}
	if math.Abs(values[len(values)-1]-values[0]) < max(least, finest*math.Abs(values[0])) {
		return nil
	}
	return values
}

// setValueTicks marks a few positions themselves, so that years get no fractions. It
// leaves out a label that would run into the one before.
func setValueTicks(axis *plot.Axis, positions []float64, names []string) {
	room := math.Abs(positions[len(positions)-1]-positions[0]) / mostTicks
	var ticks plot.ConstantTicks
	labelled := math.Inf(1)
	for i, x := range positions {
		tick := plot.Tick{Value: x}
		if math.Abs(x-labelled) >= room {
			tick.Label, labelled = printable(names[i]), x
		}
		ticks = append(ticks, tick)
	}
	axis.Tick.Marker = ticks
}

// setIndexTicks marks whole indices, or a few of their names.
func setIndexTicks(axis *plot.Axis, size int, names []string) {
	if names == nil && size > mostTicks {
		return
	}
	var ticks plot.ConstantTicks
	for i := 0; i < size; i += (size + mostTicks - 1) / mostTicks {
		tick := plot.Tick{Value: float64(i), Label: fmt.Sprint(i)}
		if names != nil {
			short := []rune(printable(names[i]))
			tick.Label = string(short[:min(len(short), 16)])
			axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = 0.45, draw.XRight, draw.YTop
			axis.Tick.Label.Font.Size = 8
		}
		ticks = append(ticks, tick)
	}
	axis.Tick.Marker = ticks
}
