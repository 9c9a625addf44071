package cp

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

// mapped returns a tensor with a new value for each cell, which is given with its offset.
func mapped(t *tensor.Dense, value func(offset int, v float64) float64) *tensor.Dense {
	other := Constant(0, t.Shape()...)
	for offset, v := range t.Data() {
		other.Data()[offset] = value(offset, v)
	}
	return other
}

func isSpiked(offset int) bool { return float64(uint32(offset)*2654435761) < 0.03*(1<<32) }

func spiked(t *tensor.Dense, by float64) *tensor.Dense {
	return mapped(t, func(offset int, v float64) float64 {
		if isSpiked(offset) {
			return v + by
		}
		return v
	})
}

func TestWeightsAndOutliersInClaus(t *testing.T) {
	claus := Data(t, "claus.npy").(*tensor.Dense)
	weights := mapped(claus, func(_ int, v float64) float64 { return 1 / (1 + max(v, 0)/100) })
	if r := decompose(t, claus, 3, Options{Nonnegative: true, Weights: weights}); !r.Status.Converged() || !Near(r.F, 366316.6304, 1e-9) {
		t.Errorf("with weights: %v", r.Result)
	}
	data := spiked(claus, 1000)
	if r := decompose(t, data, 3, Options{Nonnegative: true}); !Near(RelError(claus, r.Model.at), 0.184, 5e-3) {
		t.Errorf("least squares is off by %g", RelError(claus, r.Model.at))
	}
	for seed := range uint64(3) {
		o := Options{Nonnegative: true, Loss: Huber, Threshold: 5, Seed: seed}
		if r := decompose(t, data, 3, o); !r.Status.Converged() || !Near(r.F, 9616499.027, 1e-9) {
			t.Errorf("with δ = 5: %v", r.Result)
		}
		o.Threshold = 0
		r := decompose(t, data, 3, o)
		if !r.Status.Converged() || !Near(RelError(claus, r.Model.at), 0.0261, 5e-3) {
			t.Errorf("with δ = %g: %v; off by %g", r.Threshold, r.Result, RelError(claus, r.Model.at))
		}
	}
}

func TestWeightedLossesAgreeWithPlainLoops(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		for k, shape := range shapes {
			data := withHoles(Gaussian(1, shape...), 0.2*float64(k%2))
			weights := mapped(Gaussian(2, shape...), func(_ int, v float64) float64 { return math.Exp(v) })
			for _, o := range []Options{{Weights: weights}, {Loss: Huber, Threshold: 0.7}, {Loss: Huber, Threshold: 0.7, Weights: weights}} {
				o.Init = Random
				p := Must(NewProblem(data, 1+k%4, o))
				m, want := Must(p.Model(p.Start())), 0.0
				for index := range Indices(shape) {
					r := math.Abs(data.At(index...) - m.at(index))
					loss := r * r / 2
					if o.Loss == Huber && r > o.Threshold {
						loss = o.Threshold * (r - o.Threshold/2)
					}
					if o.Weights != nil {
						loss *= weights.At(index...)
					}
					if !math.IsNaN(r) {
						want += loss
					}
				}
				if got := Must(p.Evaluate(p.Start(), nil)); math.Abs(got-want) > 1e-11*(1+want) {
					t.Errorf("%v, %s: f = %g, want %g", shape, p.kind.Name, got, want)
				}
				if want > 1e-6 {
					checkSlope(t, p, p.Start())
				}
			}
		}
	})
}

func TestWeightsOfZeroAndOneAreAMask(t *testing.T) {
	c := everyRule[5]
	data := within(c, 1, 9, 10, 11)
	holed := withHoles(data, 0.3)
	o := Options{Constraints: []Constraint{c}, Nonnegative: true}
	want := decompose(t, holed, 3, o)
	for _, unit := range []float64{1, 1e-60, 1e60} {
		o.Weights = mapped(holed, func(_ int, v float64) float64 { return map[bool]float64{false: unit}[math.IsNaN(v)] })
		if got := decompose(t, Sparse(data), 3, o); !got.Status.Converged() || !Near(got.F/unit, want.F, 1e-9) || !Near(got.RelError, want.RelError, 1e-6) {
			t.Errorf("unit %g: %v, want %v", unit, got.Result, want.Result)
		}
	}
}

func TestWeightsUndoTheUnitsOfEachSlice(t *testing.T) {
	data := within(everyRule[0], 2, 9, 10, 11)
	unit := func(offset int) float64 { return math.Pow(10, float64(offset%11%6)) }
	other := mapped(data, func(offset int, v float64) float64 { return v * unit(offset) })
	weights := mapped(data, func(offset int, _ float64) float64 { return 1 / unit(offset) / unit(offset) })
	for _, nonnegative := range []bool{false, true} {
		want, got := decompose(t, data, 3, Options{Nonnegative: nonnegative}), decompose(t, other, 3, Options{Nonnegative: nonnegative, Weights: weights})
		if !got.Status.Converged() || !Near(got.RelError, want.RelError, 1e-8) {
			t.Errorf("%v, want %v", got.Result, want.Result)
		}
	}
}

