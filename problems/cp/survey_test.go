package cp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/survey"
	"github.com/nlprec/nlprec/tensor"
)

func surveyUpTo(t *testing.T, data tensor.Tensor, highest int) Survey {
	return Must(SurveyRanks(t.Context(), data, []int{1, 2, 3, 4, 5, 6}[:highest], accel.Auto{}, Options{Starts: 4, Settings: optim.Settings{MaxIterations: 300}}, nil))
}

func TestSurveyFindsThePlantedRank(t *testing.T) {
	NeedSpeed(t)
	const tensors = 30
	right := 0
	for seed := range uint32(tensors) {
		rng := rand.New(rand.NewPCG(uint64(seed), 41))
		c := Collinear{Shape: []int{8 + rng.IntN(12), 8 + rng.IntN(8), 8 + rng.IntN(8)}, Rank: 1 + rng.IntN(4), Seed: seed}
		if seed%3 == 0 {
			c.Shape = []int{9, 7, 6, 5 + rng.IntN(3)}
		}
		c.Congruence = []float64{0, 0.5, 0.9}[rng.IntN(3)]
		c.Noise = 5 * (1 - c.Congruence) * (1 - c.Congruence) * rng.Float64()
		data, _, _, _ := c.Generate()
		for i := range data.Data() {
			if seed%2 == 0 && rng.Float64() < 0.25 {
				data.Data()[i] = math.NaN()
			}
		}
		if s := surveyUpTo(t, data, c.Rank+2); s.Suggested == c.Rank {
			right++
		} else {
			t.Logf("%+v: %s", c, s.Reason)
		}
	}
	if right < 0.9*tensors {
		t.Errorf("%d of %d ranks are right", right, tensors)
	}
}

func TestSurveySuggestsNoRankForNoise(t *testing.T) {
	for seed := range uint32(4) {
		data := Gaussian(seed, 9, 12, 10)
		floats.AddConst(float64(seed%2)*5, data.Data())
		if s := surveyUpTo(t, data, 2); s.Suggested != 0 {
			t.Errorf("seed %d: %s", seed, s.Reason)
		}
	}
}

func TestNoFoldIsSeenByItsFit(t *testing.T) {
	data := withHoles(Gaussian(1, 9, 10, 11), 0.2)
	fitFirstFold := func() (cells []float64, _ *survey.Fold) {
		d, m, _ := (&surveyed{a: accel.Auto{}, options: Options{AutoRidge: true, Settings: optim.Settings{MaxIterations: 200}}}).prepare(t.Context(), data, 2)
		s := Must(survey.New(t.Context(), d, []int{2}, m))
		guess := Must(s.FitFold(t.Context(), 0, 2)).Guess
		for index := range Indices(data.Shape()) {
			cells = append(cells, guess(index))
		}
		return cells, s.Folds[0]
	}
	before, f := fitFirstFold()
	for index := range slices.Chunk(f.Indices, 3) {
		data.Set(1-data.At(index...), index...)
	}
	if after, g := fitFirstFold(); !slices.Equal(before, after) || f.Mean != g.Mean || slices.Equal(f.Values, g.Values) {
		t.Error("the fit depends on the cells that judge it")
	}
}

// rearranged returns the data times a unit, with its modes and slices shuffled, and where a cell has gone.
func rearranged(data *tensor.Dense, unit float64, rng *rand.Rand) (other *tensor.Dense, move func(index []int) []int) {
	modes := rng.Perm(len(data.Shape()))
	var shape []int
	var places [][]int
	for _, n := range modes {
		shape, places = append(shape, data.Shape()[n]), append(places, rng.Perm(data.Shape()[n]))
	}
	move = func(index []int) (moved []int) {
		for k, n := range modes {
			moved = append(moved, places[k][index[n]])
		}
		return moved
	}
	other = Constant(0, shape...)
	for index := range Indices(data.Shape()) {
		other.Set(unit*data.At(index...), move(index)...)
	}
	return other, move
}

