package cp

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
)

var everyRule = []Constraint{{0, Unimodal, 0}, {1, Increasing, 0}, {2, Decreasing, 0}, {0, Orthogonal, 0}, {0, Simplex, 0}, {1, L1, 0.002}, {2, Smooth, 1}}

// eachRule runs a test for every rule, with nonnegativity and without.
func eachRule(t *testing.T, test func(t *testing.T, c Constraint, o Options)) {
	for _, c := range everyRule {
		for _, nonnegative := range []bool{false, true} {
			if c.Rule != Orthogonal || !nonnegative {
				t.Run(fmt.Sprint(c.Rule, "/nonneg=", nonnegative), func(t *testing.T) {
					test(t, c, Options{Constraints: []Constraint{c}, Nonnegative: nonnegative})
				})
			}
		}
	}
}

// violation returns how far a factor is from meeting a rule.
func violation(rule Rule, factor *mat.Dense) (worst float64) {
	rows, rank := factor.Dims()
	for r := range rank {
		column := mat.Col(nil, r, factor)
		peak := map[Rule]int{Unimodal: floats.MaxIdx(column), Increasing: rows - 1}[rule]
		for i := 1; i < rows && slices.Contains([]Rule{Unimodal, Increasing, Decreasing}, rule); i++ {
			worst = max(worst, math.Copysign(1, float64(i-peak)-0.5)*(column[i]-column[i-1]))
		}
		for s := 0; s <= r && rule == Orthogonal; s++ {
			worst = max(worst, math.Abs(floats.Dot(column, mat.Col(nil, s, factor))-float64((s+1)/(r+1))))
		}
	}
	for i := 0; i < rows && rule == Simplex; i++ {
		worst = max(worst, math.Abs(floats.Sum(factor.RawRowView(i))-1), -slices.Min(factor.RawRowView(i)))
	}
	return worst
}

// plainF is f by its definition.
func plainF(data *tensor.Dense, m Model, c Constraint) float64 {
	f := math.Pow(RelError(data, m.at)*data.Norm(), 2) / 2
	for r, s := range m.Weights { // the other columns have length 1
		a := mat.Col(nil, r, m.Factors[c.Mode])
		for i := range a {
			if c.Rule == L1 {
				f += c.Strength * data.Norm() / math.Sqrt(float64(len(a))) * s * math.Abs(a[i])
			} else if i >= 2 {
				f += c.Strength / 2 * s * s * math.Pow(a[i]-2*a[i-1]+a[i-2], 2)
			}
		}
	}
	return f
}

func TestConstrainedFitsOfClaus(t *testing.T) {
	claus := Data(t, "claus.npy").(*tensor.Dense)
	for c, want := range map[Constraint]float64{
		{1, Unimodal, 0}: 3.168403292e-4, {0, L1, 0.02}: 0.02286110076, {1, Smooth, 100}: 9.735327884e-4,
		{2, Decreasing, 0}: 0.05635613017, {0, Orthogonal, 0}: 4.764065476e-3, {0, Simplex, 0}: 6.121055921e-3,
	} {
		r := decompose(t, claus, 3, Options{Constraints: []Constraint{c}, Nonnegative: c.Rule != Orthogonal, Starts: 4})
		if got := r.F / math.Pow(claus.Norm(), 2); !r.Status.Converged() || !Near(got, want, 2e-9) {
			t.Errorf("%v: f/‖T‖² = %.10g, want %.10g; %v", c, got, want, r.Result)
		}
	}
}

