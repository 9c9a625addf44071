package bench

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/parafac2"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// means collects geometric means.
type means map[string][]float64

func (m means) add(unit string, v float64) { m[unit] = append(m[unit], v) }

func (m means) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	for unit, values := range m {
		b.ReportMetric(stat.GeometricMean(values, nil), unit)
	}
}

// addPeers notes our time to a goal for f, and how many times as long each installed peer takes.
func (m means) addPeers(b *testing.B, ours float64, task string, f files, goal float64, peers ...string) {
	m.add("ms", 1e3*ours)
	for _, peer := range peers {
		if theirs, ok := timePeer(b, task, peer, f, goal); ok && theirs > 0 {
			m.add("×"+peer, theirs/ours)
		}
	}
}

func until(goal float64) optim.Settings {
	return optim.Settings{Observer: func(it optim.Iteration, _ []float64) error {
		if it.F <= goal {
			return optim.ErrStop
		}
		return nil
	}}
}

func bestOfThree(work func()) float64 { return min(timed(work), timed(work), timed(work)) }

// BenchmarkConstrained times nonnegative and incomplete fits to a given error, set-up included.
// For "missing", 30% of the cells are taken out.
func BenchmarkConstrained(b *testing.B) {
	for _, c := range []struct {
		task, file string
		rank       int
		relError   float64
		peers      []string
	}{
		{"nonneg", "claus.npy", 3, 0.025142, []string{"tensortools", "tensorly"}},
		{"nonneg", "sugar.mat", 4, 0.03517, []string{"tensortools"}},
		{"missing", "claus.npy", 3, 0.0253, []string{"tensortools"}},
	} {
		b.Run(c.task+"/"+c.file, func(b *testing.B) {
			t, m := Data(b, c.file).(*tensor.Dense), means{}
			if c.task == "missing" {
				t = withHoles(t, 30)
			}
			goal := math.Pow(c.relError*t.Norm(), 2) / 2
			for seed := range uint32(3) {
				o := cp.Options{Nonnegative: c.task == "nonneg", Start: &cp.Model{Factors: UniformStart(t.Shape(), c.rank, seed)}, Settings: until(goal)}
				ours := bestOfThree(func() { Must(cp.Decompose(b.Context(), t, c.rank, accel.Auto{}, o)) })
				m.addPeers(b, ours, c.task, save(b, t, tensorio.Model{Factors: o.Start.Factors}), goal, c.peers...)
			}
			m.report(b)
		})
	}
}

// BenchmarkPARAFAC2 fits Claus at rank 3. Starts differ in their minima, so the goal is
// just above the worse of those that plain and auto reach.
func BenchmarkPARAFAC2(b *testing.B) {
	t, m := Data(b, "claus.npy").(*tensor.Dense), means{}
	slices := Must(tensorio.ReadSlices([]string{DataPath(b, "claus.npy")}, tensorio.Options{})).Matrices
	for seed := range uint64(4) {
		p := Must(parafac2.NewProblem(b.Context(), slices, 3, parafac2.Options{Init: parafac2.Random, Seed: seed}))
		start := Must(p.Model(p.Start()))
		plain, auto := Must(p.Decompose(b.Context(), optim.Plain{})), Must(p.Decompose(b.Context(), accel.Auto{}))
		m.add("sweeps/plain", float64(auto.Sweeps)/float64(plain.Sweeps))
		goal := (1 + 1e-6) * max(plain.F, auto.F)
		ours := bestOfThree(func() {
			Must(parafac2.Decompose(b.Context(), slices, 3, accel.Auto{}, parafac2.Options{Start: &start, Settings: until(goal)}))
		})
		var scores mat.Dense
		scores.Mul(start.A, mat.NewDiagDense(3, start.Weights))
		m.addPeers(b, ours, "parafac2", save(b, t, tensorio.Model{Factors: []*mat.Dense{&scores, start.H, start.C}}), goal, "tensorly", "tensorly-ls")
	}
	m.report(b)
}

// plainEM returns a function that makes one multiplicative sweep on the factors of a
// three-way tensor of counts, on one thread, and another that gives f.
func plainEM(t *tensor.Dense, factors []*mat.Dense) (sweep func(), f func() float64) {
	var indices [][3]int
	var counts []float64
	for index, v := range Sparse(t).All() {
		indices, counts = append(indices, [3]int(index)), append(counts, v)
	}
	_, rank := factors[0].Dims()
	z, ratios := make([]float64, rank), make([]float64, rank*slices.Max(t.Shape()))
	raw := func(mode int) []float64 { return factors[mode%3].RawMatrix().Data }
	columnSum := func(mode, r int) float64 { return mat.Sum(factors[mode%3].ColView(r)) }
	sweep = func() {
		for n := range 3 {
			a, b, c := raw(n), raw(n+1), raw(n+2)
			clear(ratios)
			for e, index := range indices {
				own, u, v, sum := a[index[n]*rank:][:rank], b[index[(n+1)%3]*rank:][:rank], c[index[(n+2)%3]*rank:][:rank], ratios[index[n]*rank:][:rank]
				m := 0.0
				for r := range z {
					z[r] = u[r] * v[r]
					m += own[r] * z[r]
				}
				floats.AddScaled(sum, counts[e]/m, z)
			}
			for r := range rank {
				s := columnSum(n+1, r) * columnSum(n+2, r)
				for i := r; i < len(a); i += rank {
					a[i] = max(a[i]*ratios[i]/s, 1e-50) // which keeps clear of slow subnormal numbers
				}
			}
		}
	}
	return sweep, func() (f float64) {
		for r := range rank {
			f += columnSum(0, r) * columnSum(1, r) * columnSum(2, r)
		}
		for e, index := range indices {
			floats.MulTo(z, factors[0].RawRowView(index[0]), factors[1].RawRowView(index[1]))
			f -= counts[e] * math.Log(floats.Dot(z, factors[2].RawRowView(index[2])))
		}
		return f
	}
}

// BenchmarkPoisson fits Enron at rank 10. The goal is 0.1 above the worse of the minima
// that auto and 3,000 sweeps of EM reach. Against EM, auto has one thread too.
func BenchmarkPoisson(b *testing.B) {
	const rank, emSweeps = 10, 3000
	t, m := Data(b, "enron.npy").(*tensor.Dense), means{}
	counts := Sparse(t)
	for seed := range uint32(10) {
		o := cp.Options{Loss: cp.Poisson, Start: &cp.Model{Factors: UniformStart(t.Shape(), rank, seed)}}
		sweep, f := plainEM(t, UniformStart(t.Shape(), rank, seed))
		var fs []float64
		took := 0.0
		for range emSweeps / 5 {
			for range 5 {
				took += timed(sweep)
			}
			fs = append(fs, f())
		}
		goal := 0.1 + max(fs[len(fs)-1], Must(cp.Decompose(b.Context(), counts, rank, accel.Auto{}, o)).F)
		ours := func(threads int) float64 {
			o.Settings, o.Threads = until(goal), threads
			return bestOfThree(func() { Must(cp.Decompose(b.Context(), counts, rank, accel.Auto{}, o)) })
		}
		em := took * float64(1+slices.IndexFunc(fs, func(f float64) bool { return f <= goal })) / float64(len(fs))
		m.add("time/EM", ours(1)/em)
		m.add("time/EM-on-all-threads", ours(0)/em)
		if seed < 3 {
			m.addPeers(b, ours(0), "poisson", save(b, t, tensorio.Model{Factors: o.Start.Factors}), goal, "pyttb")
		}
	}
	m.report(b)
}
