package cp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor"
)

// A nursery makes tensors of a known rank.
type nursery struct{ *rand.Rand }

func (g nursery) between(low, high float64) float64 { return low + (high-low)*g.Float64() }
func (g nursery) size(low, high int) int            { return low + g.IntN(high-low+1) }
func (g nursery) cube() []int                       { return []int{g.size(8, 20), g.size(8, 15), g.size(8, 15)} }

// grow returns a tensor whose components have sizes from 1 to 3, and columns from a source.
func (g nursery) grow(shape []int, rank int, column func(size, r int) []float64) *tensor.Dense {
	var m Model
	for range rank {
		m.Weights = append(m.Weights, g.between(1, 3))
	}
	for _, size := range shape {
		factor := mat.NewDense(size, rank, nil)
		for r := range rank {
			values := column(size, r)
			floats.Scale(1/floats.Norm(values, 2), values)
			factor.SetCol(r, values)
		}
		m.Factors = append(m.Factors, factor)
	}
	return Must(m.Full())
}

func entries(draw func() float64) func(size, r int) []float64 {
	return func(size, _ int) (column []float64) {
		for range size {
			column = append(column, draw())
		}
		return column
	}
}

func (g nursery) normal(shape []int, rank int) *tensor.Dense {
	return g.grow(shape, rank, entries(g.NormFloat64))
}

func (g nursery) skewed(shape []int, rank int) *tensor.Dense {
	return g.grow(shape, rank, entries(g.ExpFloat64))
}

// peak is one of a row of bell curves, each about a standard deviation from the next.
func (g nursery) peak(size, r int) (column []float64) {
	const width = 0.12
	centre := 0.25 + 0.15*float64(r) + g.between(-0.02, 0.02)
	for i := range size {
		column = append(column, math.Exp(-math.Pow((float64(i)/float64(size)-centre)/width, 2)/2))
	}
	return column
}

func rms(t *tensor.Dense) float64 { return t.Norm() / math.Sqrt(float64(len(t.Data()))) }

// noisy adds normal noise, whose norm is a share of the data's between two bounds.
func (g nursery) noisy(t *tensor.Dense, low, high float64) *tensor.Dense {
	spread := g.between(low, high) * rms(t)
	for i := range t.Data() {
		t.Data()[i] += spread * g.NormFloat64()
	}
	return t
}

// spiked moves some cells by a multiple of the typical cell between two bounds.
func (g nursery) spiked(t *tensor.Dense, count int, low, high float64) *tensor.Dense {
	typical := rms(t)
	for range count {
		t.Data()[g.IntN(len(t.Data()))] += math.Copysign(g.between(low, high)*typical, g.NormFloat64())
	}
	return t
}

// counted draws counts with a mean between two bounds.
func (g nursery) counted(t *tensor.Dense, low, high float64) *tensor.Dense {
	scale := g.between(low, high) * float64(len(t.Data())) / floats.Sum(t.Data())
	for i, v := range t.Data() {
		t.Data()[i] = distuv.Poisson{Lambda: scale * v, Src: g}.Rand()
	}
	return t
}

func (g nursery) noise(shape []int, draw func() float64) *tensor.Dense {
	t := Constant(0, shape...)
	copy(t.Data(), entries(draw)(len(t.Data()), 0))
	return t
}