// within returns a tensor of rank 3, with a little noise, whose factors overlap and meet a constraint.
func within(c Constraint, seed uint32, shape ...int) *tensor.Dense {
	factors := UniformStart(shape, 3, seed)
	for n, other := range factors {
		if n != c.Mode { // this gives the columns a congruence of about 0.9
			floats.AddConst(0.4, other.RawMatrix().Data)
		}
	}
	factor := factors[c.Mode]
	factor.Apply(func(i, r int, v float64) float64 {
		at := float64(i) / float64(shape[c.Mode]-1)
		switch c.Rule {
		case Unimodal, Smooth:
			return math.Exp(-math.Pow((at-0.35-0.15*float64(r))/0.25, 2))
		case Increasing:
			return math.Pow(at, []float64{0.4, 1, 3}[r])
		case Decreasing:
			return math.Exp(-at * []float64{1, 3, 8}[r])
		case Orthogonal:
			return math.Cos(math.Pi * float64(r) * (float64(i) + 0.5) / float64(shape[c.Mode]))
		case L1:
			return max(v-0.3, 0)
		}
		return v
	}, factor)
	for i := 0; i < shape[c.Mode] && c.Rule == Simplex; i++ {
		floats.Scale(1/floats.Sum(factor.RawRowView(i)), factor.RawRowView(i))
	}
	data := Must(Model{Factors: factors}.Full())
	floats.AddScaled(data.Data(), 0.02*rms(data), Gaussian(seed, shape...).Data())
	return data
}

func TestConstraintsHoldOnEveryFormOfData(t *testing.T) {
	eachRule(t, func(t *testing.T, c Constraint, o Options) {
		dense := within(c, 1, 12, 11, 10)
		holed := withHoles(dense, 0.3)
		o.Start = &Model{Factors: UniformStart(dense.Shape(), 3, 1)}
		var last Result
		for k, data := range []tensor.Tensor{dense, Sparse(dense), holed, listed(holed)} {
			r := decompose(t, data, 3, o)
			want := plainF([]*tensor.Dense{dense, holed}[k/2], r.Model, c)
			if !r.Status.Converged() || violation(c.Rule, r.Model.Factors[c.Mode]) > 1e-14 || !Near(r.F, want, 1e-8) || k%2 == 1 && !Near(r.F, last.F, 1e-8) {
				t.Errorf("%T: %v; want f = %g; off by %g", data, r.Result, want, violation(c.Rule, r.Model.Factors[c.Mode]))
			}
			if o.Nonnegative && slices.ContainsFunc(r.Model.Factors, func(m *mat.Dense) bool { return mat.Min(m) < 0 }) {
				t.Errorf("%T: a factor is negative", data)
			}
			last = r
		}
		Together(2, func(rank int, reducer optim.Reducer) {
			o := o
			o.Reducer = reducer
			if r := Must(Decompose(t.Context(), share(holed, c.Mode, rank, 2, false), 3, accel.Auto{}, o)); !Near(r.F, last.F, 1e-8) {
				t.Errorf("on two processes: %v, want %v", r.Result, last.Result)
			}
		})
		o.Sweep = withCore
		if r := decompose(t, holed, 3, o); !r.Status.Converged() || !Near(r.F, last.F, 1e-8) {
			t.Errorf("with a core: %v, want %v", r.Result, last.Result)
		}
	})
}

// Whatever its sweep, a converged fit has no better neighbour within the constraint.
func TestConvergedMeansStationary(t *testing.T) {
	eachRule(t, func(t *testing.T, c Constraint, o Options) {
		p := Must(NewProblem(withHoles(within(c, 2, 9, 8, 10), 0.1), 3, o))
		r := Must(p.Decompose(t.Context(), accel.Auto{}))
		for seed := range uint32(50) {
			x := floats.AddScaledTo(p.Start(), r.X, 1e-6, Gaussian(seed, 1, len(r.X)).Data())
			p.terms.Project(x)
			if f := Must(p.Evaluate(x, nil)); f < r.F-10*p.loss.Noise() {
				t.Fatalf("%v, but f is %g lower nearby", r.Result, r.F-f)
			}
		}
	})
}

