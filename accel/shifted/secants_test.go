package shifted

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/internal/vector"
)

func minus(x, y []float64) []float64 { return floats.SubTo(make([]float64, len(x)), x, y) }

func TestProposalsFollowTheFormulas(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		const n, window, mu = 1100, 4, 0.3
		for _, scale := range []float64{1e-200, 1, 1e200} {
			rng, m := nprand.New(1), newSecants(vector.NewSpace(n, 1), history.NewRing(window, n))
			var xs, qs, rs [][]float64
			for k := range 12 {
				x, q := nprand.Draw(n, rng.Normal), nprand.Draw(n, rng.Normal)
				r := minus(x, q)
				xs, qs, rs = append(xs, x), append(qs, q), append(rs, r)
				to := sample{floats.ScaleTo(make([]float64, n), scale, x), floats.ScaleTo(make([]float64, n), scale, q)}
				if k == 0 {
					m.from = to
					m.rebase(scale)
					continue
				}
				m.measure(to)
				m.keep()
				m.from = to
				a, dq := mat.NewDense(n, min(k, window), nil), mat.NewDense(n, min(k, window), nil)
				for j := range min(k, window) {
					a.SetCol(j, floats.AddScaledTo(make([]float64, n), minus(r, rs[k-1-j]), mu, minus(x, xs[k-1-j])))
					dq.SetCol(j, minus(q, qs[k-1-j]))
				}
				var gamma, explained, move mat.VecDense
				if err := gamma.SolveVec(a, mat.NewVecDense(n, r)); err != nil {
					t.Fatal(err)
				}
				explained.MulVec(a, &gamma)
				move.MulVec(dq, &gamma)
				want, omega := minus(q, move.RawVector().Data), float64(k%2)/2
				step := minus(want, x)
				floats.AddScaled(want, -omega, minus(r, explained.RawVector().Data))

				pull, got := m.solve(m.Count, mu), make([]float64, n)
				m.propose(got, mu, omega)
				// The ridge explains the difference.
				if floats.Scale(1/scale, got); !floats.EqualApprox(got, want, 1e-4) || !Near(pull, -floats.Dot(step, r)/floats.Dot(step, step), 1e-4) {
					t.Fatalf("scale %g, point %d: off by %g, with the pull %g", scale, k, floats.Distance(got, want, 2), pull)
				}
			}
		}
	})
}
