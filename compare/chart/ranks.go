package chart

import (
	"errors"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nlprec/nlprec/problems/cp"
)

// Ranks draws a survey of ranks: the errors in one panel, and in another the checks
// that are near 100% for a sound fit. A core consistency below 0 is drawn at 0.
func Ranks(s cp.Survey) (*Figure, error) {
	if len(s.Ranks) == 0 {
		return nil, errors.New("chart: the survey has no ranks")
	}
	title := "no rank is sound"
	if s.Suggested > 0 {
		title = fmt.Sprint("suggested rank: ", s.Suggested)
	}
	f := newFigure(2.4 * vg.Inch)
	errs, checks := f.addPanel(title, "rank", "relative error"), f.addPanel("", "rank", "per cent")
	for k, curve := range []struct {
		panel *plot.Plot
		name  string
		value func(cp.RankFit) float64
	}{
		{errs, "error", func(r cp.RankFit) float64 { return r.RelError }},
		{errs, "held-out error", func(r cp.RankFit) float64 { return r.HeldOutError }},
		{checks, "core consistency", func(r cp.RankFit) float64 { return max(r.CoreConsistency, 0) }},
		{checks, "split-half score", func(r cp.RankFit) float64 { return 100 * r.SplitHalf }},
		{checks, "starts at the best fit", func(r cp.RankFit) float64 { return 100 * float64(r.StartsAtBest) / float64(len(r.StartErrors)) }},
	} {
		points := rankPoints(s, curve.value)
		if len(points) == 0 {
			continue
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return nil, fmt.Errorf("chart: %s: %w", curve.name, err)
		}
		line.LineStyle = lineStyle(k + 1)
		marks.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 2, Shape: draw.CircleGlyph{}}
		curve.panel.Add(line, marks)
		f.addName(curve.name, line)
	}
	cancelling := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: color.Black, Radius: 5, Shape: draw.CrossGlyph{}}}
	var ticks plot.ConstantTicks
	for i, r := range s.Ranks {
		if r.Cancels() {
			cancelling.XYs = append(cancelling.XYs, plotter.XY{X: float64(r.Rank), Y: r.RelError})
		}
		if i%((len(s.Ranks)+mostTicks-1)/mostTicks) == 0 {
			ticks = append(ticks, plot.Tick{Value: float64(r.Rank), Label: fmt.Sprint(r.Rank)})
		}
	}
	if cancelling.Len() > 0 {
		errs.Add(cancelling)
		errs.Title.Text += " (× marks a fit that cancels)"
	}
	errs.X.Tick.Marker, checks.X.Tick.Marker = ticks, ticks
	errs.Y.Min, checks.Y.Min, checks.Y.Max = 0, 0, 100
	return f, nil
}

// rankPoints leaves out the ranks at which a value is not known.
func rankPoints(s cp.Survey, value func(cp.RankFit) float64) (points plotter.XYs) {
	for _, r := range s.Ranks {
		if v := value(r); !math.IsNaN(v) && !math.IsInf(v, 0) {
			points = append(points, plotter.XY{X: float64(r.Rank), Y: v})
		}
	}
	return points
}
