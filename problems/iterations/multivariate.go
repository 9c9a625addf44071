package iterations

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/linalg"
)

// multivariateT is EM for the location μ and scatter S of a t distribution with ν = 1,
// in d dimensions; x holds μ and the lower triangle of S. With mᵢ = (yᵢ − μ)ᵀS⁻¹(yᵢ − μ),
//
//	f = n/2·log det S + (ν + d)/2·Σᵢ log(ν + mᵢ),
//
// and a sweep takes the moments of the data under the weights (ν + d)/(ν + mᵢ).
func multivariateT(r *rand.Rand, dim int) model {
	const freedom = 1
	observations := 15 * dim / 2
	data := product(drawMatrix(observations, dim, r.NormFloat64), drawMatrix(dim, dim, scaled(0.5, r.NormFloat64)))
	for _, y := range rows(data) {
		floats.Scale(1/math.Abs(r.NormFloat64()), y)
	}
	n, power := float64(observations), float64(freedom+dim)
	precision, weights := zeros(dim, dim), constant(observations, 1)
	offset, image := make([]float64, dim), make([]float64, dim)

	// expect sets the weights and returns f.
	expect := func(x []float64) float64 {
		unpack(precision, x[dim:])
		logDet, ok := invert(precision)
		if !ok {
			undefined(weights)
			return math.NaN()
		}
		f := n * logDet / 2
		for i, y := range rows(data) {
			mulVec(image, precision, floats.SubTo(offset, y, x[:dim]))
			spread := freedom + floats.Dot(image, offset)
			weights[i] = power / spread
			f += power / 2 * math.Log(spread)
		}
		return f
	}
	maximise := func(dst []float64) {
		location, scatter := dst[:dim], dst[dim:]
		mulTransVec(location, data, weights)
		floats.Scale(1/floats.Sum(weights), location)
		clear(scatter)
		for i, y := range rows(data) {
			for j, v := range floats.SubTo(offset, y, location) {
				floats.AddScaled(scatter[linalg.Pairs(j):linalg.Pairs(j+1)], weights[i]*v/n, offset[:j+1])
			}
		}
	}
	start := make([]float64, dim+linalg.Pairs(dim))
	maximise(start) // the sample moments
	return model{start: start, value: expect, sweep: func(dst, x []float64) {
		expect(x)
		maximise(dst)
	}}
}

const factors, factorObservations = 3, 400

// factorAnalysis is EM for the model C = LLᵀ + diag(ψ) of a sample covariance S; x
// holds the loadings L by rows, and then ψ. Up to a constant, f = n/2·(log det C + tr C⁻¹S).
// A third of the variables are multiplied by unit and a third by its root.
func factorAnalysis(unit float64) builder {
	return func(r *rand.Rand, variables int) model {
		scale := func(j int) float64 { return math.Pow(unit, float64(j%3)/2) }
		data := product(drawMatrix(factorObservations, factors, r.NormFloat64), drawMatrix(factors, variables, r.NormFloat64))
		for _, y := range rows(data) {
			for j := range y {
				y[j] = scale(j) * (y[j] + 0.7*r.NormFloat64()) / math.Sqrt(factorObservations)
			}
		}
		m := newFactorModel(product(data.T(), data))
		start := make([]float64, variables*(factors+1))
		loadings, uniqueness := splitFactors(start)
		for j := range variables {
			copy(loadings[j*factors:], draw(factors, scaled(scale(j)/2, r.NormFloat64)))
			uniqueness[j] = m.sample.At(j, j) / 2
			m.logUnits += 2 * math.Log(scale(j))
		}
		return model{
			start: start, stepTol: defaultStepTol * unit * unit, smooth: m.evaluate, sweep: m.sweep,
			domain: func(x []float64) bool { return positive(x[len(loadings):]) },
		}
	}
}

func splitFactors(x []float64) (loadings, uniqueness []float64) {
	cut := len(x) / (factors + 1) * factors
	return x[:cut], x[cut:]
}

type factorModel struct {
	sample   *mat.Dense // S
	logUnits float64    // what the units add to log det C

	loadings, precision        *mat.Dense // L and C⁻¹
	explained, slope           *mat.Dense // variables × variables
	regression, cross, updated *mat.Dense // variables × factors
	second                     *mat.Dense // factors × factors
}

func newFactorModel(sample *mat.Dense) *factorModel {
	p, _ := sample.Dims()
	return &factorModel{
		sample: sample, loadings: zeros(p, factors), precision: zeros(p, p), explained: zeros(p, p), slope: zeros(p, p),
		regression: zeros(p, factors), cross: zeros(p, factors), updated: zeros(p, factors), second: zeros(factors, factors),
	}
}

// load sets L and C⁻¹ from x.
func (m *factorModel) load(x []float64) (logDet float64, ok bool) {
	loadings, uniqueness := splitFactors(x)
	copy(entries(m.loadings), loadings)
	for j, row := range rows(m.precision) {
		mulVec(row, m.loadings, m.loadings.RawRowView(j))
		row[j] += uniqueness[j]
	}
	return invert(m.precision)
}

// evaluate uses G = C⁻¹ − C⁻¹SC⁻¹: the gradient is n·GL in L, and n/2·diag G in ψ.
func (m *factorModel) evaluate(x, grad []float64) float64 {
	const n = factorObservations
	logDet, ok := m.load(x)
	if !ok {
		undefined(grad)
		return math.NaN()
	}
	if grad != nil {
		m.explained.Mul(m.precision, m.sample)
		m.slope.Mul(m.explained, m.precision)
		floats.SubTo(entries(m.slope), entries(m.precision), entries(m.slope))
		m.updated.Mul(m.slope, m.loadings)
		byLoading, byUniqueness := splitFactors(grad)
		floats.ScaleTo(byLoading, n, entries(m.updated))
		for j := range byUniqueness {
			byUniqueness[j] = n / 2 * m.slope.At(j, j)
		}
	}
	return n / 2 * (logDet + floats.Dot(entries(m.precision), entries(m.sample)) - m.logUnits)
}

// sweep regresses the factors on the data, with B = C⁻¹L. Their cross moment is then SB
// and their second moment M = I + Bᵀ(SB − L), and L ← SB·M⁻¹, ψ ← diag(S − L·BᵀS).
func (m *factorModel) sweep(dst, x []float64) {
	if _, ok := m.load(x); !ok {
		undefined(dst)
		return
	}
	m.regression.Mul(m.precision, m.loadings)
	m.cross.Mul(m.sample, m.regression)
	floats.SubTo(entries(m.updated), entries(m.cross), entries(m.loadings))
	transMul(m.second, m.regression, m.updated)
	for k, row := range rows(m.second) {
		row[k]++
	}
	if _, ok := invert(m.second); !ok {
		undefined(dst)
		return
	}
	m.updated.Mul(m.cross, m.second)
	loadings, uniqueness := splitFactors(dst)
	copy(loadings, entries(m.updated))
	for j, row := range rows(m.updated) {
		uniqueness[j] = m.sample.At(j, j) - floats.Dot(row, m.cross.RawRowView(j))
	}
}
