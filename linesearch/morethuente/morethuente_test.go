package morethuente_test

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/linesearch/morethuente"
)

func Example() {
	phi := func(a float64) (f, slope float64, err error) { return (a - 3) * (a - 3), 2 * (a - 3), nil }
	r, _ := morethuente.Search(phi, 9, -6, morethuente.Options{})
	fmt.Println(r.Step, r.Wolfe)
	// Output: 3 true
}

func rounded(b1, b2 float64) morethuente.Func {
	gamma := func(b float64) float64 { return math.Hypot(1, b) - b }
	return func(a float64) (float64, float64, error) {
		right, left := math.Hypot(1-a, b2), math.Hypot(a, b1)
		return gamma(b1)*right + gamma(b2)*left, gamma(b1)*(a-1)/right + gamma(b2)*a/left, nil
	}
}

var paperFunctions = map[string]morethuente.Func{
	"I": func(a float64) (float64, float64, error) {
		return -a / (a*a + 2), (a*a - 2) / math.Pow(a*a+2, 2), nil
	},
	"II": func(a float64) (float64, float64, error) {
		a += 0.004
		return math.Pow(a, 5) - 2*math.Pow(a, 4), 5*math.Pow(a, 4) - 8*math.Pow(a, 3), nil
	},
	"III": func(a float64) (float64, float64, error) {
		const b, w = 0.01, 39 * math.Pi / 2
		f, slope := math.Abs(a-1), math.Copysign(1, a-1)
		if f < b {
			f, slope = f*f/(2*b)+b/2, (a-1)/b
		}
		return f + (1-b)/w*math.Sin(w*a), slope + (1-b)*math.Cos(w*a), nil
	},
	"IV": rounded(0.001, 0.001), "V": rounded(0.01, 0.001), "VI": rounded(0.001, 0.01),
}

// testdata/tables.csv holds tables I to VI of the 1994 paper.
func TestPublishedTables(t *testing.T) {
	text, err := os.ReadFile("testdata/tables.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) != 25 {
		t.Fatal(len(rows), err)
	}
	for _, row := range rows[1:] {
		number := func(i int) float64 { v, _ := strconv.ParseFloat(row[i], 64); return v }
		phi := paperFunctions[row[0]]
		f0, slope0, _ := phi(0)
		r, err := morethuente.Search(phi, f0, slope0, morethuente.Options{Decrease: number(1), Curvature: number(2), FirstStep: number(3)})
		_, decimals, _ := strings.Cut(row[5], ".")
		if step := strconv.FormatFloat(r.Step, 'f', len(decimals), 64); err != nil || !r.Wolfe || step != row[5] || r.Evaluations != int(number(4)) {
			t.Errorf("%v: got %+v, %v", row, r, err)
		}
	}
}

func TestFindsWolfeStepsBeforeAWall(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		wall := math.Pow(10, 12*rng.Float64()-9)
		pull := (2 + 20*rng.Float64()) / wall
		phi := func(a float64) (float64, float64, error) {
			return -pull*a - math.Log(wall-a), 1/(wall-a) - pull, nil
		}
		f0, slope0, _ := phi(0)
		r, err := morethuente.Search(phi, f0, slope0, morethuente.Options{MaxEvaluations: 40})
		f, slope, _ := phi(r.Step)
		if err != nil || !r.Wolfe || !(f <= f0+1e-4*r.Step*slope0) || !(math.Abs(slope) <= -1e-2*slope0) {
			t.Fatalf("wall at %g: %+v, %v", wall, r, err)
		}
	}
}

func TestSearchesThatCannotStart(t *testing.T) {
	broken := errors.New("broken")
	phi := func(float64) (float64, float64, error) { return 0, 0, broken }
	if r, err := morethuente.Search(phi, 1, 0, morethuente.Options{}); err != nil || r.Step != 0 || r.Evaluations != 0 {
		t.Errorf("level direction: %+v, %v", r, err)
	}
	if _, err := morethuente.Search(phi, 1, -1, morethuente.Options{}); !errors.Is(err, broken) {
		t.Errorf("failing function: %v", err)
	}
	for _, o := range []morethuente.Options{{Decrease: 1}, {Curvature: math.NaN()}, {FirstStep: -1}, {MinStep: 2, MaxStep: 1}, {MaxEvaluations: -1}} {
		if _, err := morethuente.Search(phi, 1, -1, o); err == nil || errors.Is(err, broken) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}
