// Package points adds up the signs that speak for a reading of a text.
package points

// If returns what a sign is worth if it holds, and else 0.
func If(holds bool, worth int) int {
	if holds {
		return worth
	}
	return 0
}
