// Package chart draws comparisons and models, as SVG, PNG or PDF.
//
// Colours are safe for the colour-blind, each goes with its own dashes, and a
// method has one style in every figure of a comparison. Legends lie beside the
// curves, never on them.
package chart

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/nlprec/nlprec/internal/atomicfile"
)

// A Figure is one or more panels, with a legend on their right.
type Figure struct {
	// Panels are stacked from the top. They may be changed before Save.
	Panels []*plot.Plot

	legend      plot.Legend
	names       []string
	panelHeight vg.Length
}

func newFigure(panelHeight vg.Length) *Figure {
	f := &Figure{legend: plot.NewLegend(), panelHeight: panelHeight}
	f.legend.Top, f.legend.Left = true, true
	f.legend.ThumbnailWidth, f.legend.Padding = 30, 3
	f.legend.TextStyle.Font.Size = 10
	return f
}

func (f *Figure) addPanel(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = printable(title), printable(x), printable(y)
	p.Title.Padding = 8
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColor, gridColor
	p.Add(grid)
	f.Panels = append(f.Panels, p)
	return p
}

func (f *Figure) addName(name string, line *plotter.Line) {
	name = printable(name)
	f.legend.Add(name, line)
	f.names = append(f.names, name)
}

// printable shortens a user's text, and drops what XML cannot hold.
func printable(text string) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if r < ' ' || r >= 0xfffe {
			return '?'
		}
		return r
	}, text))
	if len(runes) > 70 {
		runes = append(runes[:69], '…')
	}
	return string(runes)
}

// Save writes the figure in the format that path ends in: .svg, .png or .pdf. A
// PDF shows only the characters of Western European languages, and a PNG lacks
// some scripts; see [Figure.Warnings].
func (f *Figure) Save(path string) error {
	if f == nil || len(f.Panels) == 0 {
		return errors.New("chart: the figure is empty")
	}
	const margin, panelWidth = 8, 4.6 * vg.Inch
	var legendWidth vg.Length
	for _, name := range f.names {
		legendWidth = max(legendWidth, f.legend.TextStyle.Width(name)+f.legend.ThumbnailWidth+2*margin)
	}
	width := panelWidth + legendWidth + 2*margin
	height := max(f.panelHeight*vg.Length(len(f.Panels)), vg.Length(15*len(f.names)+40))

	var canvas vg.CanvasWriterTo
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		canvas = vgsvg.New(width, height)
	case ".pdf":
		canvas = pdfCanvas{vgpdf.New(width, height)}
	case ".png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(150))}
	default:
		return fmt.Errorf("chart: %s must end in .svg, .png or .pdf", path)
	}
	page := draw.New(canvas)
	page.SetColor(paper)
	page.Fill(page.Rectangle.Path())
	page = draw.Crop(page, margin, -margin, margin, -margin)

	f.drawPanels(draw.Crop(page, 0, -legendWidth, 0, 0), margin)
	f.legend.Draw(draw.Crop(page, panelWidth+1.5*margin, 0, 0, -2*margin))

	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
}

func (f *Figure) drawPanels(area draw.Canvas, gap vg.Length) {
	if len(f.Panels) == 1 {
		drawCentred(*f.Panels[0], area)
		return
	}
	column := slices.Collect(slices.Chunk(f.Panels, 1))
	for i, row := range plot.Align(column, draw.Tiles{Rows: len(column), Cols: 1, PadY: gap}, area) {
		f.Panels[i].Draw(row[0])
	}
}

// drawCentred draws the axes' labels itself. On a logarithmic axis the plot would
// leave room for them at the far end, where they are not.
func drawCentred(p plot.Plot, area draw.Canvas) {
	x, y := p.X.Label, p.Y.Label
	p.X.Label.Text, p.Y.Label.Text = "", ""
	inner := draw.Crop(area, 1.4*y.TextStyle.Height(y.Text), 0, 1.4*x.TextStyle.Height(x.Text), 0)
	p.Draw(inner)
	data := p.DataCanvas(inner)
	y.TextStyle.Rotation, y.TextStyle.YAlign, x.TextStyle.YAlign = math.Pi/2, draw.YTop, draw.YBottom
	area.FillText(x.TextStyle, vg.Point{X: data.Center().X, Y: area.Min.Y}, x.Text)
	area.FillText(y.TextStyle, vg.Point{X: area.Min.X, Y: data.Center().Y}, y.Text)
}

// pdfCanvas writes text in Windows-1252, the encoding of vgpdf's fonts.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}
