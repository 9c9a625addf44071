package chart

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/optim"
)

const comparisonHeight = 3.6 * vg.Inch

// Measure is a distance from the solution.
type Measure int

// The measures.
const (
	GradNorm Measure = iota // ‖∇f‖₂
	Excess                  // f − f*, where f* is the lowest f in any run of the case
	StepNorm                // ‖q(x) − x‖₂
)

// Convergence draws a measure against a cost for every method on one case. Both
// axes are logarithmic, so the start itself is left out.
func Convergence(results compare.Results, problem string, start int, y Measure, x compare.Cost) (*Figure, error) {
	if y < GradNorm || y > StepNorm {
		return nil, fmt.Errorf("chart: there is no Measure %d", y)
	}
	var records compare.Results
	lowest := math.Inf(1)
	for _, r := range results {
		if r.Problem != problem || r.Start != start {
			continue
		}
		records = append(records, r)
		for _, it := range r.Trace {
			if it.F < lowest {
				lowest = it.F
			}
		}
	}
	if len(records) == 0 {
		return nil, fmt.Errorf("chart: there is no record of problem %q, start %d", problem, start)
	}
	measure := func(it optim.Iteration) float64 { return [...]float64{it.GradNorm, it.F - lowest, it.StepNorm}[y] }

	f, styles := newFigure(comparisonHeight), methodStyles(results.Methods())
	p := f.addPanel(problem, x.String(), [...]string{"gradient norm", "f – f*", "norm of q(x) – x"}[y])
	for _, r := range records {
		line := &plotter.Line{LineStyle: styles[r.Method]}
		for _, it := range r.Trace {
			if point := (plotter.XY{X: x.Of(it), Y: measure(it)}); it.Index > 0 && onLogAxis(point.X) && onLogAxis(point.Y) {
				line.XYs = append(line.XYs, point)
			}
		}
		if line.XYs = thin(line.XYs); len(line.XYs) > 0 {
			p.Add(line)
		}
		f.addName(r.Method, line)
	}
	setLog(&p.X)
	setLog(&p.Y)
	return f, nil
}

func onLogAxis(v float64) bool { return 1e-300 <= v && v <= 1e300 }

// thin keeps the lowest and highest of the points that lie too close to tell
// apart on a logarithmic x axis.
func thin(points plotter.XYs) plotter.XYs {
	var kept plotter.XYs
	for i := 0; i < len(points); {
		first, low, high := i, i, i
		for i++; i < len(points)-1 && points[i].X < 1.01*points[first].X; i++ {
			if points[i].Y < points[low].Y {
				low = i
			} else if points[i].Y > points[high].Y {
				high = i
			}
		}
		if kept = append(kept, points[min(low, high)]); low != high {
			kept = append(kept, points[max(low, high)])
		}
	}
	return kept
}

// Profiles draws the methods' performance profiles.
func Profiles(results compare.Results, by compare.Cost) (*Figure, error) {
	if len(results) == 0 || math.IsNaN(by.Of(optim.Iteration{})) {
		return nil, errors.New("chart: a profile needs records and a known cost")
	}
	profiles, widest := results.Profiles(by), 2.0
	for _, profile := range profiles {
		for _, ratio := range profile.Ratios {
			if !math.IsInf(ratio, 1) {
				widest = max(widest, min(1.1*ratio, 128))
			}
		}
	}

	f, styles := newFigure(comparisonHeight), methodStyles(results.Methods())
	p := f.addPanel(fmt.Sprintf("%d cases", len(profiles[0].Ratios)), fmt.Sprintf("%v, as a multiple of the best method's", by), "share of cases solved")
	for _, profile := range profiles {
		line := &plotter.Line{LineStyle: styles[profile.Method], StepStyle: plotter.PostStep}
		line.XYs = plotter.XYs{{X: 1, Y: profile.Within(1)}}
		for i, tau := range profile.Ratios {
			if 1 < tau && tau < widest {
				line.XYs = append(line.XYs, plotter.XY{X: tau, Y: float64(i+1) / float64(len(profile.Ratios))})
			}
		}
		line.XYs = append(line.XYs, plotter.XY{X: widest, Y: profile.Within(widest)})
		p.Add(line)
		f.addName(profile.Method, line)
	}
	var ticks plot.ConstantTicks
	for tau := 1.0; tau <= widest; tau *= 2 {
		ticks = append(ticks, plot.Tick{Value: tau, Label: fmt.Sprint(tau)})
	}
	p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, ticks
	p.Y.Min, p.Y.Max = -0.01, 1.01
	ticks = nil
	for percent := 0; percent <= 100; percent += 20 {
		ticks = append(ticks, plot.Tick{Value: float64(percent) / 100, Label: fmt.Sprint(percent, "%")})
	}
	p.Y.Tick.Marker = ticks
	return f, nil
}
