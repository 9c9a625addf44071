package serve

import (
	"context"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A model is a [tensorio.Model] in a request or a result.
type model struct {
	axes
	Kind            tensorio.Kind
	Weights, Core   *array
	Factors, Slices []*array
	SliceLabels     [][]string
}

// model returns nil for one that was not given.
func (c *call) model(name string, from *model) (*tensorio.Model, error) {
	if from == nil {
		return nil, nil
	}
	m := &tensorio.Model{Kind: from.Kind, ModeNames: from.ModeNames, Labels: from.Labels, SliceLabels: from.SliceLabels}
	var weightsErr, factorsErr, slicesErr, coreErr error
	m.Weights, weightsErr = c.floats(from.Weights)
	m.Factors, factorsErr = c.matrices("factor", from.Factors)
	m.Slices, slicesErr = c.matrices("slice", from.Slices)
	if from.Core != nil {
		m.Core, coreErr = c.dense(from.Core)
	}
	err := errors.Join(weightsErr, factorsErr, slicesErr, coreErr)
	if err == nil {
		_, err = m.AlignTo(*m) // which checks that its arrays and labels fit each other
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

func (c *call) returnModel(m tensorio.Model) *model {
	to := &model{
		axes: axes{m.ModeNames, m.Labels}, Kind: m.Kind,
		Factors: c.returnMatrices(m.Factors), Slices: c.returnMatrices(m.Slices), SliceLabels: m.SliceLabels,
	}
	if m.Weights != nil {
		to.Weights = c.returnVector(m.Weights)
	}
	if m.Core != nil {
		to.Core = c.returnArray(m.Core.Data(), m.Core.Shape()...)
	}
	return to
}

type loadRequest struct{ Path string }

func (r *loadRequest) run(_ context.Context, c *call) (*model, error) {
	m, err := tensorio.ReadModel(r.Path)
	if err != nil {
		return nil, err
	}
	return c.returnModel(m), nil
}

// A saveRequest is for a model's file, or a plot of it. The result is any warnings.
type saveRequest struct {
	Model      model
	Path, Plot string
}

func (r *saveRequest) run(_ context.Context, c *call) ([]string, error) {
	m, err := c.model("the model", &r.Model)
	switch {
	case err != nil:
	case r.Plot != "":
		err = job.Plot(r.Plot, *m, &c.monitor)
	default:
		err = tensorio.WriteModel(r.Path, *m)
	}
	return c.monitor.warnings, err
}

// A reconstructRequest is for the tensor that a model stands for, or for each of its slices.
type reconstructRequest struct{ Model model }

func (r *reconstructRequest) run(_ context.Context, c *call) (arrays []*array, err error) {
	m, err := c.model("the model", &r.Model)
	if err != nil {
		return nil, err
	}
	tensors, err := job.Reconstruct(*m)
	for _, t := range tensors {
		arrays = append(arrays, c.returnArray(t.Data(), t.Shape()...))
	}
	return arrays, err
}

// A projectRequest is for the projections of a PARAFAC2 model.
type projectRequest struct{ Model model }

func (r *projectRequest) run(_ context.Context, c *call) ([]*array, error) {
	m, err := c.model("the model", &r.Model)
	if err != nil {
		return nil, err
	}
	projections, err := job.Projections(*m)
	return c.returnMatrices(projections), err
}
