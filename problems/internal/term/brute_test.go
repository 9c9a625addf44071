package term

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
)

// eachSmallCase gives a target and weights of each length up to 7, with and without nonnegativity.
func eachSmallCase(test func(m Mode, target, weights []float64)) {
	for seed := range uint32(140) {
		size := 1 + int(seed%7)
		target, weights := gaussian(seed, 1, size).Data, gaussian(1000+seed, 1, size).Data
		for i, v := range weights {
			weights[i] = math.Exp(2 * v)
		}
		test(modeOf(1, size, seed%2 == 0), target, weights)
	}
}

func misfit(x, target, weights []float64) (sum float64) {
	for i, v := range x {
		sum += weights[i] * (v - target[i]) * (v - target[i]) / 2
	}
	return sum
}

// cheapest tries a candidate for each subset of so many items. Nil is one that is not allowed.
func cheapest(items int, candidate func(has func(i int) bool) []float64, cost func(x []float64) float64) (best []float64) {
	for subset := range 1 << items {
		if x := candidate(func(i int) bool { return subset>>i&1 == 1 }); x != nil && (best == nil || cost(x) < cost(best)) {
			best = x
		}
	}
	return best
}

func TestShapesAgreeWithTheBestOfAllPoolings(t *testing.T) {
	falls := func(x []float64) bool { return slices.IsSorted(floats.ScaleTo(make([]float64, len(x)), -1, x)) }
	peaks := func(x []float64) bool { return slices.IsSorted(x[:floats.MaxIdx(x)]) && falls(x[floats.MaxIdx(x):]) }
	eachSmallCase(func(m Mode, target, weights []float64) {
		for name, c := range map[string]struct {
			columns *columns
			allows  func([]float64) bool
		}{
			"increasing": {NewIncreasing(m).(*monotone).columns, slices.IsSorted[[]float64]},
			"decreasing": {NewDecreasing(m).(*monotone).columns, falls},
			"unimodal":   {NewUnimodal(m).(*unimodal).columns, peaks},
		} {
			size := len(target)
			want := cheapest(size-1, func(endsAt func(int) bool) (x []float64) {
				for end := 1; end <= size; end++ {
					if start := len(x); end == size || endsAt(end-1) {
						mean := floats.Dot(weights[start:end], target[start:end]) / floats.Sum(weights[start:end])
						if m.Nonnegative {
							mean = max(mean, 0)
						}
						x = append(x, slices.Repeat([]float64{mean}, end-start)...)
					}
				}
				return map[bool][]float64{true: x}[c.allows(x)]
			}, func(x []float64) float64 { return misfit(x, target, weights) })
			got, ones := make([]float64, size), slices.Repeat([]float64{1}, size)
			c.columns.step(0, got, floats.MulTo(make([]float64, size), weights, target), make([]float64, size), floats.DivTo(ones, ones, weights))
			if !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("%s of %v: %v, want %v", name, target, got, want)
			}
		}
	})
}

func TestTheSimplexAgreesWithTheBestOfAllFaces(t *testing.T) {
	eachSmallCase(func(_ Mode, target, _ []float64) {
		want := cheapest(len(target), func(has func(int) bool) []float64 {
			x, on := make([]float64, len(target)), make([]float64, len(target))
			for i, v := range target {
				if has(i) {
					x[i], on[i] = v, 1
				}
			}
			floats.AddScaled(x, (1-floats.Sum(x))/floats.Sum(on), on)
			return map[bool][]float64{true: x}[slices.Min(x) >= 0]
		}, func(x []float64) float64 { return floats.Distance(x, target, 2) })
		if got := projected(NewSimplex(modeOf(len(target), 1, true)), kernel.View(len(target), 1, target), 1); !floats.EqualApprox(got.Data, want, 1e-14) {
			t.Errorf("%v: %v, want %v", target, got.Data, want)
		}
	})
}

