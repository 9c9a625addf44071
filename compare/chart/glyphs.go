package chart

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
)

// Warnings tells of text that [Figure.Save] cannot draw in the format that path ends
// in. An SVG has none, since its viewer finds the fonts.
func (f *Figure) Warnings(path string) []string {
	var lacks func(rune) bool
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		face := font.DefaultCache.Lookup(plot.DefaultFont, 10).Face
		lacks = func(r rune) bool {
			glyph, err := face.GlyphIndex(nil, r)
			return glyph == 0 || err != nil
		}
	case ".pdf":
		lacks = func(r rune) bool {
			_, ok := charmap.Windows1252.EncodeRune(r)
			return !ok
		}
	}
	if f == nil || lacks == nil {
		return nil
	}
	for _, text := range f.texts() {
		if strings.ContainsFunc(text, lacks) {
			return []string{fmt.Sprintf("the font of %s lacks characters of labels such as %q; write an .svg to see them", path, text)}
		}
	}
	return nil
}

// texts returns all that a user's words may be in.
func (f *Figure) texts() []string {
	texts := slices.Clone(f.names)
	for _, p := range f.Panels {
		texts = append(texts, p.Title.Text, p.X.Label.Text, p.Y.Label.Text)
		ticks, _ := p.X.Tick.Marker.(plot.ConstantTicks)
		for _, tick := range ticks {
			texts = append(texts, tick.Label)
		}
	}
	return texts
}
