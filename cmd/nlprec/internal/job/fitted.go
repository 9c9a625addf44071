package job

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/parafac2"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// This file has what a front end can ask of a model after its fit.

// Plot draws the factors in a file.
func Plot(path string, m tensorio.Model, monitor Monitor) error {
	if err := checkPlot(path); err != nil {
		return err
	}
	return plotModel(path, m, monitor)
}

// Influence returns the share of the residual and the leverage of each slice of a mode, for the model that Run found.
func (l *LoadedFit) Influence(m tensorio.Model, mode int) (shares, leverages []float64, err error) {
	p, isCP := l.problem.(*cpProblem)
	if !isCP {
		return nil, nil, UsageError("--influence is for CP models")
	}
	return p.loss.option.Influence(p.data.Tensor, cp.Model{Factors: m.Factors, Weights: m.Weights}, mode)
}

// Reconstruct returns the tensor that a model stands for, or for PARAFAC2 each slice.
func Reconstruct(m tensorio.Model) ([]*tensor.Dense, error) {
	if m.Kind == tensorio.PARAFAC2 {
		return reconstructSlices(m)
	}
	full := cp.Model{Factors: m.Factors, Weights: m.Weights}.Full
	if m.Core != nil {
		full = tucker.Model{Factors: m.Factors, Core: m.Core}.Full
	}
	t, err := full()
	if err != nil {
		return nil, err
	}
	return []*tensor.Dense{t}, nil
}

var errNoSlices = errors.New("the model lacks the factors of PARAFAC2, or those of its slices")

func hasSlices(m tensorio.Model) bool {
	return m.Kind == tensorio.PARAFAC2 && len(m.Factors) == 3 && len(m.Slices) > 0
}

func reconstructSlices(m tensorio.Model) (tensors []*tensor.Dense, err error) {
	if !hasSlices(m) {
		return nil, errNoSlices
	}
	model := parafac2.Model{Weights: m.Weights, A: m.Factors[0], H: m.Factors[1], C: m.Factors[2], Slices: m.Slices}
	for k := range m.Slices {
		slice, err := model.Slice(k)
		if err != nil {
			return nil, err
		}
		raw := slice.RawMatrix()
		t, err := tensor.NewDense([]int{raw.Rows, raw.Cols}, raw.Data)
		if err != nil {
			return nil, err
		}
		tensors = append(tensors, t)
	}
	return tensors, nil
}

// Projections returns the Pₖ of a PARAFAC2 model, which have orthonormal columns and make Pₖ·H the factor
// Bₖ of slice k. They are the polar factors of Bₖ·Hᵀ, which exist even if H is singular.
func Projections(m tensorio.Model) (projections []*mat.Dense, err error) {
	if !hasSlices(m) {
		return nil, errNoSlices
	}
	for _, b := range m.Slices {
		var product, u, v, p mat.Dense
		var svd mat.SVD
		product.Mul(b, m.Factors[1].T())
		if !svd.Factorize(&product, mat.SVDThin) {
			return nil, errors.New("the SVD of a slice's factor has failed")
		}
		svd.UTo(&u)
		svd.VTo(&v)
		p.Mul(&u, v.T())
		projections = append(projections, &p)
	}
	return projections, nil
}
