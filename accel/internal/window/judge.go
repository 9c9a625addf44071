package window

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
)

// Acceptable reports whether a proposal may follow cur: by f or, where f is
// absent or cannot tell, by the residual. That may grow a little, as it must on
// the way out of a saddle.
func Acceptable(r *optim.Run, proposal, cur *optim.Point) bool {
	if r.HasObjective() {
		if rise := r.Rise(cur, proposal); rise != 0 || !r.HasPreconditioner() {
			return rise < 0
		}
	}
	return proposal.StepNorm() <= 2*cur.StepNorm()
}

// Backward reports whether q(x) + dir lies against the sweep's own direction
// from x. Such a proposal heads for a fixed point that repels, a saddle.
func Backward(dir []float64, cur *optim.Point) bool {
	p := cur.PrecondGrad()
	return floats.Dot(dir, p) >= floats.Dot(p, p)
}
