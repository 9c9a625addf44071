package archive

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// labelByAxes labels each mode of c by the vector beside it that has the mode's
// size and only rises or only falls.
func (f reader) labelByAxes(c candidate, all []candidate) {
	if len(c.Shape) < 2 || c.length() > 0 {
		return
	}
	owner, _ := splitName(c.Name)
	axes, values := map[int][]candidate{}, map[int][]float64{}
	for _, other := range all {
		place, field := splitName(other.Name)
		size := other.length()
		holdsSizes := strings.HasPrefix(field, "Dim") || slices.Contains(shapeNames, field)
		if place != owner || size < label.MinAxis || holdsSizes || !slices.Contains(c.Shape, size) {
			continue
		}
		if axis := f.lookUp(other.Array); label.IsAxis(axis) {
			axes[size], values[size] = append(axes[size], other), axis
		}
	}
	for _, size := range slices.Sorted(maps.Keys(axes)) {
		modes := load.Filter(c.Shape, func(other int) bool { return other == size })
		if len(axes[size]) > 1 || len(modes) > 1 {
			f.Warnf("no labels are taken from %s, since more than one vector or mode has the size %d", listed(axes[size]), size)
			continue
		}
		if err := load.CheckLabels(size); err != nil {
			f.Warnf("no labels are taken from %s: %v", listed(axes[size]), err)
			continue
		}
		if f.Labels == nil {
			f.ModeNames, f.Labels = make([]string, len(c.Shape)), make([][]string, len(c.Shape))
		}
		mode, axis := slices.Index(c.Shape, size), axes[size][0]
		_, f.ModeNames[mode] = splitName(axis.Name)
		f.Labels[mode] = load.Map(values[size], func(v float64) string { return spell(v, axis.Type) })
		f.Description += fmt.Sprintf(", mode %d labelled by %q", mode, axis.Name)
	}
}

// spell drops the digits that only rounding has made, as in 0.30000000000000004.
func spell(v float64, stored array.Type) string {
	if v != math.Trunc(v) {
		digits := 15
		if stored.Size < 8 {
			digits = 7
		}
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	}
	return label.Format(v)
}
