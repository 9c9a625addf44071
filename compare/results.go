package compare

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/nlprec/nlprec/optim"
)

// A Record is one method's run on one case: a problem and a start.
type Record struct {
	Problem string // its name
	Start   int    // its number, from 0
	Method  string // its name
	// Result has a Trace, and no X or Reason. Its counts are those of the run that measured,
	// and its times those of a run that did not, from after the start's evaluation.
	optim.Result
	// Error is the message of a run that failed or was cancelled.
	Error string
	// WorseMinimum marks a run that converged at a higher f than another reached
	// on the same case, by more than 1e-4 of the fall after the first iteration.
	WorseMinimum bool
	// Wrong marks a run that converged to an answer that [Problem.Right] refused.
	Wrong bool
}

func (r Record) solved() bool { return r.Status.Converged() && !r.Wrong }

// Results are the records of a comparison.
type Results []Record

// Methods returns the methods' names, in the order of their first records.
func (results Results) Methods() []string {
	var methods []string
	for _, r := range results {
		if !slices.Contains(methods, r.Method) {
			methods = append(methods, r.Method)
		}
	}
	return methods
}

// Cost is a measure of work.
type Cost int

// The measures.
const (
	Seconds Cost = iota
	Iterations
	Sweeps
	Evaluations
)

// String returns the measure's name, which is also its column in a CSV file.
func (c Cost) String() string {
	if c < Seconds || c > Evaluations {
		return fmt.Sprintf("Cost(%d)", int(c))
	}
	return [...]string{"seconds", "iterations", "sweeps", "evaluations"}[c]
}

// Of returns the work done up to an iteration, or NaN for an unknown measure.
func (c Cost) Of(it optim.Iteration) float64 {
	if c < Seconds || c > Evaluations {
		return math.NaN()
	}
	return [...]float64{it.Elapsed.Seconds(), float64(it.Index), float64(it.Sweeps), float64(it.Evaluations)}[c]
}

// cost counts at least one unit, so that ratios are finite.
func (r Record) cost(c Cost) float64 {
	return c.Of(optim.Iteration{Elapsed: max(r.Elapsed, 1), Index: max(r.Iterations, 1), Sweeps: max(r.Sweeps, 1), Evaluations: max(r.Evaluations, 1)})
}

// A Profile is a method's performance profile (Dolan and Moré 2002), or τ-plot.
type Profile struct {
	Method string // its name
	// Ratios has, for each case and in rising order, the method's cost over the
	// least cost of any that solved it. It is +Inf where the method did not.
	Ratios []float64
}

// Within returns the share of the cases that the method solved within tau times
// the least cost.
func (p Profile) Within(tau float64) float64 {
	solved := 0
	for _, ratio := range p.Ratios {
		if ratio <= tau && !math.IsInf(ratio, 1) {
			solved++
		}
	}
	return float64(solved) / float64(max(len(p.Ratios), 1))
}

type caseKey struct {
	problem string
	start   int
}

// Profiles returns each method's profile. A run that converged counts as solved, even
// at a worse minimum, unless its answer is wrong.
func (results Results) Profiles(by Cost) []Profile {
	least := map[caseKey]float64{}
	for _, r := range results {
		key, cost := caseKey{r.Problem, r.Start}, math.Inf(1)
		if r.solved() {
			cost = r.cost(by)
		}
		if old, seen := least[key]; !seen || cost < old {
			least[key] = cost
		}
	}
	var profiles []Profile
	for _, method := range results.Methods() {
		p := Profile{Method: method}
		for _, r := range results {
			if r.Method == method && r.solved() {
				p.Ratios = append(p.Ratios, r.cost(by)/least[caseKey{r.Problem, r.Start}])
			}
		}
		for len(p.Ratios) < len(least) {
			p.Ratios = append(p.Ratios, math.Inf(1))
		}
		slices.Sort(p.Ratios)
		profiles = append(profiles, p)
	}
	return profiles
}

// String returns a table with a row for each method. Its costs are geometric
// means over all runs that gave no error, converged or not. "Fastest" and
// "within 2×" are points on the profile by time. If any answer is wrong, a column
// says how many of the runs that converged gave one.
func (results Results) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	width := len("method")
	for _, r := range results {
		width = max(width, len([]rune(r.Method)))
	}
	anyWrong := slices.ContainsFunc(results, func(r Record) bool { return r.Wrong })
	wrongCell := func(text string) string {
		if !anyWrong {
			return ""
		}
		return text + "\t"
	}
	fmt.Fprintf(table, "%-*s\tconverged\t%sworse minimum\tsweeps\tevaluations\tms\tfastest\twithin 2×\t\n", width, "method", wrongCell("wrong answer"))
	for _, p := range results.Profiles(Seconds) {
		var converged, wrong, worse, runs int
		var sweeps, evaluations, seconds float64
		for _, r := range results {
			if r.Method != p.Method || r.Error != "" {
				continue
			}
			if runs++; r.Status.Converged() {
				converged++
			}
			if r.Wrong {
				wrong++
			}
			if r.WorseMinimum {
				worse++
			}
			sweeps, evaluations = sweeps+math.Log(float64(r.Sweeps)), evaluations+math.Log(r.cost(Evaluations))
			seconds += math.Log(r.cost(Seconds))
		}
		costs := "-\t-\t-"
		if n := float64(runs); runs > 0 {
			costs = fmt.Sprintf("%.0f\t%.0f\t%.2f", math.Exp(sweeps/n), math.Exp(evaluations/n), 1e3*math.Exp(seconds/n))
		}
		fmt.Fprintf(table, "%-*s\t%d/%d\t%s%d\t%s\t%.0f%%\t%.0f%%\t\n",
			width, p.Method, converged, len(p.Ratios), wrongCell(strconv.Itoa(wrong)), worse, costs, 100*p.Within(1), 100*p.Within(2))
	}
	table.Flush()
	return text.String()
}
