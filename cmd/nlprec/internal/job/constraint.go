package job

import (
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/problems/cp"
)

// parseConstraints reads each as MODE:NAME or MODE:NAME=STRENGTH. Package cp checks what they ask for.
func parseConstraints(texts []string) (constraints []cp.Constraint, err error) {
	for _, text := range texts {
		mode, rest, _ := strings.Cut(text, ":")
		name, strength, hasStrength := strings.Cut(rest, "=")
		c := cp.Constraint{Rule: cp.Rule(name)}
		c.Mode, err = strconv.Atoi(mode)
		if err == nil && hasStrength {
			c.Strength, err = strconv.ParseFloat(strength, 64)
		}
		isPenalty, isKnown := penalises[c.Rule]
		if err != nil || !isKnown || hasStrength != isPenalty {
			return nil, Usagef("--constraint takes MODE:NAME, with a mode from 0 and one of %s; not %q", ConstraintNames, text)
		}
		constraints = append(constraints, c)
	}
	return constraints, nil
}

// ConstraintNames lists them for a message.
const ConstraintNames = "nonneg, unimodal, increasing, decreasing, orthogonal, simplex, l1=STRENGTH or smooth=STRENGTH"

var penalises = map[cp.Rule]bool{
	cp.Nonnegative: false, cp.Unimodal: false, cp.Increasing: false, cp.Decreasing: false, cp.Orthogonal: false, cp.Simplex: false, cp.L1: true, cp.Smooth: true,
}
