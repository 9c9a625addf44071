package cp

import (
	"errors"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/loss"
)

// A Sweep is a kind of preconditioner. The zero value leaves the choice to the package; see [Options].
type Sweep struct {
	als, twoLevel bool
	core          optim.Accelerator
}

// ALS returns the sweep of alternating least squares, which fits each factor in turn. Under
// the Poisson loss, it stands for that loss's own sweep.
func ALS() Sweep { return Sweep{als: true} }

// TwoLevel returns the sweep that follows one of ALS with a fit to a core: the tensor's
// projection on the spans of the factors. The core is tiny, so that fit can do the work of many
// sweeps with no pass over the data. Its accelerator is best accel.Auto{}.
//
// It is for least squares on a dense tensor. A run counts only the sweeps over the whole tensor.
func TwoLevel(core optim.Accelerator) Sweep { return Sweep{twoLevel: true, core: core} }

func (p *Problem) twoLevel(core optim.Accelerator) (loss.Loss, error) {
	if p.data.Sparse {
		return nil, errors.New("the two-level sweep needs a dense tensor, and this one is a list of entries; use the ALS sweep")
	}
	return p.kind.TwoLevel(p.loss, p.terms, core)
}

// pairWith returns the problem with the sweep that suits an accelerator, and the accelerator for that
// sweep. Only auto, which stands for whatever is fastest, changes either; it then fits the core too.
func (p *Problem) pairWith(a optim.Accelerator) (*Problem, optim.Accelerator) {
	switch sweep := p.options.Sweep; {
	case a == nil || a.String() != "auto" || sweep.als:
		return p, a
	case sweep.twoLevel:
		return p, patient{a}
	case p.kind.TwoLevel == nil || !loss.TwoLevelPays(p.data, p.terms):
		return p, a
	}
	twoLevel, err := p.twoLevel(a)
	if err != nil { // ALS needs no more memory than it has
		return p, a
	}
	q := *p
	q.loss, q.options.Sweep = twoLevel, TwoLevel(a)
	return &q, patient{a}
}

// patient holds an accelerator back while plain sweeps converge fast. Extrapolating would then
// only stir old errors into the spans, and cost a pass.
type patient struct{ optim.Accelerator }

func (a patient) Start(r *optim.Run) (optim.Step, error) {
	// A fast sweep leaves at most this share of the gradient. A few slow ones are usual on the way from a start.
	const fast, mostSlow = 0.3, 3
	accelerated, err := a.Accelerator.Start(r)
	slow := 0
	return func(next, cur *optim.Point) {
		if slow == mostSlow {
			accelerated(next, cur)
			return
		}
		next.SetSweep(cur)
		if !(next.GradNorm() < fast*cur.GradNorm()) {
			slow++
		}
	}, err
}
