package cp

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
	"github.com/nlprec/nlprec/tensor"
)

// heldOut is a random sample of cells, and the tensor without them.
type heldOut struct {
	rest   tensor.Tensor
	hidden []int // the indices again, if rest is sparse and so cannot mark them

	indices []int // one after another
	values  []float64
	weights []float64 // how many cells each stands for
	kind    loss.Kind
	mean    float64
}

// A tenth of the cells leaves the model much as it is, and so many tell an error to about 1%.
const heldOutShare, mostHeldOut = 0.1, 20_000

func holdOut(d contract.Data, kind loss.Kind, rng *rand.Rand) (*heldOut, error) {
	h := &heldOut{kind: kind}
	sample := h.sampleDense
	if d.Sparse != nil {
		sample = h.sampleSparse
	}
	err := sample(d, rng)
	if len(h.values) > 0 {
		h.mean = floats.Dot(h.weights, h.values) / floats.Sum(h.weights)
	}
	return h, err
}

func (h *heldOut) sampleDense(d contract.Data, rng *rand.Rand) (err error) {
	cells, pick := slices.Clone(d.Cells), newPicker(len(d.Cells)-d.Missing, rng)
	index := make([]int, len(d.Shape))
	for offset, v := range cells {
		if math.IsNaN(v) || !pick.next() {
			continue
		}
		h.add(dims.Unravel(index, offset, d.Shape), v, 1)
		cells[offset] = math.NaN()
	}
	h.rest, err = tensor.NewDense(d.Shape, cells)
	return err
}

// sampleSparse takes entries and zeros apart, since a sample of all cells would have few entries.
func (h *heldOut) sampleSparse(d contract.Data, rng *rand.Rand) (err error) {
	entries, order := d.Sparse.Len(), len(d.Shape)
	zeros := dims.Volume(d.Shape) - float64(entries)
	key := func(index []int) (k uint64) { // unique up to 2⁶⁴ cells; beyond, a clash only loses a zero
		for n, i := range index {
			k = k*uint64(d.Shape[n]) + uint64(i)
		}
		return k
	}
	draws := int(min(heldOutShare*dims.Volume(d.Shape), mostHeldOut))
	if d.Listed {
		draws = 0
	}
	candidates, isZero := make([]int, order*draws), map[uint64]bool{}
	for index := range slices.Chunk(candidates, order) {
		for n, size := range d.Shape {
			index[n] = rng.IntN(size)
		}
		isZero[key(index)] = true
	}

	var indices []int
	var values []float64
	pick := newPicker(entries, rng)
	weight := float64(entries) / float64(pick.wanted)
	for index, v := range d.Sparse.All() {
		delete(isZero, key(index))
		if pick.next() {
			h.add(index, v, weight)
		} else {
			indices, values = append(indices, index...), append(values, v)
		}
	}
	weight = zeros / float64(len(isZero))
	for index := range slices.Chunk(candidates, order) {
		if isZero[key(index)] {
			h.add(index, 0, weight)
			delete(isZero, key(index))
		}
	}
	if !d.Listed {
		h.hidden = h.indices
	}
	h.rest, err = entriesLike(d, d.Shape, indices, values)
	return err
}

// entriesLike returns a sparse tensor, or a list of observed cells if d is one.
func entriesLike(d contract.Data, shape, indices []int, values []float64) (tensor.Tensor, error) {
	entries, err := tensor.NewSparse(shape, indices, values)
	if err != nil || !d.Listed {
		return entries, err
	}
	return tensor.NewObserved(entries)
}

func (h *heldOut) add(index []int, v, weight float64) {
	h.indices, h.values, h.weights = append(h.indices, index...), append(h.values, v), append(h.weights, weight)
}

// misses returns a model's weighted misfit in each cell.
func (h *heldOut) misses(m Model) ([]float64, error) {
	shape, factors, err := m.unpack()
	if err != nil {
		return nil, err
	}
	return h.missesOf(func(k int) float64 { return mttkrp.Cell(factors, h.indices[k*len(shape):][:len(shape)]) }), nil
}

// meanMisses is misses for the guess that every cell is the mean.
func (h *heldOut) meanMisses() []float64 { return h.missesOf(func(int) float64 { return h.mean }) }

// relError compares misses with those of no model.
func (h *heldOut) relError(misses []float64) float64 {
	none := h.missesOf(func(int) float64 { return h.kind.Baseline(h.mean) })
	return fit.RelError(floats.Sum(misses), floats.Sum(none))
}

func (h *heldOut) missesOf(guess func(k int) float64) []float64 {
	misses := make([]float64, len(h.values))
	for k, v := range h.values {
		misses[k] = h.weights[k] * h.kind.Miss(v, guess(k), h.mean)
	}
	return misses
}

// A picker chooses a fixed number of items as they pass, each as likely as any other.
type picker struct {
	wanted, left int
	rng          *rand.Rand
}

func newPicker(items int, rng *rand.Rand) *picker {
	return &picker{min(int(math.Ceil(heldOutShare*float64(items))), mostHeldOut, items-1), items, rng}
}

func (p *picker) next() bool {
	picked := p.rng.IntN(p.left) < p.wanted
	p.left--
	if picked {
		p.wanted--
	}
	return picked
}
