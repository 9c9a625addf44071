package mttkrp

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A modeProduct contracts one mode of dense cells with each row of a basis. The result has a
// row for each of those, and a column for each fibre along the mode.
type modeProduct struct {
	threads *team.Team
	filling filling
	block   int // the fibres that are filled at a time

	// The job in hand.
	dst, basis   kernel.Mat
	cells        []float64
	after, tasks int // after is the cells of the later modes
	fill         *filling
	job          team.Job
}

// A filling is a model that stands in for missing cells.
type filling struct {
	lead    kernel.Mat // the factor of the mode that is contracted
	others  khatriRao
	gain    float64
	scratch kernel.Mat
}

func newModeProduct(d contract.Data, lead, rank int, incomplete bool, threads *team.Team) *modeProduct {
	const cachedCells, fewestFibres = 1 << 13, 32
	m := &modeProduct{threads: threads, block: max(kernel.Padded(cachedCells/d.Shape[lead]), fewestFibres)}
	m.block = min(m.block, len(d.Cells)/d.Shape[lead])
	m.filling.others, m.job = make(khatriRao, len(d.Shape)-1), m.contract
	if incomplete {
		m.filling.scratch = contract.Scratches(threads, m.block*(d.Shape[lead]+rank)+m.filling.others.scratchFor(m.block))
	}
	return m
}

// run fills in the cells first, unless fill is nil.
func (m *modeProduct) run(dst, cells []float64, basis kernel.Mat, after int, fill *filling) {
	const mostTasks, fewestFibres = 32, 128
	fibres := len(cells) / basis.Cols
	m.dst, m.cells, m.basis, m.after, m.fill = kernel.View(basis.Rows, fibres, dst), cells, basis, after, fill
	m.tasks = max(1, min(mostTasks, fibres/fewestFibres))
	m.threads.Run(m.tasks, contract.Cost(len(cells), basis.Rows+2), m.job)
}

func (m *modeProduct) contract(task, worker int) {
	size := m.basis.Cols
	lo, end := contract.Chunk(task, m.tasks, m.dst.Cols)
	for hi := end; lo < end; lo, hi = hi, end {
		if m.fill != nil {
			hi = min(hi, lo+m.block)
		}
		if m.after == 1 { // the fibres are rows
			fibres := kernel.View(hi-lo, size, m.cells[lo*size:])
			kernel.MulT(m.dst.ColRange(lo, hi), m.basis, m.filled(fibres, lo, hi, worker))
			continue
		}
		first := lo / m.after * m.after
		hi = min(hi, first+m.after)
		fibres := kernel.View(size, m.after, m.cells[first*size:]).ColRange(lo-first, hi-first)
		kernel.Mul(m.dst.ColRange(lo, hi), m.basis, m.filled(fibres, lo, hi, worker))
	}
}

// filled returns fibres lo to hi-1 with the filling, if any.
func (m *modeProduct) filled(fibres kernel.Mat, lo, hi, worker int) kernel.Mat {
	f := m.fill
	if f == nil {
		return fibres
	}
	scratch := f.scratch.Row(worker)
	model := kernel.View(fibres.Rows, fibres.Cols, scratch)
	weights := kernel.View(f.lead.Rows, hi-lo, scratch[len(model.Data):])
	weights = f.others.columns(weights, lo, hi, scratch[len(model.Data)+len(weights.Data):])
	if m.after == 1 {
		kernel.TMul(model, weights, f.lead)
	} else {
		kernel.TMul(model, f.lead, weights)
	}
	for i := range model.Rows {
		addResiduals(model.Row(i), fibres.Row(i), f.gain)
	}
	return model
}

// addResiduals moves a model towards the cells that are observed.
func addResiduals(model, cells []float64, gain float64) {
	model = model[:len(cells)]
	for i, v := range cells {
		model[i] += contract.OrElse(gain*(v-model[i]), 0)
	}
}