func TestConstraintsDependOnNeitherUnitsNorTheOrderOfLabels(t *testing.T) {
	eachRule(t, func(t *testing.T, c Constraint, o Options) {
		data := within(c, 3, 11, 11, 11)
		o.Starts = 2
		want := decompose(t, data, 3, o)
		for _, unit := range []float64{1e-100, 1e100} {
			other, place := Constant(0, data.Shape()...), func(i int) int { return (4*i + 3) % 11 }
			labels := make([]string, 11)
			for index := range Indices(data.Shape()) {
				other.Set(unit*data.At(index...), place(index[0]), place(index[1]), place(index[2]))
				labels[place(index[0])] = fmt.Sprint(5*index[0], " nm")
			}
			o.Labels = [][]string{labels, labels, labels}
			got := decompose(t, other, 3, o)
			if !got.Status.Converged() || !Near(got.F/unit/unit, want.F, 1e-8) || !Near(got.Model.Weights[2]/unit, want.Model.Weights[2], 1e-4) {
				t.Errorf("unit %g: %v, want %v", unit, got.Result, want.Result)
			}
		}
	})
}

func TestOwnSamplesGetTheirScoresUnderEachConstraint(t *testing.T) {
	eachRule(t, func(t *testing.T, c Constraint, o Options) {
		data := within(c, 4, 10, 9, 11)
		want := decompose(t, data, 3, o).Model
		o.Start, o.Fixed = &Model{Weights: want.Weights, Factors: []*mat.Dense{nil, want.Factors[1], want.Factors[2]}}, []int{1, 2}
		r := decompose(t, data, 3, o)
		if !r.Status.Converged() || !floats.EqualApprox(r.Model.Weights, want.Weights, 1e-5) || !mat.EqualApprox(r.Model.Factors[0], want.Factors[0], 1e-5) {
			t.Errorf("%v; weights %v, want %v", r.Result, r.Model.Weights, want.Weights)
		}
		o.Start, o.Fixed = &want, nil
		if r := decompose(t, data, 3, o); r.Iterations > 3 {
			t.Errorf("from its own model: %v", r.Result)
		}
	})
}

func TestAutoTakesAFifthOfThePlainSweepsUnderEachConstraint(t *testing.T) {
	NeedSpeed(t)
	for _, c := range everyRule {
		ratio := 1.0
		for seed := range uint32(3) {
			data := within(c, 10+seed, 20, 20, 20)
			o := Options{Constraints: []Constraint{c}, Nonnegative: c.Rule != Orthogonal, Seed: uint64(seed), Sweep: ALS()}
			plain, auto := Must(Decompose(t.Context(), data, 3, optim.Plain{}, o)), decompose(t, data, 3, o)
			if !auto.Status.Converged() || auto.F > (1+1e-3)*plain.F {
				t.Errorf("%v: %v, and plain %v", c, auto.Result, plain.Result)
			}
			ratio *= math.Cbrt(float64(auto.Sweeps) / float64(plain.Sweeps))
		}
		t.Logf("%v: auto takes %.3f of the plain sweeps", c, ratio)
		if ratio > 0.2 {
			t.Fail()
		}
	}
}

func TestConstraintsAllocateNothing(t *testing.T) {
	eachRule(t, func(t *testing.T, _ Constraint, o Options) {
		o.Init = Random
		p := Must(NewProblem(withHoles(Gaussian(1, 9, 8, 10), 0.1), 4, o))
		if count := SteadyAllocations(t, optim.Problem{Objective: p, Preconditioner: p}, p.Start(), optim.Plain{}, 3, 5); count != 0 {
			t.Errorf("%d allocations", count)
		}
	})
}

func TestConstraintsOnAwkwardData(t *testing.T) {
	emptySlices := Gaussian(1, 5, 4, 6)
	for index := range Indices(emptySlices.Shape()) {
		if slices.Contains(index, 1) {
			emptySlices.Set(math.NaN(), index...)
		}
	}
	eachRule(t, func(t *testing.T, c Constraint, o Options) {
		o.Settings.MaxIterations = 300
		for _, data := range []*tensor.Dense{Constant(0, 3, 4, 5), Constant(1, 2, 3, 4), Constant(-1, 2, 1, 2), emptySlices} {
			r := Must(Decompose(t.Context(), data, 2, accel.Auto{}, o))
			if !(r.RelError <= 1+1e-9) || !(violation(c.Rule, r.Model.Factors[c.Mode]) < 1e-14) || r.Status == optim.Stalled && !fit.NoBestFit(r.WarningKinds) {
				t.Errorf("%v: %v; error %g", data.Shape(), r.Result, r.RelError)
			}
		}
	})
}

