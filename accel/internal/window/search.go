package window

import (
	"cmp"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// GradientStep returns the iteration that NGMRES and the published Anderson
// acceleration have in common. They differ in one thing: the window keeps the
// new iterate, or else the sweep's result x̄.
func GradientStep(r *optim.Run, size int, search morethuente.Options, keepIterate bool) (optim.Step, error) {
	if err := cmp.Or(r.CheckLineSearch(), search.Validate()); err != nil {
		return nil, err
	}
	w, err := New(backstage.Of(r).Space, size)
	if err != nil {
		return nil, err
	}
	backstage.Of(r).OnRestart(w.Clear)
	bar, dir := r.NewPoint(), make([]float64, r.Dim())
	return func(next, cur *optim.Point) {
		if w.empty || keepIterate {
			w.Push(cur.X(), cur.Grad())
		}
		bar.SetSweep(cur)
		w.Push(bar.X(), bar.Grad())
		w.Direction(dir)

		line := r.Line(next, bar, dir)
		if !(line.Slope() < 0) {
			next.CopyFrom(bar)
			w.Clear()
			return
		}
		line.Search(search)
		if keepIterate {
			w.Pop(cur.X(), cur.Grad())
		}
	}, nil
}