func TestOrthogonalAgreesWithTheSVD(t *testing.T) {
	for seed := range uint32(20) {
		rank, size := 1+int(seed%4), 4+int(seed%3)
		m := gaussian(seed, rank, size)
		var svd mat.SVD
		var u, v, want mat.Dense
		svd.Factorize(mat.NewDense(rank, size, m.Data), mat.SVDThin)
		svd.UTo(&u)
		svd.VTo(&v)
		want.Mul(&u, v.T())
		if got := projected(NewOrthogonal(modeOf(rank, size, false)), m, 1); !floats.EqualApprox(got.Data, want.RawMatrix().Data, 1e-12) {
			t.Errorf("%v, want %v", got.Data, want.RawMatrix().Data)
		}
	}
}

func TestL1AgreesWithTheBestOfAllSigns(t *testing.T) {
	eachSmallCase(func(m Mode, target, _ []float64) {
		size, ones := len(target), slices.Repeat([]float64{1}, len(target))
		e := equationsAt(kernel.New(1, size), kernel.Vector(target))
		e.Normal.Data[0] = 1
		err := NewL1(m).Update(e)
		for i := range target {
			want := cheapest(2, func(has func(int) bool) []float64 {
				x := map[[2]bool]float64{{true, false}: target[i] - m.Strength, {false, true}: target[i] + m.Strength}[[2]bool{has(0), has(1)}]
				return map[bool][]float64{true: {x}}[x >= 0 || !m.Nonnegative]
			}, func(x []float64) float64 { return misfit(x, target[i:], ones) + m.Strength*math.Abs(x[0]) })
			if err != nil || math.Abs(e.Factor.Data[i]-want[0]) > 1e-14 {
				t.Errorf("%g goes to %g, want %g; %v", target[i], e.Factor.Data[i], want[0], err)
			}
		}
	})
}

func TestSmoothAgreesWithTheBestOfAllActiveSets(t *testing.T) {
	eachSmallCase(func(m Mode, target, weights []float64) {
		const stiffness = 3
		size := len(target)
		bends := mat.NewDense(size, size, nil)
		for k := range size - 2 {
			copy(bends.RawRowView(k)[k:], []float64{1, -2, 1})
		}
		var penalty mat.Dense
		penalty.Mul(bends.T(), bends)
		want := cheapest(size, func(isZero func(int) bool) []float64 {
			a, x := mat.NewDense(size, size, nil), mat.NewVecDense(size, floats.MulTo(make([]float64, size), weights, target))
			for i := range size {
				if isZero(i) {
					x.SetVec(i, 0)
				} else {
					floats.ScaleTo(a.RawRowView(i), stiffness, penalty.RawRowView(i))
				}
				a.Set(i, i, a.At(i, i)+weights[i])
			}
			err := x.SolveVec(a, x)
			return map[bool][]float64{true: x.RawVector().Data}[err == nil && (mat.Min(x) > -1e-13 || !m.Nonnegative)]
		}, func(x []float64) float64 {
			v := mat.NewVecDense(size, x)
			return misfit(x, target, weights) + stiffness/2.0*mat.Inner(v, &penalty, v)
		})
		c, got := NewSmooth(m).(*smooth), slices.Repeat([]float64{1}, size)
		c.stiffnesses[0] = stiffness
		for range 2 * size {
			c.fit(0, got, target, weights)
		}
		if !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("%v: %v, want %v", target, got, want)
		}
	})
}

func TestAPenaltysCurvatureIsItsSlopeInTheOtherModes(t *testing.T) {
	m := modeOf(2, 5, false)
	for _, c := range []Constraint{NewL1(m), NewSmooth(m)} {
		const h = 1e-6
		p, x, diagonal := c.(Penalty), gaussian(1, 1, 12).Data, make([]float64, 2)
		p.AddCurvature(diagonal, 1, x)
		at := func(step float64) float64 { return p.Value(append(x[:11:11], x[11]+step)) }
		parabola := (diagonal[0]*x[10]*x[10] + diagonal[1]*x[11]*x[11]) / 2
		if !Near(diagonal[1]*x[11], (at(h)-at(-h))/(2*h), 1e-7) || !Near(parabola+p.Remainder(1, x), p.Value(x), 1e-14) {
			t.Errorf("%T has the curvature %v", c, diagonal)
		}
	}
}
