package chart

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

// mostSlices is as many as can be told apart in one panel.
const mostSlices = 24

// Slices draws a PARAFAC2 model as [Factors] draws a CP one. The middle panel has the own
// factors of the slices on top of each other, or of 24 that are evenly spread.
func Slices(scores *mat.Dense, slices []*mat.Dense, loadings *mat.Dense, modeNames []string, labels [][]string) (*Figure, error) {
	if len(slices) == 0 {
		return nil, errors.New("chart: there are no slices")
	}
	if len(labels) == 3 { // the slices differ in their rows
		labels = [][]string{labels[0], nil, labels[2]}
	}
	f, err := Factors([]*mat.Dense{scores, slices[0], loadings}, modeNames, labels)
	if err != nil {
		return nil, err
	}
	f.Panels[1].X.Tick.Marker = plot.DefaultTicks{}
	step := (len(slices) + mostSlices - 1) / mostSlices
	for k := step; k < len(slices); k += step {
		if slices[k] == nil || slices[k].IsEmpty() {
			return nil, fmt.Errorf("chart: slice %d is empty", k)
		}
		size, rank := slices[k].Dims()
		for r := range min(rank, mostColumns) {
			points := make(plotter.XYs, size)
			for i := range points {
				points[i] = plotter.XY{X: float64(i), Y: slices[k].At(i, r)}
			}
			line, err := plotter.NewLine(points)
			if err != nil {
				return nil, fmt.Errorf("chart: slice %d: %w", k, err)
			}
			line.LineStyle = lineStyle(r + 1)
			f.Panels[1].Add(line)
		}
	}
	return f, nil
}
