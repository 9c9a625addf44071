package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/compare"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

const hostile = "<script>&\x01é"

func TestEveryFigureInEveryFormat(t *testing.T) {
	results := Must(compare.Load("../testdata/v1"))
	problem := results[0].Problem
	results[0].Method = hostile
	results = append(results, compare.Record{Problem: problem, Method: "failed"},
		compare.Record{Problem: problem, Method: "wild", Result: optim.Result{Trace: []optim.Iteration{{Index: 1, GradNorm: 1e300, F: math.NaN()}, {Index: 2, GradNorm: math.Inf(1)}}}})
	factor := mat.NewDense(2, 2, []float64{1, 2, 3, 4})
	for name, figure := range map[string]*Figure{
		"gradient": Must(Convergence(results, problem, 0, GradNorm, compare.Iterations)),
		"excess":   Must(Convergence(results, problem, 0, Excess, compare.Seconds)),
		"no data":  Must(Convergence(results, problem, 0, StepNorm, compare.Sweeps)),
		"profiles": Must(Profiles(results, compare.Evaluations)),
		"factors":  Must(Factors([]*mat.Dense{factor, mat.NewDense(1, 1, nil)}, []string{hostile}, [][]string{{"a", hostile}})),
	} {
		for extension, magic := range map[string]string{".svg": "<?xml", ".png": "\x89PNG", ".pdf": "%PDF"} {
			path := filepath.Join(t.TempDir(), name+extension)
			if err := figure.Save(path); err != nil {
				t.Fatal(err)
			}
			if content := Must(os.ReadFile(path)); !bytes.HasPrefix(content, []byte(magic)) {
				t.Errorf("%s starts with %q", path, content[:8])
			} else if extension == ".svg" && !strings.Contains(svgText(t, content), "<script>&?é") {
				t.Errorf("%s has lost the user's text", name)
			}
		}
		WantError(t, figure.Save("figure.gif"), ".svg")
	}
	WantError(t, ErrorOf(Convergence(results, "other", 0, GradNorm, compare.Seconds)), "no record")
}

func svgText(t *testing.T, svg []byte) (text string) {
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			text += string(data)
		}
	}
}

func TestStylesAreDistinctAndStable(t *testing.T) {
	methods := append([]string{"mine"}, usual...)
	for i := range 30 {
		methods = append(methods, fmt.Sprint("other", i))
	}
	seen := map[string]bool{}
	for _, style := range methodStyles(methods) {
		seen[fmt.Sprint(style)] = true
	}
	if len(seen) != len(methods) || fmt.Sprint(methodStyles(methods)["ngmres"]) != fmt.Sprint(methodStyles([]string{"ngmres"})["ngmres"]) {
		t.Errorf("%d styles for %d methods, or one that moves", len(seen), len(methods))
	}
}

func TestNumericLabelsAreTheAxis(t *testing.T) {
	factors := []*mat.Dense{mat.NewDense(3, 1, []float64{1, 2, 3})}
	for labels, want := range map[string][2]float64{
		"250 260 400": {250, 400}, "3 0,5 -1": {-1, 3}, "5 9 7": {0, 2}, "5 6 x": {0, 2}, "1 2 1e308": {0, 2},
	} {
		x := Must(Factors(factors, nil, [][]string{strings.Fields(labels)})).Panels[0].X
		if got := [2]float64{x.Min, x.Max}; got != want {
			t.Errorf("%s: the axis spans %v, want %v", labels, got, want)
		}
	}
}

func TestLabelsThatAFontLacksGetAWarning(t *testing.T) {
	for label, want := range map[string]string{"東京": ".png.pdf", "Москва": ".pdf", "é": ""} {
		figure, got := Must(Factors([]*mat.Dense{mat.NewDense(1, 1, nil)}, nil, [][]string{{label}})), ""
		for _, extension := range []string{".svg", ".png", ".pdf"} {
			if strings.Contains(fmt.Sprint(figure.Warnings("p"+extension)), "write an .svg") {
				got += extension
			}
		}
		if got != want {
			t.Errorf("%s has warnings for %q, want %q", label, got, want)
		}
	}
}

func TestSlicesAreDrawnOnTheirAxisTimesTheirScores(t *testing.T) {
	m := tensorio.Model{
		Weights: []float64{10}, Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{0.5, 0}), nil, mat.NewDense(1, 1, []float64{1})},
		Slices: []*mat.Dense{mat.NewDense(2, 1, []float64{1, 2}), mat.NewDense(3, 1, []float64{-7, 7, 7})},
	}
	for labels, want := range map[[2]string][2]float64{
		{"250 260", "255 300 450"}: {250, 450}, {"250 260", "250 260 270"}: {250, 270}, {"250 260", "a b c"}: {0, 2}, {"a b", "a b c"}: {0, 2}, {}: {0, 2},
	} {
		m.SliceLabels = [][]string{strings.Fields(labels[0]), strings.Fields(labels[1])}
		p := Must(PARAFAC2(m)).Panels[1]
		if got := [2]float64{p.X.Min, p.X.Max}; got != want || p.Y.Min != 0 || p.Y.Max != 10 {
			t.Errorf("%q: the axes span %v, and %g to %g", labels, got, p.Y.Min, p.Y.Max)
		}
	}
	if p := Must(Slices(m.Factors[0], []*mat.Dense{m.Slices[0], m.Slices[0]}, m.Factors[2], nil, [][]string{nil, {"5", "9"}, nil})).Panels[1]; p.X.Max != 9 || p.Y.Max != 1 {
		t.Errorf("in parts, the axes end at %g and %g", p.X.Max, p.Y.Max)
	}
}
