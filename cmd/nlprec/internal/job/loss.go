package job

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A loss is what a job knows of one.
type loss struct {
	name         string
	option       cp.Loss
	kind         tensorio.Kind // of its saved models
	takesRidge   bool
	hasDeviance  bool
	hasThreshold bool
	threshold    float64 // that was given
}

// losses begins with the default.
var losses = []loss{
	{name: "least-squares", option: cp.LeastSquares, kind: tensorio.CP, takesRidge: true},
	{name: "poisson", option: cp.Poisson, kind: tensorio.PoissonCP, hasDeviance: true},
	{name: "huber", option: cp.Huber, kind: tensorio.CP, takesRidge: true, hasThreshold: true},
}

// chooseLoss takes a name, which for a loss with a threshold may end in =THRESHOLD.
func chooseLoss(text string) (l loss, err error) {
	name, threshold, hasThreshold := strings.Cut(text, "=")
	i := slices.IndexFunc(losses, func(l loss) bool { return l.name == name && (l.hasThreshold || !hasThreshold) })
	if i < 0 {
		return l, Usagef("--loss takes least-squares or poisson, or huber or huber=THRESHOLD, not %q", text)
	}
	l = losses[i]
	if !hasThreshold {
		return l, nil
	}
	l.threshold, err = strconv.ParseFloat(threshold, 64)
	if err != nil || !(l.threshold > 0 && kernel.Finite(l.threshold)) {
		return l, Usagef("--loss %s takes a threshold above 0, not %q", name, threshold)
	}
	return l, nil
}

// cpKinds returns the kinds of all saved CP models.
func cpKinds() (kinds []tensorio.Kind) {
	for _, l := range losses {
		kinds = append(kinds, l.kind)
	}
	return kinds
}
