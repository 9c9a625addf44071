package vector

import (
	"math"
	"slices"
	"testing"

	"github.com/nlprec/nlprec/internal/nprand"
)

func TestSpaceMatchesPlainLoopsOnAnyThreads(t *testing.T) {
	rng := nprand.New(1)
	for _, n := range []int{1, Block + 1, 3*taskLength + 5} {
		x, y := nprand.Draw(n, rng.Normal), nprand.Draw(n, rng.Normal)
		var xx, xy, yy float64
		for i := range x {
			xx, xy, yy = xx+x[i]*x[i], xy+x[i]*y[i], yy+y[i]*y[i]
		}
		want := []float64{math.Sqrt(xx), xy, math.Sqrt(xx - 2*xy + yy), math.Sqrt(xx + 6*xy + 9*yy), math.Sqrt(yy)}
		var first []float64
		for threads := 1; threads <= 3; threads++ {
			s, sum, copied := NewSpace(n, threads), make([]float64, n), make([]float64, n)
			got := []float64{s.Norm(x), s.Dot(x, y), s.Distance(x, y), s.AddScaled(sum, x, 3, y), s.Copy(copied, y)}
			if first == nil {
				first = got
			}
			near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-10*math.Abs(b) }
			if !slices.EqualFunc(got, want, near) || !slices.Equal(got, first) || !slices.Equal(copied, y) || !near(sum[n-1], x[n-1]+3*y[n-1]) {
				t.Errorf("n = %d on %d threads: %v, want %v", n, threads, got, want)
			}
		}
	}
}

func TestNormsNeitherOverflowNorUnderflow(t *testing.T) {
	const n = 256 * 256
	for _, v := range []float64{1e-200, 1e200} {
		s, x := NewSpace(n, 0), slices.Repeat([]float64{v}, n)
		for _, got := range []float64{s.Norm(x), s.Distance(x, make([]float64, n))} {
			if math.Abs(got/v-256) > 1e-9 {
				t.Errorf("%g for entries of %g", got, v)
			}
		}
	}
}
