package iterations

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

func solved(name string, size int) (Problem, []float64) {
	p := Must(family(name).New(size, 3))
	return p, p.Answer()
}

// replay gives the draws of a problem from solved.
func replay() *rand.Rand { return rand.New(rand.NewPCG(3, stream)) }

func TestUnwantedFixedPointsAreWrong(t *testing.T) {
	withoutLargest := func(p Problem) []float64 {
		p.Start[floats.MaxIdx(p.Answer())] = 0
		return p.model.finish(p.Start)
	}
	for name, find := range map[string]func(Problem) []float64{
		"npmle-em": withoutLargest, "richardson-lucy": withoutLargest, "blahut-arimoto": withoutLargest,
		"ising-mf":  func(p Problem) []float64 { return make([]float64, len(p.Start)) },
		"gmm-em":    func(p Problem) []float64 { return sweep(p, []float64{1, 1, 1, 0, 0, 0, 1, 1, 1}) }, // three equal components
		"weiszfeld": func(Problem) []float64 { return draw(3, replay().NormFloat64) },                    // the first site
		"power-iter": func(p Problem) []float64 { // the second eigenvector
			floats.AddScaled(p.Start, -floats.Dot(p.Start, p.Answer()), p.Answer())
			for range 500 {
				p.Start = sweep(p, p.Start)
				floats.AddScaled(p.Start, -floats.Dot(p.Start, p.Answer()), p.Answer())
			}
			return p.model.finish(p.Start)
		},
		"heq-0.99": func(p Problem) []float64 { // the other root for the mean of H
			x := p.Start
			for range 1000 {
				floats.Scale(2/0.99*(1+math.Sqrt(1-0.99))*float64(len(x))/floats.Sum(x), x)
				x = sweep(p, x)
			}
			return x
		},
	} {
		p, _ := solved(name, 0)
		x := find(p)
		if step := floats.Distance(sweep(p, x), x, 2); !(step <= p.StepTol) || p.Right(x) {
			t.Errorf("%s: the step is %g, and Right says %t", name, step, p.Right(x))
		}
	}
}

func TestAnEqualMinimumIsRight(t *testing.T) {
	for _, name := range []string{"ising-mf", "power-iter", "smacof"} {
		p, x := solved(name, 0)
		if floats.Scale(-1, x); !p.Right(x) {
			t.Errorf("%s refuses the mirror image of its answer", name)
		}
	}
}

func TestGradientsVanishAtTheAnswer(t *testing.T) {
	for _, f := range All() {
		if p := Must(f.New(0, 3)); hasGradient(p) {
			grad, bound := make([]float64, len(p.Start)), 1e-6
			if f.Name == "y-cloth" {
				bound = 1e-5 // its gradient is thousands of times its step
			}
			if Must(p.Objective.Evaluate(p.Answer(), grad)); !(floats.Norm(grad, 2) < bound) {
				t.Errorf("%s: the gradient's norm is %g", f.Name, floats.Norm(grad, 2))
			}
		}
	}
}

// For a convex f, possibly with kinks or bounds, no move along an axis may descend.
func TestNoAxisLeadsDownFromTheAnswer(t *testing.T) {
	for _, name := range []string{"npmle-em", "lasso-ista", "richardson-lucy", "blahut-arimoto", "soft-impute"} {
		p, x := solved(name, 0)
		least := value(p, x)
		for i, v := range x {
			for _, h := range []float64{1e-4, -1e-4} {
				if x[i] = v + h; value(p, x) < least-1e-10 {
					t.Errorf("%s: f falls by %g along axis %d", name, least-value(p, x), i)
				}
			}
			x[i] = v
		}
	}
}

func TestClosedFormsAreWhatIterationFinds(t *testing.T) {
	for _, name := range []string{"blp", "weiszfeld", "power-iter", "branching"} {
		p, want := solved(name, 0)
		if got := p.model.finish(p.Start); !floats.EqualApprox(got, want, 1e3*p.StepTol+math.Sqrt(p.StepTol)) {
			t.Errorf("%s: %v, want %v", name, got, want)
		}
	}
}

