package cp

import (
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// join learns what the other processes hold.
func (p *Problem) join() error {
	d := &p.data.Local
	var entries, listed float64
	if d.Listed {
		listed = 1
	} else if d.Sparse != nil {
		entries = float64(d.Count())
	}
	cells, observed := float64(len(d.Cells)), float64(d.Count())
	totals := []*float64{&p.data.SquaredNorm, &cells, &observed, &entries, &listed, &p.negative.count, &p.negative.of, &p.negative.squaredNorm, &p.unreachable.count}
	sums := make([]float64, len(totals))
	for i, total := range totals {
		sums[i] = *total
	}
	if err := p.data.Sum(sums); err != nil {
		return err
	}
	for i, total := range totals {
		*total = sums[i]
	}
	whole := dims.Volume(p.layout.Shape)
	switch {
	case cells > 0 && (cells != whole || entries+listed > 0):
		return fmt.Errorf("the processes hold %.0f cells of a tensor that has %.0f; each cell must be in one slab", cells+entries, whole)
	case listed > 0 && entries > 0:
		return errors.New("some processes hold sparse entries and others observed cells; all parts must be of one kind")
	}
	p.data.Sparse, p.data.ObservedShare = cells == 0, 1
	if cells+listed > 0 {
		p.data.ObservedShare = observed / whole
	}
	return nil
}

// cover finds what the observed cells of all processes leave open.
func (p *Problem) cover() (*fit.Coverage, error) {
	part := p.data.Part
	c := fit.NewCoverage(p.data.Local, p.layout, part.Mode, part.First)
	if !part.Shared {
		return c, nil
	}
	return c, c.Join(p.data.Sum)
}
