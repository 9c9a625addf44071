package ncg_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/ncg"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// An erratic preconditioner reaches every guard. Each step must then lie along
// the direction that the formulas give.
func TestGuards(t *testing.T) {
	bowl := classic.Quadratic(30)
	reached := map[string]int{}
	for update := ncg.HestenesStiefel; update <= ncg.PolakRibiere; update++ {
		for _, left := range []bool{false, true} {
			rng := nprand.New(1)
			var xs, gs, ps [][]float64
			q := precond.Func(func(dst, x []float64) error {
				g := make([]float64, len(x))
				Must(bowl.Objective.Evaluate(x, g))
				p := nprand.Draw(len(x), rng.Uniform)
				if floats.Mul(p, g); len(xs)%7 == 3 {
					floats.Scale(-1, p)
				}
				floats.Scale(0.1*rng.Uniform(), p)
				xs, gs, ps = append(xs, slices.Clone(x)), append(gs, g), append(ps, p)
				floats.SubTo(dst, x, p)
				return nil
			})
			m := ncg.Method{Update: update, Left: left}
			Must(optim.Minimize(t.Context(), optim.Problem{Objective: bowl.Objective, Preconditioner: q}, bowl.Start, m, optim.Settings{MaxIterations: 44}))

			d := make([]float64, 30)
			for k, p := range ps[:len(ps)-1] {
				beta, vs := 0.0, map[bool][][]float64{false: gs, true: ps}[left]
				if k > 0 {
					if floats.Dot(gs[k], p) <= 0 {
						floats.Scale(-1, p)
						reached["negation"]++
					}
					change, old := floats.SubTo(make([]float64, 30), vs[k], vs[k-1]), floats.Dot(ps[k-1], vs[k-1])
					above := [...]float64{floats.Dot(p, change), floats.Dot(p, vs[k]), floats.Dot(p, change)}[update]
					switch below := [...]float64{floats.Dot(d, change), old, old}[update]; {
					case below <= 0:
						reached["denominator"]++
					case above < 0:
						reached["clipping"]++
					case k%20 == 0:
						reached["period"]++
					default:
						beta = above / below
					}
				}
				floats.Scale(beta, d)
				floats.Sub(d, p)
				step := floats.SubTo(make([]float64, 30), xs[k+1], xs[k])
				if cosine := floats.Dot(step, d) / floats.Norm(step, 2) / floats.Norm(d, 2); !(cosine > 1-1e-8) {
					t.Fatalf("%v: step %d has cosine %g with its direction", m, k, cosine)
				}
			}
		}
	}
	if len(reached) != 4 {
		t.Errorf("reached only %v", reached)
	}
}
