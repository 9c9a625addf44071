// Package accel turns names into accelerators, and has the one to use when in
// doubt, [Auto]. Each of the others has its own package below this one:
//
//   - [anderson] and [shifted]: Anderson acceleration, as published and with a trust region
//   - [nesterov]: momentum with restarts
//   - [squarem]: squared extrapolation
//   - [newton]: Jacobian-free Newton–Krylov
//   - [ngmres], [ncg] and [lbfgs]: nonlinear GMRES, conjugate gradients and L-BFGS, which need a gradient
//
// No acceleration at all is [optim.Plain].
package accel

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/accel/anderson"
	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/accel/ncg"
	"github.com/nlprec/nlprec/accel/nesterov"
	"github.com/nlprec/nlprec/accel/newton"
	"github.com/nlprec/nlprec/accel/ngmres"
	"github.com/nlprec/nlprec/accel/shifted"
	"github.com/nlprec/nlprec/accel/squarem"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Parse returns the accelerator with a name, in any letter case. It reads what
// a method's String writes:
//
//	auto
//	plain, als, hooi
//	nesterov[-RF|RG|RX][-SG|SN|S1][-D2][-E], nesterov-LS
//	ngmres[-w20]
//	anderson[-LS][-w20]
//	shifted[-w20][-f4]
//	squarem
//	newton[-w50]
//	ncg[-HS|FR|PR][-TP|LP][-r20]
//	lbfgs[-TP|LP][-LS][-m5]
//
// A Nesterov momentum with no restart before it has none. A method with a line
// search also takes its options, as in ncg-dec0.001-curv0.1-evals30. The paper's
// spellings, such as Nesterov-ALS-RF-SG and Anderson-ALS-w20, give the paper's methods.
func Parse(name string) (optim.Accelerator, error) {
	words := strings.Split(strings.Replace(strings.ToLower(strings.TrimSpace(name)), "l-bfgs", "lbfgs", 1), "-")
	family, p := words[0], parts(words[1:])
	published := p.take("als")

	var a optim.Accelerator
	var usage string
	switch family {
	case "auto":
		a, usage = Auto{}, "auto"
	case "plain", "als", "hooi":
		a, usage = optim.Plain{}, family
	case "nesterov":
		a, usage = p.nesterov(published), "nesterov[-RF|RG|RX][-SG|SN|S1][-D2][-E] or nesterov-LS"
	case "ngmres", "gmres":
		a, usage = ngmres.Method{Window: p.count("w"), Search: p.search()}, "ngmres[-w20]"
	case "anderson":
		m := anderson.Method{Window: p.count("w"), LineSearch: p.take("ls") || published}
		if m.LineSearch {
			m.Search = p.search()
		}
		a, usage = m, "anderson[-LS][-w20]"
	case "shifted":
		a, usage = shifted.Method{Window: p.count("w"), EvaluateEvery: p.count("f")}, "shifted[-w20][-f4]"
	case "squarem":
		a, usage = squarem.Method{}, "squarem"
	case "newton":
		a, usage = newton.Method{Window: p.count("w")}, "newton[-w50]"
	case "ncg":
		update, _ := p.choose("hs", "fr", "pr")
		a = ncg.Method{Update: ncg.Update(update), Left: p.left(), Period: p.count("r"), Search: p.search()}
		usage = "ncg[-HS|FR|PR][-TP|LP][-r20]"
	case "lbfgs":
		a = lbfgs.Method{Left: p.left(), LineSearch: p.take("ls"), Memory: p.count("m"), Search: p.search()}
		usage = "lbfgs[-TP|LP][-LS][-m5]"
	default:
		return nil, fmt.Errorf("accel: there is no method %q; the methods are auto, plain, nesterov, ngmres, anderson, shifted, squarem, newton, ncg and lbfgs", name)
	}
	if len(p) > 0 {
		return nil, fmt.Errorf("accel: %q does not fit in the method %q; write %s", p[0], name, usage)
	}
	return a, nil
}

// parts are the words of a name that are not yet understood.
type parts []string

// takeFunc removes the first part that matches, and reports whether there was one.
func (p *parts) takeFunc(matches func(string) bool) bool {
	i := slices.IndexFunc(*p, matches)
	if i >= 0 {
		*p = slices.Delete(*p, i, i+1)
	}
	return i >= 0
}

func (p *parts) take(word string) bool {
	return p.takeFunc(func(part string) bool { return part == word })
}

// choose takes one of the words and returns its index, or 0.
func (p *parts) choose(words ...string) (index int, found bool) {
	index = slices.IndexFunc(words, p.take)
	return max(index, 0), index >= 0
}

func (p *parts) left() bool {
	side, _ := p.choose("tp", "lp")
	return side == 1
}

func (p *parts) count(prefix string) (n int) {
	p.takeFunc(func(part string) bool { return name.ParseCount(part, prefix, &n) })
	return n
}

func (p *parts) search() (o morethuente.Options) {
	*p = slices.DeleteFunc(*p, func(part string) bool { return name.ParseSearch(part, &o) })
	return o
}

func (p *parts) nesterov(published bool) nesterov.Method {
	if p.take("ls") {
		return nesterov.Method{Momentum: nesterov.LineSearch, Search: p.search()}
	}
	if published && len(*p) == 0 { // the direct application, which the paper starts from
		return nesterov.Method{Restart: nesterov.NoRestart, Momentum: nesterov.Sequence}
	}
	restart, hasRestart := p.choose("rf", "rg", "rx", "none")
	momentum, hasMomentum := p.choose("sg", "sn", "s1")
	m := nesterov.Method{Restart: nesterov.Restart(restart), Momentum: nesterov.Momentum(momentum), Delay: p.count("d"), Slack: p.take("e")}
	if hasMomentum && !hasRestart {
		m.Restart = nesterov.NoRestart
	}
	return m
}
