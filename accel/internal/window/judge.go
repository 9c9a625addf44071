package window

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
)

// Propose sets next along dir from image, which is q(cur), and reports whether
// that will do. With an f to judge by cheaply, it also tries a quarter of the way.
// After a refusal the window keeps only its newest pair.
func (w *Window) Propose(r *optim.Run, next, cur, image *optim.Point, dir []float64) (accepted, whole bool) {
	if next.SetAlong(image, 1, dir); Acceptable(r, next, cur) {
		return true, true
	}
	if r.HasObjective() {
		if next.SetAlong(image, 0.25, dir); Acceptable(r, next, cur) {
			return true, false
		}
	}
	w.Forget()
	return false, false
}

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