func TestHFunction(t *testing.T) {
	for _, c := range []struct {
		name          string
		albedo, atOne float64 // H(1) is from Chandrasekhar's tables
	}{{"heq-0.99", 0.99, 2.4728}, {"heq-1", 1, 2.9078}} {
		_, h := solved(c.name, 0)
		n := len(h)
		mean, atOne := floats.Sum(h)/float64(n), 1.5*h[n-1]-0.5*h[n-2]
		if !Near(mean, 2/c.albedo*(1-math.Sqrt(1-c.albedo)), 1e-4) || !Near(atOne, c.atOne, 2e-4) {
			t.Errorf("%s: the mean is %g, and H(1) = %g", c.name, mean, atOne)
		}
	}
}

// Wertheim (1963) solved the equation: inside a sphere, 1 + γ is a cubic.
func TestHardSpheresMatchWertheim(t *testing.T) {
	const nodes = 240
	_, indirect := solved("ornstein-zernike", nodes)
	packing := 0.35 + 0.1*replay().Float64()
	a, b := square(1+2*packing)/math.Pow(1-packing, 4), square(1+packing/2)/math.Pow(1-packing, 4)
	for i, got := range indirect[:nodes/8] {
		r := (float64(i) + 0.5) / (nodes / 8)
		if want := a - 6*packing*b*r + packing*a/2*r*r*r; !Near(1+got, want, 0.02) {
			t.Errorf("at %g: %g, want %g", r, 1+got, want)
		}
	}
}

func TestLinearProgramHasNoDualityGap(t *testing.T) {
	_, z := solved("lp-dr", 0)
	r, n := replay(), len(z)
	a, feasible, cost := drawMatrix(3*n/8, n, r.NormFloat64), draw(n, r.Float64), draw(n, r.Float64)
	move, priced := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for j, v := range z {
		move.SetVec(j, max(v, 0)-feasible[j])
		priced.SetVec(j, cost[j]-max(-v, 0))
	}
	var prices mat.Dense
	Must(0, prices.Solve(a.T(), priced))
	if mat.Norm(product(a, move), 2) > 1e-8 || !mat.EqualApprox(product(a.T(), &prices), priced, 1e-8) {
		t.Error("the primal or the dual solution is not feasible")
	}
}

// At the minimum, the running sum of s − y stays within ±λ, and meets that bound at each jump.
func TestTotalVariationIsOptimal(t *testing.T) {
	const penalty = 2
	_, x := solved("tv-admm", 0)
	r, n := replay(), len(x)+1
	levels, data := draw(4, scaled(2, r.NormFloat64)), draw(n, scaled(0.5, r.NormFloat64))
	signal := make([]float64, n)
	for i := range data {
		if data[i] += levels[4*i/n]; i > 0 {
			signal[i] = signal[i-1] + shrink(x[i-1], penalty)
		}
	}
	floats.AddConst((floats.Sum(data)-floats.Sum(signal))/float64(n), signal)
	sum := 0.0
	for i := range x {
		sum += signal[i] - data[i]
		if jump := signal[i+1] - signal[i]; math.Abs(sum) > penalty+1e-6 || jump != 0 && !Near(sum, math.Copysign(penalty, jump), 1e-6) {
			t.Errorf("at %d the sum is %g, and the jump %g", i, sum, jump)
		}
	}
}

func TestMembraneIsHarmonicWhereItIsFree(t *testing.T) {
	p, u := solved("obstacle-pgs", 0)
	grid, touching := lattice(family("obstacle-pgs").Size), 0
	for k, floor := range p.Start {
		force := 4*u[k] - grid.around(u, k)
		if math.Abs(min(u[k]-floor, force)) > 1e-9 {
			t.Errorf("point %d has a gap of %g and a force of %g", k, u[k]-floor, force)
		}
		if u[k] == floor {
			touching++
		}
	}
	if touching == 0 || touching > len(u)/2 {
		t.Errorf("%d points touch", touching)
	}
}

// The example is from Higham (2002).
func TestNearestCorrelationOfAPublishedMatrix(t *testing.T) {
	p, _ := solved("nearcorr", 3)
	x := p.model.finish(slices.Concat([]float64{1, 1, 1, 0, 1, 1}, make([]float64, 6)))
	if want := []float64{1, 0.7607, 1, 0.1573, 0.7607, 1}; !floats.EqualApprox(x[:6], want, 1e-4) {
		t.Errorf("%v, want %v", x[:6], want)
	}
}

func TestDensityHoldsTheElectrons(t *testing.T) {
	if _, density := solved("scf", 0); !Near(floats.Sum(density), 6, 1e-9) || floats.Min(density) < 0 || floats.Max(density) > 1 {
		t.Error(density)
	}
}