// The kinds have a rank from 1 to their highest. Those with none are pure noise.
var plantedKinds = []struct {
	name    string
	highest int
	options Options
	plant   func(g nursery, rank int) tensor.Tensor
}{
	{"plain", 4, Options{}, func(g nursery, rank int) tensor.Tensor { return g.noisy(g.normal(g.cube(), rank), 0.01, 0.5) }},
	{"exact", 4, Options{}, func(g nursery, rank int) tensor.Tensor { return g.skewed(g.cube(), rank) }},
	{"four modes", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		return g.noisy(g.normal([]int{g.size(6, 12), g.size(5, 8), g.size(4, 6), g.size(4, 6)}, rank), 0.01, 0.5)
	}},
	{"nonnegative", 4, Options{Nonnegative: true}, func(g nursery, rank int) tensor.Tensor { return g.noisy(g.skewed(g.cube(), rank), 0.01, 0.2) }},
	{"matrix", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		return g.noisy(g.normal([]int{g.size(20, 60), g.size(12, 30)}, rank), 0.01, 0.3)
	}},
	{"narrow matrix", 3, Options{}, func(g nursery, rank int) tensor.Tensor {
		return g.noisy(g.normal([]int{g.size(30, 60), g.size(6, 10)}, rank), 0.01, 0.15)
	}},
	{"thin", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		shape := []int{g.size(2, 4), g.size(12, 30), g.size(8, 20)}
		g.Shuffle(len(shape), func(i, j int) { shape[i], shape[j] = shape[j], shape[i] })
		return g.noisy(g.normal(shape, rank), 0.01, 0.3)
	}},
	{"collinear", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		t, _, _, _ := Collinear{Shape: g.cube(), Rank: rank, Congruence: g.between(0.7, 0.9), Seed: g.Uint32()}.Generate()
		return g.noisy(t, 0.005, 0.04)
	}},
	{"overlapping peaks", 4, Options{Nonnegative: true}, func(g nursery, rank int) tensor.Tensor {
		samples := g.size(6, 12)
		return g.noisy(g.grow([]int{samples, g.size(15, 25), g.size(13, 16)}, rank, func(size, r int) []float64 {
			if size == samples {
				return entries(g.Float64)(size, r)
			}
			return g.peak(size, r)
		}), 0.01, 0.1)
	}},
	{"counts", 4, Options{Loss: Poisson}, func(g nursery, rank int) tensor.Tensor { return g.counted(g.skewed(g.cube(), rank), 2, 20) }},
	{"sparse counts", 4, Options{Loss: Poisson}, func(g nursery, rank int) tensor.Tensor {
		rates := g.grow([]int{g.size(15, 25), g.size(15, 20), g.size(10, 15)}, rank, entries(func() float64 { return math.Pow(g.Float64(), 4) }))
		return Sparse(g.counted(rates, 0.2, 1))
	}},
	{"counts by least squares", 4, Options{Nonnegative: true}, func(g nursery, rank int) tensor.Tensor {
		return g.counted(g.skewed(g.cube(), rank), 5, 50)
	}},
	{"one outlier", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		size := 5 * math.Pow(200, g.Float64())
		return g.spiked(g.noisy(g.normal(g.cube(), rank), 0.01, 0.3), 1, size, size)
	}},
	{"many outliers", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		t := g.noisy(g.normal(g.cube(), rank), 0.01, 0.3)
		return g.spiked(t, len(t.Data())/100, 3, 30)
	}},
	{"outliers everywhere", 4, Options{Loss: Huber}, func(g nursery, rank int) tensor.Tensor {
		t := g.noisy(g.normal(g.cube(), rank), 0.01, 0.3)
		return g.spiked(t, len(t.Data())/20, 3, 30)
	}},
	{"matrix with an outlier", 3, Options{}, func(g nursery, rank int) tensor.Tensor {
		return g.spiked(g.noisy(g.normal([]int{g.size(20, 60), g.size(10, 20)}, rank), 0.01, 0.2), 1, 3, 30)
	}},
	{"holes", 4, Options{}, func(g nursery, rank int) tensor.Tensor {
		return observe(g.noisy(g.normal(g.cube(), rank), 0.01, 0.3), g.between(0.3, 0.9), g.Rand)
	}},
	{"few cells", 3, Options{}, func(g nursery, rank int) tensor.Tensor {
		return listed(observe(g.noisy(g.normal([]int{25, 20, 20}, rank), 0.01, 0.2), g.between(0.1, 0.2), g.Rand))
	}},
	{"noise", 0, Options{}, func(g nursery, _ int) tensor.Tensor {
		return g.noise(g.cube(), []func() float64{g.NormFloat64, g.Float64, distuv.StudentsT{Sigma: 1, Nu: 3, Src: g}.Rand}[g.IntN(3)])
	}},
	{"noise in a matrix", 0, Options{}, func(g nursery, _ int) tensor.Tensor {
		return g.noise([]int{g.size(10, 60), g.size(4, 20)}, []func() float64{g.NormFloat64, g.Float64}[g.IntN(2)])
	}},
	{"noise with holes", 0, Options{}, func(g nursery, _ int) tensor.Tensor {
		return observe(g.noise(g.cube(), g.NormFloat64), g.between(0.1, 0.7), g.Rand)
	}},
	{"sparse noise", 0, Options{}, func(g nursery, _ int) tensor.Tensor { return Sparse(g.counted(Constant(1, 30, 25, 20), 0.003, 0.05)) }},
	{"noise in counts", 0, Options{Loss: Poisson}, func(g nursery, _ int) tensor.Tensor { return g.counted(Constant(1, g.cube()...), 0.2, 10) }},
}

// With -seeds, this gives the table in docs/trust.md.
func TestSurveyOnEachKind(t *testing.T) {
	NeedSpeed(t)
	for _, kind := range plantedKinds {
		t.Run(kind.name, func(t *testing.T) {
			var right, low, high int
			for seed, rng := range seeded(1) {
				rank := min(kind.highest, 1+int(seed+1)%max(kind.highest, 1))
				o, highest := kind.options, 6
				if *seedCount == 0 {
					highest, o.Starts, o.Settings.MaxIterations = rank+1, 2, 200
				}
				o.Threads = 1
				data := kind.plant(nursery{rng}, rank)
				s := Must(SurveyRanks(t.Context(), data, []int{1, 2, 3, 4, 5, 6}[:highest], accel.Auto{}, o, nil))
				switch {
				case s.Suggested == rank:
					right++
					continue
				case s.Suggested < rank:
					low++
				default:
					high++
				}
				t.Logf("seed %d, shape %v, rank %d, %d wild cells: %s", seed, data.Shape(), rank, len(s.WildCells), s.Reason)
			}
			t.Logf("right %d, too low %d, too high %d", right, low, high)
			if right < 9*(low+high) || kind.highest == 0 && high > 0 {
				t.Error("want nine in ten right, and no rank in noise")
			}
		})
	}
}
