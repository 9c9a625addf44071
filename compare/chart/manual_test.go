package chart

import (
	"flag"
	"image/color"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/atomicfile"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
)

var update = flag.Bool("update", false, "draw docs/factors.png anew")

// A lesson is a 60×8×6 tensor of rank 2, and what is known of its first factor or of its noise.
type lesson struct {
	title   string
	profile func(at float64, r int) float64 // at runs from 0 to 1
	known   cp.Options
	noise   float64
	mimic   bool // the components are the same in the last mode, so that a free fit can mix them
}

func peak(at float64, r int) float64 { return math.Exp(-math.Pow((at-0.35-0.25*float64(r))/0.12, 2)) }

func rule(r cp.Rule, strength float64, nonnegative ...int) cp.Options {
	return cp.Options{Constraints: []cp.Constraint{{Rule: r, Strength: strength}}, NonnegativeModes: nonnegative}
}

var lessons = []lesson{
	{title: "unimodal: an elution profile", profile: peak, known: rule(cp.Unimodal, 0, 0), noise: 0.5},
	{title: "decreasing: a decay", profile: func(at float64, r int) float64 { return math.Exp(-at * float64(5-4*r)) }, known: rule(cp.Decreasing, 0, 0), noise: 0.4},
	{title: "increasing: a dose response", profile: func(at float64, r int) float64 { return 1 / (1 + math.Exp(-25*(at-0.3-0.4*float64(r)))) }, known: rule(cp.Increasing, 0), noise: 0.5},
	{title: "smooth=100: a rhythm", profile: func(at float64, r int) float64 { return math.Sin(2 * math.Pi * (at + 0.2*float64(r))) }, known: rule(cp.Smooth, 100), noise: 0.9},
	{title: "l1=0.15: few genes", profile: func(at float64, r int) float64 { return float64(1 - min(int(math.Round(59*at)+float64(5*r)+3)%11, 1)) }, known: rule(cp.L1, 0.15), noise: 0.3},
	{title: "orthogonal: separate groups", profile: func(at float64, r int) float64 { return float64(1 - (int(3.99*at)+r)%2) },
		known: cp.Options{Constraints: []cp.Constraint{{Mode: 0, Rule: cp.Orthogonal}, {Mode: 1, Rule: cp.Orthogonal}}}, noise: 0.1, mimic: true},
	{title: "simplex: shares of a mixture", profile: func(at float64, r int) float64 {
		return math.Abs(float64(r) - min(max(1.4-2*at, 0), 1))
	}, known: rule(cp.Simplex, 0, 1, 2), noise: 0.05, mimic: true},
	{title: "weights: some noisy samples", profile: peak, known: cp.Options{Weights: new(tensor.Dense)}, noise: 0.1},
	{title: "huber: 3% of spikes", profile: peak, known: cp.Options{Loss: cp.Huber}, noise: 0.1},
}

// columns returns the first component's true column, and the nearest one of a free fit and of one that knows more.
func (l lesson) columns(t *testing.T) (truth, free, known []float64) {
	rng, shape := rand.New(rand.NewPCG(28, 1)), []int{60, 8, 6}
	factors := UniformStart(shape, 2, 7)
	factors[0].Apply(func(i, r int, _ float64) float64 { return l.profile(float64(i)/59, r) }, factors[0])
	factors[1].Apply(func(j, r int, v float64) float64 { return v/4 + float64((j+r)%2) }, factors[1])
	if l.mimic {
		factors[1].Apply(func(j, r int, v float64) float64 { return v * float64((j+r)%2*(1+r)) }, factors[1])
		factors[2].SetCol(1, mat.Col(nil, 0, factors[2]))
	}
	data, weights := Must(cp.Model{Factors: factors}.Full()), Constant(1, shape...)
	for i := range data.Data() {
		deviation := l.noise
		if l.known.Weights != nil && i%6 < 2 {
			deviation *= 8
		}
		data.Data()[i] += deviation * rng.NormFloat64() / 2
		weights.Data()[i] = 1 / (deviation * deviation)
		if l.known.Loss == cp.Huber && rng.Float64() < 0.03 {
			data.Data()[i] += 2
		}
	}
	if l.known.Weights != nil {
		l.known.Weights = weights
	}
	truth = mat.Col(nil, 0, factors[0])
	nearest := func(o cp.Options) []float64 {
		o.Starts, o.Settings.MaxIterations = 4, 300
		factor := Must(cp.Decompose(t.Context(), data, 2, accel.Auto{}, o)).Model.Factors[0]
		columns := [][]float64{mat.Col(nil, 0, factor), mat.Col(nil, 1, factor)}
		for _, column := range columns {
			floats.Scale(math.Copysign(floats.Norm(truth, 2)/floats.Norm(column, 2), floats.Dot(column, truth)), column)
		}
		return slices.MinFunc(columns, func(a, b []float64) int {
			return int(math.Copysign(1, floats.Distance(a, truth, 2)-floats.Distance(b, truth, 2)))
		})
	}
	return truth, nearest(cp.Options{}), nearest(l.known)
}

func TestWhatIsKnownBringsAFitNearerTheTruth(t *testing.T) {
	var panels []*plot.Plot
	for _, l := range lessons {
		truth, free, known := l.columns(t)
		ratio := floats.Distance(known, truth, 2) / floats.Distance(free, truth, 2)
		t.Logf("%s: %.2f of the free fit's error", l.title, ratio)
		if !(ratio < 0.75) {
			t.Fail()
		}
		p := plot.New()
		p.Title.Text, p.Legend.Top = l.title, true
		p.X.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: 30, Label: "30"}, {Value: 59, Label: "59"}}
		for _, curve := range []struct {
			name   string
			values []float64
			style  draw.LineStyle
		}{
			{"truth", truth, draw.LineStyle{Color: color.Gray{205}, Width: 5}},
			{"free", free, draw.LineStyle{Color: color.RGBA{230, 159, 0, 255}, Width: 1}},
			{"known", known, draw.LineStyle{Color: color.RGBA{0, 80, 160, 255}, Width: 1.3}},
		} {
			line := &plotter.Line{LineStyle: curve.style}
			for i, v := range curve.values {
				line.XYs = append(line.XYs, plotter.XY{X: float64(i), Y: v})
			}
			p.Add(line)
			if len(panels) == 0 {
				p.Legend.Add(curve.name, line)
			}
		}
		panels = append(panels, p)
	}
	if !*update {
		return
	}
	picture, tiles := vgimg.New(10*vg.Inch, 6.5*vg.Inch), draw.Tiles{Rows: 3, Cols: 3, PadX: 12, PadY: 10, PadLeft: 4, PadRight: 6, PadTop: 4}
	for k, p := range panels {
		p.Draw(tiles.At(draw.New(picture), k%3, k/3))
	}
	if err := atomicfile.Write("../../docs/factors.png", func(w io.Writer) error { return ErrorOf(vgimg.PngCanvas{Canvas: picture}.WriteTo(w)) }); err != nil {
		t.Fatal(err)
	}
}
