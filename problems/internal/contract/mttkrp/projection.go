package mttkrp

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Projection contracts a dense tensor with a basis in each mode, down to a core. Only the
// first of those contractions, in the lead mode, is a pass. Its result, the flat tensor, is a partial for
// every factor in that basis's span, and so gives the other modes' MTTKRPs with no further pass.
type Projection struct {
	Contractor // of the tensor
	// Bases are set by the caller. Their rows are orthonormal or zero.
	Bases []kernel.Mat
	// Core is this process's share of it, after Finish.
	Core []float64

	layout contract.Layout
	local  contract.Data
	part   Part
	lead   int
	others []int // the other modes

	// stages has the tensor after each contraction, with the latest mode first. The first is the flat tensor.
	stages  [][]float64
	product *modeProduct
	passes  int

	flat       Contractor
	flatLayout contract.Layout
	flatX      []float64
	flatBasis  []float64 // the one that it was made with
	miss       []float64
}

// NewProjection adds to c, which contracts d, bases with so many rows in each mode. It is
// told whether any process has missing cells.
func NewProjection(c Contractor, d contract.Data, l contract.Layout, part Part, widths []int, lead int, incomplete bool, threads *team.Team) (*Projection, error) {
	const copies = 3 // the stages, and the flat tensor's tree
	size := len(d.Cells) / d.Shape[lead] * widths[lead]
	if err := memory.Check(copies * (float64(size) + dims.Volume(widths))); err != nil {
		return nil, fmt.Errorf("the two-level sweep %w", err)
	}
	p := &Projection{
		Contractor: c, Core: memory.Floats(dims.Product(widths)), layout: l, local: d, part: part, lead: lead,
		stages: [][]float64{memory.Floats(size)}, product: newModeProduct(d, lead, l.Ranks[0], incomplete, threads),
		flatBasis: make([]float64, widths[lead]*l.Shape[lead]), miss: make([]float64, l.Shape[lead]),
	}
	whole, own, flatPart := []int{widths[lead]}, []int{widths[lead]}, Part{}
	for n, width := range widths {
		p.Bases = append(p.Bases, kernel.New(width, l.Shape[n]))
		if n == lead {
			continue
		}
		p.others, whole, own = append(p.others, n), append(whole, l.Shape[n]), append(own, d.Shape[n])
		if part.Slab && part.Mode == n {
			flatPart = Part{Slab: true, Mode: len(p.others), First: part.First}
		}
	}
	for _, n := range slices.Backward(p.others) {
		size = size / d.Shape[n] * widths[n]
		p.stages = append(p.stages, memory.Floats(size))
	}
	p.flatLayout = l.WithShape(whole)
	p.flatX = make([]float64, p.flatLayout.Len())
	var err error
	p.flat, err = NewPart(contract.Data{Shape: own, Cells: p.stages[0], Mask: true}, p.flatLayout, flatPart, threads)
	return p, err
}

// Passes counts those of Flatten too.
func (p *Projection) Passes() int { return p.Contractor.Passes() + p.passes }

// own returns the columns of a mode's matrix that go with this process's cells.
func (p *Projection) own(m kernel.Mat, mode int) kernel.Mat {
	return p.part.Own(m, mode, p.local.Shape)
}

// Flatten contracts a complete tensor with the lead mode's basis, unless that is as it was.
func (p *Projection) Flatten() {
	if basis := p.Bases[p.lead].Data; !kernel.Same(basis, p.flatBasis) {
		p.flatten(nil)
		p.flat.Forget()
		copy(p.flatBasis, basis)
	}
}

// FlattenFilled is Flatten for a tensor with missing cells. In its place it takes the model x, plus
// gain times the residual in the observed cells. That serves only for the core.
func (p *Projection) FlattenFilled(x []float64, gain float64) {
	f := &p.product.filling
	f.lead, f.gain = p.own(p.layout.Factor(x, p.lead), p.lead), gain
	for k, n := range p.others {
		f.others[k] = p.own(p.layout.Factor(x, n), n)
	}
	p.flatten(f)
	clear(p.flatBasis)
}

func (p *Projection) flatten(f *filling) {
	p.passes++
	p.product.run(p.stages[0], p.local.Cells, p.own(p.Bases[p.lead], p.lead), dims.Product(p.local.Shape[p.lead+1:]), f)
}

// Finish contracts the flat tensor with the other bases, and sets the Core.
func (p *Projection) Finish() {
	after := 1
	for k := range p.others {
		n := p.others[len(p.others)-1-k]
		p.product.run(p.stages[k+1], p.stages[k], p.own(p.Bases[n], n), 1, nil)
		if n > p.lead {
			after *= p.Bases[n].Rows
		}
	}
	// The lead mode is now the last, and goes back to its place.
	last, width := p.stages[len(p.others)], p.Bases[p.lead].Rows
	for at := 0; at < len(last); at += width * after {
		kernel.View(width, after, p.Core[at:]).TransposeFrom(kernel.View(after, width, last[at:]))
	}
}

func (p *Projection) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	if mode == p.lead || !p.spans(p.layout.Factor(x, p.lead)) {
		p.Contractor.MTTKRP(dst, mode, x)
		return
	}
	for k, n := range p.others {
		copy(p.flatLayout.Span(p.flatX, k+1, k+2), p.layout.Span(x, n, n+1))
	}
	p.flat.MTTKRP(dst, 1+slices.Index(p.others, mode), p.flatX)
}

// spans reports whether the flat tensor's basis spans a factor, and leaves its coordinates in flatX.
func (p *Projection) spans(factor kernel.Mat) bool {
	const rounding = 1e-14
	small := p.flatLayout.Factor(p.flatX, 0)
	basis := kernel.View(small.Cols, factor.Cols, p.flatBasis)
	kernel.MulT(small, factor, basis)
	for r := range factor.Rows {
		basis.Combine(p.miss, small.Row(r))
		floats.Sub(p.miss, factor.Row(r))
		if !(kernel.Norm(p.miss) <= rounding*kernel.Norm(factor.Row(r))) {
			return false
		}
	}
	return true
}

// Restrict stores in small the coordinates of x's factors in the bases.
func (p *Projection) Restrict(small, x []float64) {
	for n, basis := range p.Bases {
		factor := p.layout.Factor(x, n)
		kernel.MulT(kernel.View(factor.Rows, basis.Rows, small), factor, basis)
		small = small[factor.Rows*basis.Rows:]
	}
}

// expanded is the tensor that a core and its bases stand for.
type expanded struct {
	Contractor // of the core
	projection *Projection
	small      contract.Layout
	x, other   []float64
}

// Expand turns the contractions of the Core, whose factors have the layout small, into
// those of the tensor's projection on the bases, whose factors are of full size.
func (p *Projection) Expand(core Contractor, small contract.Layout) Contractor {
	return &expanded{core, p, small, make([]float64, small.Len()), make([]float64, small.Len())}
}

func (e *expanded) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	e.projection.Restrict(e.x, x)
	small := e.small.Factor(e.other, mode)
	e.Contractor.MTTKRP(small, mode, e.x)
	kernel.Mul(dst, small, e.projection.Bases[mode])
}

func (e *expanded) Along(c, x, dir []float64) {
	e.projection.Restrict(e.x, x)
	e.projection.Restrict(e.other, dir)
	e.Contractor.Along(c, e.x, e.other)
}

// Swept keeps nothing, since rescaled factors have coordinates with other rounding.
func (e *expanded) Swept([]float64, kernel.Mat) {}
