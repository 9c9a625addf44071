package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func onEveryPath(t *testing.T, test func(*testing.T, *rand.Rand)) {
	defer Use(Best())
	for p := Generic; p <= Best(); p++ {
		Use(p)
		t.Run(p.String(), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

// random has NaN in its gaps, so that a stray read spoils the result.
func random(rng *rand.Rand, rows, cols int) Mat {
	m := Mat{rows, cols, cols + 3*rng.IntN(2), nil}
	m.Data = make([]float64, rows*m.Stride+9)
	for i := range m.Data {
		m.Data[i] = math.NaN()
	}
	for i := range rows {
		for j := range cols {
			m.Row(i)[j] = rng.Float64() - 0.5
		}
	}
	return m
}

func transposed(rng *rand.Rand, m Mat) Mat {
	t := random(rng, m.Cols, m.Rows)
	t.TransposeFrom(m)
	return t
}

func TestProductsMatchPlainLoops(t *testing.T) {
	shapes := [][3]int{{5, 1100, 9}, {13, 70, 1030}, {7, 2100, 30}, {1, 3000, 1}, {33, 130, 200}, {3, 0, 4}, {0, 3, 4}}
	for m := 1; m <= 13; m++ {
		for n := 1; n <= 57; n += 1 + n/12 {
			shapes = append(shapes, [3]int{m, 1 + (m*n)%19, n})
		}
	}
	onEveryPath(t, func(t *testing.T, rng *rand.Rand) {
		for _, s := range shapes {
			a, b := random(rng, s[0], s[1]), random(rng, s[1], s[2])
			at, bt := transposed(rng, a), transposed(rng, b)
			for _, p := range []struct {
				name string
				do   func(c, a, b Mat)
				a, b Mat
				keep float64
			}{
				{"Mul", Mul, a, b, 0}, {"MulAdd", MulAdd, a, b, 1},
				{"TMul", TMul, at, b, 0}, {"TMulAdd", TMulAdd, at, b, 1},
				{"MulT", MulT, a, bt, 0}, {"MulTAdd", MulTAdd, a, bt, 1},
			} {
				c := random(rng, s[0], s[2])
				want := Mat{c.Rows, c.Cols, c.Stride, append([]float64(nil), c.Data...)}
				for i := range c.Rows {
					for j := range c.Cols {
						want.Row(i)[j] *= p.keep
						for k := range a.Cols {
							want.Row(i)[j] += a.Row(i)[k] * b.Row(k)[j]
						}
					}
				}
				p.do(c, p.a, p.b)
				for i, w := range want.Data {
					if got := c.Data[i]; math.IsNaN(got) != math.IsNaN(w) || math.Abs(got-w) > 1e-12 {
						t.Fatalf("%s %v: cell %d is %g, want %g", p.name, s, i, got, w)
					}
				}
			}
		}
	})
}

func TestGatherMatchesPlainLoops(t *testing.T) {
	onEveryPath(t, func(t *testing.T, rng *rand.Rand) {
		for rank := 1; rank <= 70; rank++ {
			table := NewAligned(20, rank)
			table.CopyFrom(random(rng, 20, rank))
			ways, values := 1+rank%4, random(rng, 1, rank%9).Data[:rank%9]
			rows := make([]uint32, ways*len(values))
			for i := range rows {
				rows[i] = rng.Uint32N(20)
			}
			got := random(rng, 1, table.Stride).Data[:table.Stride]
			Gather(got, values, rows, table)
			for r := range rank {
				want := 0.0
				for e, v := range values {
					for _, row := range rows[e*ways:][:ways] {
						v *= table.Row(int(row))[r]
					}
					want += v
				}
				if !(math.Abs(got[r]-want) < 1e-14) {
					t.Fatalf("rank %d, column %d: %g, want %g", rank, r, got[r], want)
				}
			}
		}
	})
}

func TestNormAtExtremeScales(t *testing.T) {
	for _, scale := range []float64{1e-300, 1e-160, 1, 1e160, 1e300} {
		if got := Norm([]float64{3 * scale, 4 * scale}) / scale; math.Abs(got-5) > 1e-14 {
			t.Errorf("scale %g: norm %g", scale, got)
		}
	}
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		if Finite(Norm([]float64{1, bad, 0})) {
			t.Errorf("the norm hides %g", bad)
		}
	}
}

func BenchmarkPass(b *testing.B) {
	defer Use(Best())
	for p := Generic; p <= Best(); p++ {
		for _, s := range [][3]int{{5, 400, 20}, {5, 2500, 50}, {5, 10000, 100}, {10, 105, 2940}, {32, 90000, 300}, {5, 71000, 900}} {
			t, w, v := New(s[1], s[2]), NewAligned(s[0], s[1]), NewAligned(s[0], s[2])
			for i := range t.Data {
				t.Data[i] = 1
			}
			run := func(name string, pass func()) {
				b.Run(fmt.Sprintf("%v/%s/%dx%dx%d", p, name, s[0], s[1], s[2]), func(b *testing.B) {
					Use(p)
					for b.Loop() {
						pass()
					}
					b.ReportMetric(2*float64(s[0]*s[1]*s[2])*float64(b.N)/float64(b.Elapsed()), "Gflop/s")
				})
			}
			run("MulT", func() { MulT(w, v, t) })
			run("Mul", func() { Mul(v, w, t) })
		}
	}
}
