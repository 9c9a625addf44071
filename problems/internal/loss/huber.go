package loss

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// Huber is f = Σ w·ρ(x − m) on dense data, where ρ(r) is r²/2 up to a threshold δ, and δ·|r| − δ²/2 beyond.
var Huber = Kind{
	Name: "Huber", New: newHuber, Clip: largeCell, TakesRidge: true, TakesConstraints: true,
	Misfit: LeastSquares.Misfit, ZeroMisfits: LeastSquares.ZeroMisfits,
	Miss:     func(x, guess, _ float64) float64 { return math.Abs(x - guess) },
	Baseline: LeastSquares.Baseline,
}

// huber is weighted least squares, with the weights w·min(1, δ/|r|) at the start of each sweep. Those
// squares touch f there and lie above it elsewhere, so they have its gradient, and what lowers them lowers f.
type huber struct {
	*leastSquares
	given     *Data
	cells     []float64 // those given, with 0 where one is missing
	prior     []float64 // their weights, or a block of ones
	threshold float64

	walk   *mttkrp.Walk
	visit  func(offset int, model []float64) float64
	at     []float64 // the point that the weights are of, or none
	misfit float64   // twice the loss there
}

func newHuber(d *Data, terms *term.Set, threads *team.Team) (_ Loss, err error) {
	l := huber{given: d, cells: d.Local.Cells, prior: d.Local.Weights, threshold: d.rms()}
	if d.Incomplete() {
		l.cells, err = d.Local.Filled(0, threads)
	}
	if err == nil && d.Incomplete() && !d.Weighted() {
		l.prior, err = d.Local.Observations(threads)
	}
	if err != nil {
		return nil, err
	}
	return l.Fork(terms, threads)
}

func (l *huber) Fork(terms *term.Set, threads *team.Team) (Loss, error) {
	count := len(l.cells)
	if err := memory.Check(2 * float64(count)); err != nil {
		return nil, fmt.Errorf("the Huber loss keeps two more tensors, which %w", err)
	}
	local := contract.Data{Shape: l.given.Local.Shape, Cells: memory.Floats(count), Weights: memory.Floats(count), Mask: true}
	squares, err := newLeastSquares(&Data{Local: local, Layout: l.given.Layout, ObservedShare: 1}, terms, threads)
	fork := *l
	fork.leastSquares, fork.walk, fork.visit, fork.at = squares.(*leastSquares), mttkrp.NewWalk(l.given.Layout, threads), fork.reweighBlock, nil
	if fork.prior == nil {
		fork.prior = slices.Repeat([]float64{1}, fork.walk.Block())
	}
	return &fork, err
}

func (l *huber) reweigh(x []float64) {
	if !kernel.Same(x, l.at) {
		l.at, l.misfit = append(l.at[:0], x...), l.walk.Sum(x, l.visit)
		l.forget()
	}
}

func (l *huber) reweighBlock(offset int, model []float64) float64 {
	local, prior := &l.data.Local, l.prior
	if len(prior) == len(l.cells) {
		prior = prior[offset:]
	}
	return kernel.Huber(local.Weights[offset:], local.Cells[offset:], l.cells[offset:], model, prior, l.threshold)
}

func (l *huber) Sweep(dst, x []float64, terms *term.Set) error {
	l.reweigh(x)
	return l.leastSquares.Sweep(dst, x, terms)
}

func (l *huber) Evaluate(x, grad []float64, terms *term.Set) (_ float64, err error) {
	l.reweigh(x)
	l.load(x)
	if grad != nil {
		_, err = l.leastSquares.Evaluate(x, grad, terms)
	}
	// The sum is rounded, and so is each cell of the model, by a share of its components' sizes.
	parts, _ := l.squaredNorms()
	f := l.misfit/2 + terms.Penalty(x)
	l.noise = roundingOfTerms * (f + math.Sqrt(l.misfit)*math.Sqrt(l.given.MeanWeight*parts))
	return f, err
}

