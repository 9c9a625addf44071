package job

import (
	"strings"

	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A loss is what a job knows of one.
type loss struct {
	name        string
	option      cp.Loss
	kind        tensorio.Kind // of its saved models
	takesRidge  bool
	hasDeviance bool
}

// losses begins with the default.
var losses = []loss{
	{name: "least-squares", option: cp.LeastSquares, kind: tensorio.CP, takesRidge: true},
	{name: "poisson", option: cp.Poisson, kind: tensorio.PoissonCP, hasDeviance: true},
}

func chooseLoss(name string) (loss, error) {
	var names []string
	for _, l := range losses {
		if l.name == name {
			return l, nil
		}
		names = append(names, l.name)
	}
	return loss{}, Usagef("--loss takes %s, not %q", strings.Join(names, " or "), name)
}

// cpKinds returns the kinds of all saved CP models.
func cpKinds() (kinds []tensorio.Kind) {
	for _, l := range losses {
		kinds = append(kinds, l.kind)
	}
	return kinds
}