func TestHuberFindsTheSpikesWhateverTheirSize(t *testing.T) {
	clean := within(everyRule[0], 5, 14, 15, 16)
	best := decompose(t, clean, 3, Options{})
	for _, c := range []struct{ unit, spike float64 }{{1, 3}, {1e-100, 3}, {1e100, 3}, {1, -1e4}, {1, 1e30}} {
		data := withHoles(spiked(clean, c.spike), 0.05)
		floats.Scale(c.unit, data.Data())
		r := decompose(t, data, 3, Options{Loss: Huber, Starts: 2})
		off := RelError(clean, func(index []int) float64 { return r.Model.at(index) / c.unit })
		if sigmas := r.Threshold / c.unit / (0.02 * rms(clean)); !r.Status.Converged() || off > 1.02*best.RelError || math.Abs(sigmas-1.35) > 0.15 {
			t.Errorf("%v: %v; off by %g, with a threshold of %g deviations", c, r.Result, off, sigmas)
		}
		found := mapped(data, func(int, float64) float64 { return 0 })
		for _, index := range r.Outliers {
			found.Set(1, index...)
		}
		wrong := mapped(found, func(offset int, v float64) float64 {
			return math.Abs(v - map[bool]float64{true: 1}[isSpiked(offset) && !math.IsNaN(data.Data()[offset])])
		})
		if floats.Sum(wrong.Data()) > 1 {
			t.Errorf("%v: %g cells are misjudged", c, floats.Sum(wrong.Data()))
		}
	}
}

func TestHuberOnExactData(t *testing.T) {
	clean := Must(Model{Factors: UniformStart([]int{12, 13, 14}, 2, 1)}.Full())
	for _, data := range []*tensor.Dense{clean, spiked(clean, 10)} {
		if r := decompose(t, data, 2, Options{Loss: Huber}); !r.Status.Converged() || RelError(clean, r.Model.at) > 1e-5 {
			t.Errorf("%v; off by %g", r.Result, RelError(clean, r.Model.at))
		}
	}
	for _, data := range []*tensor.Dense{Constant(0, 3, 4, 5), Constant(1, 1, 1), spiked(Constant(0, 9, 9, 9), 1)} {
		if r := Must(Decompose(t.Context(), data, 2, accel.Auto{}, Options{Loss: Huber})); !(r.RelError < 1.01) || slices.ContainsFunc(r.Model.Weights, math.IsNaN) {
			t.Errorf("%v; error %g", r.Result, r.RelError)
		}
	}
}

func TestHuberTakesConstraintsAndEveryMethodWithNoAllocation(t *testing.T) {
	c := Constraint{2, Smooth, 0.01}
	data := spiked(within(c, 6, 16, 17, 18), 1)
	o := Options{Loss: Huber, Threshold: 0.02, Constraints: []Constraint{c}, Start: &Model{Factors: UniformStart(data.Shape(), 3, 6)}}
	want := decompose(t, data, 3, o)
	for _, method := range []string{"lbfgs", "ngmres", "nesterov"} {
		if r := Must(Decompose(t.Context(), data, 3, Must(accel.Parse(method)), o)); !r.Status.Converged() || !Near(r.F, want.F, 1e-9) {
			t.Errorf("%s: %v, want %v", method, r.Result, want.Result)
		}
	}
	p := Must(NewProblem(data, 3, o))
	if count := SteadyAllocations(t, optim.Problem{Objective: p, Preconditioner: p}, p.Start(), accel.Auto{}, 3, 5); count != 0 {
		t.Errorf("%d allocations", count)
	}
}

func TestHuberDoesNotTakeAllOfASparseTensorForOutliers(t *testing.T) {
	factors := UniformStart([]int{15, 16, 17}, 2, 3)
	for _, factor := range factors {
		factor.Apply(func(i, r int, v float64) float64 { return v * float64(1-min((i+r)%3, 1)) }, factor)
	}
	noise := Gaussian(1, 15, 16, 17).Data()
	data := mapped(Must(Model{Factors: factors}.Full()), func(offset int, v float64) float64 { return v * (1 + 0.05*noise[offset]) })
	got, want := decompose(t, Sparse(data), 2, Options{Loss: Huber, Starts: 3}), decompose(t, data, 2, Options{Starts: 3})
	if !got.Status.Converged() || got.RelError > 1.1*want.RelError || len(got.Outliers) > Sparse(data).Len()/5 {
		t.Errorf("%v; error %g, want %g; %d outliers", got.Result, got.RelError, want.RelError, len(got.Outliers))
	}
}