func TestDataThatIsNoMixtureIsNamed(t *testing.T) {
	o := Options{Constraints: []Constraint{{Mode: 0, Rule: Simplex}}}
	for rule, want := range map[Rule]bool{Simplex: false, Unimodal: true} {
		r := Must(Decompose(t.Context(), within(Constraint{Mode: 0, Rule: rule}, 1, 12, 9, 8), 3, accel.Auto{}, o))
		if slices.Contains(r.WarningKinds, warning.NotAMixture) != want || r.Status.Converged() == want {
			t.Errorf("on data that is %s: %v, with the warnings %q", rule, r.Result, r.Warnings)
		}
	}
}

func TestOnlySmoothnessAllowsALineSearch(t *testing.T) {
	eachRule(t, func(t *testing.T, c Constraint, o Options) {
		data := within(c, 1, 8, 9, 10)
		r, err := Decompose(t.Context(), data, 3, Must(accel.Parse("lbfgs")), o)
		if c.Rule != Smooth || o.Nonnegative {
			WantError(t, err, "line search")
			return
		}
		p := Must(NewProblem(data, 3, o))
		checkSlope(t, p, p.Start())
		if want := decompose(t, data, 3, o); err != nil || !Near(r.F, want.F, 1e-8) {
			t.Errorf("%v, want %v; %v", r.Result, want.Result, err)
		}
	})
}

func TestCombinationsAreRefusedByName(t *testing.T) {
	data := Constant(1, 4, 2, 5)
	on := func(constraints ...Constraint) []Constraint { return constraints }
	for words, o := range map[string]Options{
		"mode 3 cannot be unimodal: the modes run":   {Constraints: on(Constraint{3, Unimodal, 0})},
		"the rules are nonneg, unimodal":             {Constraints: on(Constraint{0, "convex", 0})},
		"simplex takes no strength":                  {Constraints: on(Constraint{0, Simplex, 1})},
		"its strength is -1":                         {Constraints: on(Constraint{0, L1, -1})},
		"cannot be smooth: it is unimodal too":       {Constraints: on(Constraint{0, Unimodal, 0}, Constraint{0, Smooth, 1})},
		"cannot be orthogonal: it is nonneg too":     {Constraints: on(Constraint{0, Orthogonal, 0}, Constraint{0, Nonnegative, 0})},
		"its size is 2, below the rank 3":            {Constraints: on(Constraint{1, Orthogonal, 0})},
		"does not go with simplex":                   {Constraints: on(Constraint{1, Simplex, 0}), AutoRidge: true},
		"every mode is orthogonal or simplex":        {Constraints: on(Constraint{0, Orthogonal, 0}, Constraint{1, Simplex, 0}, Constraint{2, Simplex, 0})},
		"l1: the Poisson loss takes no constraint":   {Constraints: on(Constraint{0, L1, 1}), Loss: Poisson},
		"the Poisson loss takes no weights":          {Weights: data, Loss: Poisson},
		"the least-squares loss has no threshold":    {Threshold: 1},
		"the Huber loss has no two-level sweep":      {Loss: Huber, Sweep: withCore},
		"the Huber loss needs the whole tensor":      {Loss: Huber, Reducer: new(countingReducer)},
		"the weights have shape [4 2]":               {Weights: Constant(1, 4, 2)},
		"the weight at index [0 0 0] is -1":          {Weights: Constant(-1, 4, 2, 5)},
		"every cell of the tensor is missing":        {Weights: Constant(0, 4, 2, 5)},
		"with its weights, the tensor's norm is not": {Weights: Constant(1e300, 4, 2, 5)},
	} {
		WantError(t, ErrorOf(NewProblem(data, 3, o)), words)
	}
}