func TestSurveyIsTheSameInAnyUnitsOrderAndForm(t *testing.T) {
	NeedSpeed(t)
	for seed, rng := range seeded(2) {
		g, rank, wild := nursery{rng}, 2+int(seed%2), []int{3, 1, 4}
		data := g.noisy(g.normal(g.cube(), rank), 0.05, 0.3)
		data.Set(40*rms(data), wild...)
		want := surveyUpTo(t, data, rank+1)
		for unit, form := range map[float64]func(*tensor.Dense) tensor.Tensor{
			1e-100: func(d *tensor.Dense) tensor.Tensor { return d },
			-1:     func(d *tensor.Dense) tensor.Tensor { return Sparse(d) },
			1e100:  func(d *tensor.Dense) tensor.Tensor { return listed(d) },
		} {
			other, move := rearranged(data, unit, rand.New(rand.NewPCG(seed, math.Float64bits(unit))))
			got := surveyUpTo(t, form(other), rank+1)
			if got.Suggested != rank || want.Suggested != rank || len(got.WildCells) != 1 || !slices.Equal(got.WildCells[0], move(wild)) {
				t.Errorf("seed %d, unit %g: wild cells %v. %s", seed, unit, got.WildCells, got.Reason)
			}
			if a, b := got.Ranks[rank-1], want.Ranks[rank-1]; !Near(a.RelError, b.RelError, 1e-6) || !Near(a.HeldOutError, b.HeldOutError, 0.1) {
				t.Errorf("seed %d, unit %g: errors %g and %g, want %g and %g", seed, unit, a.RelError, a.HeldOutError, b.RelError, b.HeldOutError)
			}
		}
	}
}

func TestOneWildCellDoesNotHideAnother(t *testing.T) {
	data, _ := lowRank(1, 9, 10, 11)
	data.Set(20*rms(data), 1, 2, 3)
	data.Set(1e36, 4, 5, 6)
	if s := surveyUpTo(t, data, 4); s.Suggested != 3 || !slices.EqualFunc(s.WildCells, [][]int{{1, 2, 3}, {4, 5, 6}}, slices.Equal) {
		t.Errorf("wild cells %v. %s", s.WildCells, s.Reason)
	}
}

func TestSurveyOfAlmostNothing(t *testing.T) {
	for _, data := range []*tensor.Dense{Constant(0, 3, 4), Constant(2, 1, 1), Gaussian(1, 1, 2), Gaussian(1, 2, 2, 2), withHoles(Gaussian(1, 12, 3, 2), 0.99)} {
		for _, form := range []tensor.Tensor{data, listed(data)} {
			if s := surveyUpTo(t, form, 3); s.Suggested > 1 || len(s.WildCells) > 0 || len(s.Ranks) != 3 {
				t.Errorf("%T of shape %v: wild cells %v. %s", form, data.Shape(), s.WildCells, s.Reason)
			}
		}
	}
	if s := surveyUpTo(t, Sparse(Constant(0, 12, 4, 5)), 2); s.Suggested > 1 {
		t.Error(s.Reason)
	}
}

func TestSurveyOfClaus(t *testing.T) {
	if s := surveyUpTo(t, Data(t, "claus.npy"), 6); s.Suggested != 3 || !math.IsNaN(s.Ranks[2].SplitHalf) {
		t.Error(s.Reason)
	}
}

func TestSurveyKeepsSparseDataSparse(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	block := planted([]int{24, 12, 12}, 2, rng.NormFloat64)
	var indices []int
	for index := range Indices(block.Shape()) {
		indices = append(indices, index...)
	}
	data := Must(tensor.NewSparse([]int{2000, 2000, 2000}, indices, block.Data())) // 64 GB if dense
	s := surveyUpTo(t, data, 3)
	if f := s.Ranks[1]; s.Suggested != 2 || f.HeldOutError > 1e-6 || f.SplitHalf < 0.999 || !Near(s.Ranks[0].HeldOutError, s.Ranks[0].RelError, 0.3) {
		t.Errorf("%s: held-out errors %g and %g, split-half %g", s.Reason, s.Ranks[0].HeldOutError, f.HeldOutError, f.SplitHalf)
	}
}

func TestInfluenceAgainstPlainLoops(t *testing.T) {
	data, _ := lowRank(1, 7, 8, 9)
	data.Set(0.5, 2, 5, 1)
	m := decompose(t, data, 3, Options{}).Model
	misfits := make([]float64, 8)
	for index := range Indices(data.Shape()) {
		misfits[index[1]] += math.Pow(data.At(index...)-m.at(index), 2)
	}
	floats.Scale(1/floats.Sum(misfits), misfits)
	var inverse, hat mat.Dense
	if err := inverse.Solve(m.Factors[1], mat.NewDiagDense(8, slices.Repeat([]float64{1}, 8))); err != nil {
		t.Fatal(err)
	}
	hat.Mul(m.Factors[1], &inverse)
	for _, form := range []tensor.Tensor{data, Sparse(data)} {
		shares, leverages, err := Influence(form, m, 1)
		for i := range misfits {
			if err != nil || !Near(shares[i], misfits[i], 1e-9) || !Near(leverages[i], hat.At(i, i), 1e-9) {
				t.Fatalf("%T, slice %d: %v, %v, %v", form, i, shares, leverages, err)
			}
		}
	}
	_, _, err := Influence(data, m, 3)
	WantError(t, err, "mode 3")
}
