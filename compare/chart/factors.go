package chart

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// mostColumns is as many as a reader can tell apart.
const mostColumns = 16

// Factors draws a CP or Tucker model: a panel for each mode, with a curve for
// each of the first 16 columns of its factor. modeNames and labels, as in a
// tensorio.File, may be nil.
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
		if mode < len(modeNames) {
			name = modeNames[mode]
		}
		p := f.addPanel("", name, "loading")
		for r := range min(rank, mostColumns) {
			points := make(plotter.XYs, size)
			for i := range points {
				points[i] = plotter.XY{X: float64(i), Y: factor.At(i, r)}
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
		var names []string
		if mode < len(labels) && len(labels[mode]) == size {
			names = labels[mode]
		}
		setIndexTicks(&p.X, size, names)
	}
	return f, nil
}

// setIndexTicks marks whole indices, or a few of their names.
func setIndexTicks(axis *plot.Axis, size int, names []string) {
	if names == nil && size > 12 {
		return
	}
	var ticks plot.ConstantTicks
	for i := 0; i < size; i += (size + 11) / 12 {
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