// Scale is that of data without outliers, so that those do not loosen the tolerance.
func (l *huber) Scale() float64 {
	return l.given.MeanWeight * l.given.SquaredNorm * min(1, 2*l.threshold/l.given.rms())
}

func (l *huber) Error(value float64) float64 { return fit.RelError(2*value, l.Scale()) }

func (l *huber) Measure(run optim.Result, terms *term.Set) (fit.Quality, error) {
	misfit, errMisfit := l.given.misfitByCell(run.X)
	squaredNorm, errNorm := l.given.misfitByCell(make([]float64, len(run.X)))
	quality := fit.Quality{F: run.F, RelError: fit.RelError(misfit, squaredNorm), Error: l.Error(run.F - terms.Penalty(run.X))}
	return quality, cmp.Or(errMisfit, errNorm)
}

func (l *huber) Threshold() float64 { return l.threshold }

func (l *huber) SetThreshold(threshold float64) { l.threshold, l.at = threshold, l.at[:0] }

func (l *huber) SuitedThreshold(x []float64) float64 {
	// On normal noise, 1.4826 medians are a standard deviation, and 1.345 of those keep 95% of the efficiency of least squares.
	// Below its least share of a cell, a threshold would leave a gradient that rounding hides.
	const medians, least = 1.345 * 1.4826, 1e-6
	residuals, cells := l.residuals(x), l.given.Local.Cells
	zeros := floats.Count(func(v float64) bool { return v == 0 }, cells)
	for i := 0; 2*zeros > l.given.Local.Count() && i < len(cells); i++ { // or else all other cells would be outliers
		if cells[i] == 0 {
			residuals[i] = math.NaN()
		}
	}
	return max(medians*quantileOfSizes(residuals, 0.5, 0), least*l.given.rms())
}

// residuals are NaN in the missing cells. They take the room of the weights.
func (l *huber) residuals(x []float64) []float64 {
	residuals, cells := l.data.Local.Weights, l.given.Local.Cells
	l.at = l.at[:0]
	l.walk.Sum(x, func(offset int, model []float64) float64 {
		for i, m := range model {
			residuals[offset+i] = cells[offset+i] - m
		}
		return 0
	})
	return residuals
}

func (l *huber) Outliers(x []float64) (indices [][]int) {
	const far = 3 // thresholds; for normal noise that is 4 standard deviations, and one cell in 18,000
	bound := far * max(l.threshold, l.SuitedThreshold(x))
	residuals, shape := l.residuals(x), l.given.Local.Shape
	var offsets []int
	for offset, r := range residuals {
		if math.Abs(r) > bound {
			offsets = append(offsets, offset)
		}
	}
	slices.SortStableFunc(offsets, func(i, j int) int { return cmp.Compare(math.Abs(residuals[j]), math.Abs(residuals[i])) })
	for _, offset := range offsets {
		indices = append(indices, dims.Unravel(make([]int, len(shape)), offset, shape))
	}
	return indices
}

// largeCell returns the size that a tenth of the nonzero cells exceed. Outliers are fewer, or no fit could tell them.
func largeCell(cells []float64) float64 {
	return quantileOfSizes(cells, 0.9, math.SmallestNonzeroFloat64)
}

// quantileOfSizes is over the magnitudes from least up, and 0 if there are none. It sorts only those that share the answer's leading bits.
func quantileOfSizes(values []float64, share, least float64) float64 {
	const shift = 48
	counts, total := make([]int, 1<<(63-shift)), 0
	for _, v := range values {
		if size := math.Abs(v); size >= least {
			counts[math.Float64bits(size)>>shift]++
			total++
		}
	}
	if total == 0 {
		return 0
	}
	place, leading := int(share*float64(total)), 0
	for ; place >= counts[leading]; leading++ {
		place -= counts[leading]
	}
	alike := make([]float64, 0, counts[leading])
	for _, v := range values {
		if size := math.Abs(v); math.Float64bits(size)>>shift == uint64(leading) && size >= least {
			alike = append(alike, size)
		}
	}
	slices.Sort(alike)
	return alike[place]
}
