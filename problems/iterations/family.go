// Package iterations has slow fixed-point iterations from many fields, to test
// accelerators on: EM and MM algorithms, splitting methods, relaxation sweeps and
// self-consistent fields.
//
// A [Family] makes a [Problem] from a size and a seed. Many of the maps have fixed
// points that nobody wants, such as saddles and unphysical roots, so a problem also
// knows its answer and judges those of others. docs/iterations.md lists the
// families, and what size means for each.
package iterations

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/nlprec/nlprec/internal/memory"
)

// A Family is one iteration, on data of any size. [All] returns them.
type Family struct {
	Name    string // such as "probit-em"
	Source  string // to whom the iteration is attributed; not checked against the paper
	Size    int    // the default
	HeldOut bool   // never used to tune an accelerator

	smallest int                        // below it, the problem often has no answer
	storage  func(size float64) float64 // a bound on the numbers that a problem keeps
	build    builder
}

// A builder draws a problem's data and start. The order of its draws is fixed,
// since recorded measurements depend on it.
type builder func(r *rand.Rand, size int) model

// All returns every family. Those that are held out come last.
func All() []Family {
	const tuning, heldOut = false, true
	return []Family{
		{"probit-em", "Liu, Rubin and Wu (1998)", 10, tuning, 5, quadratic(35), probit},
		{"mvt-em", "Lange, Little and Taylor (1989)", 8, tuning, 2, quadratic(25), multivariateT},
		{"npmle-em", "Laird (1978)", 20, tuning, 4, quadratic(10), gridMixture},
		{"gmm-em", "Dempster, Laird and Rubin (1977)", 250, tuning, 150, linear(2), normalMixture(1)},
		{"gmm-em-units", "Dempster, Laird and Rubin (1977)", 250, tuning, 150, linear(2), normalMixture(1000)},
		{"factor-em", "Rubin and Thayer (1982)", 9, tuning, 9, quadratic(50), factorAnalysis(1)},
		{"factor-em-units", "Rubin and Thayer (1982)", 9, tuning, 9, quadratic(50), factorAnalysis(1000)},
		{"logistic-mm", "Böhning and Lindsay (1988)", 15, tuning, 8, quadratic(25), logistic},
		{"bradley-terry", "Hunter (2004)", 40, tuning, 2, linear(25), bradleyTerry},
		{"smacof", "de Leeuw (1977)", 30, tuning, 6, quadratic(3), smacof},
		{"sinkhorn", "Sinkhorn (1967); Cuturi (2013)", 30, tuning, 10, quadratic(2), sinkhorn},
		{"nmf-mu", "Lee and Seung (2001)", 15, tuning, 5, quadratic(5), nonnegativeFactors},
		{"lasso-ista", "Daubechies, Defrise and De Mol (2004)", 80, tuning, 10, quadratic(1), lasso},
		{"lp-dr", "Lions and Mercier (1979)", 40, tuning, 8, quadratic(3), linearProgram},
		{"value-iter", "Bellman (1957)", 100, tuning, 2, linear(25), valueIteration},
		{"heq-0.99", "Chandrasekhar (1960)", 50, tuning, 2, quadratic(2), hEquation(0.99)},
		{"heq-1", "Chandrasekhar (1960)", 50, tuning, 2, quadratic(2), hEquation(1)},
		{"bratu-gs", "Bratu (1914)", 16, tuning, 4, quadratic(5), bratu},
		{"blp", "Berry, Levinsohn and Pakes (1995)", 25, tuning, 2, linear(120), marketShares},
		{"nearcorr", "Higham (2002)", 10, tuning, 2, quadratic(10), nearestCorrelation},
		{"scf", "Hartree (1928)", 16, tuning, 4, quadratic(3), hartree},

		{"y-cavity", "Ghia, Ghia and Shin (1982)", 32, tuning, 4, cubic(5), cavity},
		{"y-richards", "List and Radu (2016)", 1000, tuning, 10, linear(10), infiltration},
		{"y-fsi", "Degroote, Bathe and Vierendeels (2009)", 1000, tuning, 10, linear(10), elasticTube},
		{"y-advect", "Elman and Chernesky (1993)", 100, tuning, 4, quadratic(10), convection},
		{"y-cloth", "Liu, Bargteil, O'Brien and Kavan (2013)", 20, tuning, 3, cubic(20), cloth},
		{"y-lasso-cd", "Friedman, Hastie, Höfling and Tibshirani (2007)", 1000, tuning, 10, linear(110), lassoByCoordinates},

		{"richardson-lucy", "Richardson (1972); Lucy (1974)", 48, heldOut, 8, quadratic(2), richardsonLucy},
		{"blahut-arimoto", "Blahut (1972); Arimoto (1972)", 30, heldOut, 2, quadratic(2), blahutArimoto},
		{"soft-impute", "Mazumder, Hastie and Tibshirani (2010)", 8, heldOut, 4, quadratic(12), softImpute},
		{"weiszfeld", "Weiszfeld (1937)", 50, heldOut, 3, linear(5), weiszfeld},
		{"power-iter", "von Mises and Pollaczek-Geiringer (1929)", 50, heldOut, 3, linear(10), powerIteration},
		{"ising-mf", "Weiss (1907)", 10, heldOut, 2, quadratic(10), meanField},
		{"obstacle-pgs", "Cryer (1971)", 24, heldOut, 4, quadratic(6), obstacle},
		{"tv-admm", "Boyd, Parikh, Chu, Peleato and Eckstein (2011)", 100, heldOut, 4, linear(12), totalVariation},
		{"branching", "Harris (1963)", 20, heldOut, 2, linear(15), branching},
		{"ornstein-zernike", "Percus and Yevick (1958)", 96, heldOut, 32, quadratic(2), hardSpheres},
	}
}

func linear(factor float64) func(float64) float64 {
	return func(size float64) float64 { return factor * size }
}

func quadratic(factor float64) func(float64) float64 {
	return func(size float64) float64 { return factor * size * size }
}

func cubic(factor float64) func(float64) float64 {
	return func(size float64) float64 { return factor * size * size * size }
}

// stream is the second word of every generator's seed.
const stream = 2026

// New returns the family's problem of a size, or of the default one for 0. The seed
// picks the data and the start. It is an error if the size is below the family's
// least, or if the data would not fit in memory.
func (f Family) New(size int, seed uint64) (Problem, error) {
	if f.build == nil {
		return Problem{}, errors.New("iterations: the Family is not one of those that All returns")
	}
	if size = cmp.Or(size, f.Size); size < f.smallest {
		return Problem{}, fmt.Errorf("iterations: the size of %s must be at least %d, not %d", f.Name, f.smallest, size)
	}
	if err := memory.Check(f.storage(float64(size))); err != nil {
		return Problem{}, fmt.Errorf("iterations: %s of size %d %w", f.Name, size, err)
	}
	return newProblem(f.Name, f.build(rand.New(rand.NewPCG(seed, stream)), size)), nil
}
