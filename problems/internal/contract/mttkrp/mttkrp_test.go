package mttkrp

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/nprand"
	"github.com/nlprec/nlprec/internal/team"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

const rank = 3

var shapes = [][]int{{7, 9}, {5, 6, 70}, {40, 1, 3}, {2, 3, 4, 5}, {3, 2, 4, 2, 3}, {20, 150, 17}, {4, 5, 140, 18}}

// term returns component r's product at a cell, without one mode's factor.
func term(factors []kernel.Mat, index []int, r, without int) float64 {
	product := 1.0
	for mode, i := range index {
		if mode != without {
			product *= factors[mode].Row(r)[i]
		}
	}
	return product
}

func cell(factors []kernel.Mat, index []int) (sum float64) {
	for r := range rank {
		sum += term(factors, index, r, -1)
	}
	return sum
}

func plainMTTKRP(t *tensor.Dense, factors []kernel.Mat, mode int) kernel.Mat {
	want := kernel.New(rank, t.Shape()[mode])
	for index := range Indices(t.Shape()) {
		for r := range rank {
			want.Row(r)[index[mode]] += t.At(index...) * term(factors, index, r, mode)
		}
	}
	return want
}

// eachForm runs a test on a dense and a sparse tensor of each shape, with a source of points.
func eachForm(test func(t *tensor.Dense, c Contractor, l contract.Layout, draw func() []float64)) {
	for _, shape := range shapes {
		data, rng := Gaussian(1, shape...), nprand.New(2)
		l := Must(contract.NewLayout(shape, slices.Repeat([]int{rank}, len(shape))))
		for _, form := range []tensor.Tensor{data, Sparse(data)} {
			threads := team.New(0)
			test(data, Must(New(Must(contract.Inspect(form, threads)), l, threads)), l, func() []float64 { return nprand.Draw(l.Len(), rng.Normal) })
		}
	}
}

func TestMTTKRPMatchesPlainLoops(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		eachForm(func(data *tensor.Dense, c Contractor, l contract.Layout, draw func() []float64) {
			ones := kernel.View(len(l.Shape), rank, slices.Repeat([]float64{1}, rank*len(l.Shape)))
			a, b := draw(), draw()
			between := floats.AddScaledTo(make([]float64, len(a)), a, 0.25, floats.SubTo(make([]float64, len(a)), b, a))
			for k, x := range [][]float64{a, b, between, a, draw()} { // the memo may serve the third and fourth
				if k < 2 {
					c.Swept(x, ones)
				}
				for mode, size := range l.Shape {
					got := kernel.New(rank, size)
					if c.MTTKRP(got, mode, x); !floats.EqualApprox(got.Data, plainMTTKRP(data, l.Factors(x), mode).Data, 1e-11) {
						t.Errorf("%T of shape %v: point %d is wrong in mode %d", c, l.Shape, k, mode)
					}
				}
			}
		})
	})
}

func TestAlongMatchesPlainLoops(t *testing.T) {
	eachForm(func(data *tensor.Dense, c Contractor, l contract.Layout, draw func() []float64) {
		inner := func(x []float64) float64 {
			return floats.Dot(plainMTTKRP(data, l.Factors(x), 0).Data, l.Factor(x, 0).Data)
		}
		x, dir, coefficients := draw(), draw(), make([]float64, len(l.Shape)+1)
		c.Along(coefficients, x, dir)
		for _, step := range []float64{-1, 0.3, 2} {
			got := inner(x)
			for k := 1; k < len(coefficients); k++ {
				got += coefficients[k] * math.Pow(step, float64(k))
			}
			if want := inner(floats.AddScaledTo(make([]float64, len(x)), x, step, dir)); !Near(got, want, 1e-10) {
				t.Errorf("%T of shape %v at %g: %v, want %v", c, l.Shape, step, got, want)
			}
		}
	})
}

func TestMisfitsMatchPlainLoops(t *testing.T) {
	eachForm(func(data *tensor.Dense, _ Contractor, l contract.Layout, draw func() []float64) {
		factors := l.Factors(draw())
		want := math.Pow(data.Norm()*RelError(data, func(index []int) float64 { return cell(factors, index) }), 2)
		if dense, sparse := contract.Misfit(contract.Data{Cells: data.Data()}, Cells(factors)), SparseMisfit(Sparse(data), factors); !Near(dense, want, 1e-12) || !Near(sparse, want, 1e-12) {
			t.Errorf("shape %v: %v and %v, want %v", l.Shape, dense, sparse, want)
		}
	})
}

func TestAWalkVisitsEachCellOnce(t *testing.T) {
	for _, shape := range append(slices.Clip(shapes), []int{50, 50, 50}, []int{5, 201, 61}, []int{3, 1, 5000}, []int{300, 7, 40}) {
		l := Must(contract.NewLayout(shape, slices.Repeat([]int{rank}, len(shape))))
		x, got := nprand.Draw(l.Len(), nprand.New(2).Normal), Constant(0, shape...)
		visited := NewWalk(l, team.New(0)).Sum(x, func(offset int, model []float64) float64 {
			floats.Add(got.Data()[offset:][:len(model)], model)
			return float64(len(model))
		})
		factors := l.Factors(x)
		for index := range Indices(shape) {
			if int(visited) != len(got.Data()) || math.Abs(got.At(index...)-cell(factors, index)) > 1e-12 {
				t.Fatalf("shape %v: %v cells were visited, and that at %v is %v", shape, visited, index, got.At(index...))
			}
		}
	}
}

func TestEachSlicesGramMatchesPlainLoops(t *testing.T) {
	for _, share := range []float64{0.2, 0.8} {
		data, rng, threads := Gaussian(1, 4, 30, 25), nprand.New(3), team.New(1)
		for i := range data.Data() {
			if rng.Uniform() < share {
				data.Data()[i] = math.NaN()
			}
		}
		l := Must(contract.NewLayout(data.Shape(), []int{rank, rank, rank}))
		x, grams := nprand.Draw(l.Len(), rng.Normal), Must(NewSliceGrams(Must(contract.Inspect(data, threads)), l, threads))
		for mode := range l.Shape {
			got, want, full := kernel.New(rank, rank), kernel.New(rank, rank), kernel.New(rank, rank)
			for index := range Indices(l.Shape) {
				for k := 0; k < rank*rank && index[mode] == 2; k++ {
					product := term(l.Factors(x), index, k/rank, mode) * term(l.Factors(x), index, k%rank, mode)
					if full.Data[k] += product; !math.IsNaN(data.At(index...)) {
						want.Data[k] += product
					}
				}
			}
			if grams.Gram(got, full, mode, 2, x, 0); !floats.EqualApprox(got.Data, want.Data, 1e-11) {
				t.Errorf("mode %d with %g missing: %v, want %v", mode, share, got.Data, want.Data)
			}
		}
	}
}
