package chart

import (
	"errors"
	"fmt"
	"math"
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

// Factors draws a CP or Tucker model: a panel for each mode, with a curve for
// each of the first 16 columns of its factor. modeNames and labels, as in a
// tensorio.File, may be nil. Labels that are numbers in order, such as wavelengths,
// are the positions on their axis.
func Factors(factors []*mat.Dense, modeNames []string, labels [][]string) (*Figure, error) {
	if len(factors) == 0 {
		return nil, errors.New("chart: there are no factors")
	}
	f := newFigure(1.9 * vg.Inch)
	for mode, factor := range factors {
		if factor == nil || factor.IsEmpty() {
			return nil, fmt.Errorf("chart: factor %d is empty", mode)
		}
		size, rank := factor.Dims()
		name := fmt.Sprint("mode ", mode)
		if mode < len(modeNames) && modeNames[mode] != "" {
			name = modeNames[mode]
		}
		p := f.addPanel("", name, "loading")
		var names []string
		if mode < len(labels) && len(labels[mode]) == size {
			names = labels[mode]
		}
		positions := axisOf(names)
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
				return nil, fmt.Errorf("chart: factor %d: %w", mode, err)
			}
			line.LineStyle = lineStyle(r + 1)
			if p.Add(line); size <= 30 {
				marks.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 2, Shape: draw.CircleGlyph{}}
				p.Add(marks)
			}
			if r == len(f.names) {
				f.addName(fmt.Sprint("component ", r), line)
			}
		}
		if positions == nil {
			setIndexTicks(&p.X, size, names)
		} else if size <= mostTicks {
			setValueTicks(&p.X, positions, names)
		}
	}
	return f, nil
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
