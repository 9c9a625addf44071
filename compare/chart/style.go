package chart

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	paper     = color.White
	gridColor = color.Gray{Y: 230}

	// palette is Okabe and Ito's, with grey and Tol's indigo for their yellow, which
	// is faint on white.
	palette = []color.RGBA{
		{0, 0, 0, 255}, {213, 94, 0, 255}, {0, 114, 178, 255}, {0, 158, 115, 255},
		{230, 159, 0, 255}, {204, 121, 167, 255}, {86, 180, 233, 255}, {128, 128, 128, 255}, {51, 34, 136, 255},
	}
	dashes = [][]vg.Length{{1.5, 1.5}, nil, {6, 2}, {6, 2, 1.5, 2}, {3, 2}, {10, 2}, {6, 2, 1.5, 2, 1.5, 2}}

	// usual methods have their styles in every comparison.
	usual = []string{"plain", "auto", "nesterov-RF-SG", "ngmres", "anderson", "lbfgs-TP", "ncg-HS-TP"}
)

// lineStyle repeats only after every colour has met every pattern of dashes.
func lineStyle(i int) draw.LineStyle {
	return draw.LineStyle{Color: palette[i%len(palette)], Dashes: dashes[i%len(dashes)], Width: 1.4}
}

// methodStyles gives the other methods the colours that are left, in order.
func methodStyles(methods []string) map[string]draw.LineStyle {
	styles, next := map[string]draw.LineStyle{}, len(usual)
	taken := func(i int) bool {
		return i < len(usual)+len(palette) && i%len(palette) < len(usual) && slices.Contains(methods, usual[i%len(palette)])
	}
	for _, method := range methods {
		i := slices.Index(usual, method)
		for ; i < 0; next++ {
			if !taken(next) {
				i = next
			}
		}
		styles[method] = lineStyle(i)
	}
	return styles
}

// setLog makes an axis logarithmic, with at least two marked decades.
func setLog(axis *plot.Axis) {
	if !(axis.Min <= axis.Max) { // no data
		axis.Min, axis.Max = 1, 1
	}
	low := int(math.Floor(math.Log10(axis.Min)))
	high := max(int(math.Ceil(math.Log10(axis.Max))), low+1)
	if axis.Scale = (plot.LogScale{}); high-low < 3 {
		axis.Min, axis.Max = math.Pow10(low), math.Pow10(high)
	}

	var ticks plot.ConstantTicks
	for e, every := low, (high-low)/10+1; e <= high; e++ {
		tick := plot.Tick{Value: math.Pow10(e)}
		if e%every == 0 {
			if tick.Label = fmt.Sprint("1e", e); low >= -5 && high <= 5 {
				tick.Label = strconv.FormatFloat(tick.Value, 'f', -1, 64)
			}
		}
		ticks = append(ticks, tick)
		for m := 2.0; m < 10 && high-low <= 7; m++ {
			ticks = append(ticks, plot.Tick{Value: m * tick.Value})
		}
	}
	axis.Tick.Marker = slices.DeleteFunc(ticks, func(t plot.Tick) bool { return t.Value < axis.Min || t.Value > axis.Max })
}
