package linalg

// A Band is a positive definite matrix with two diagonals on each side of its own.
type Band struct {
	// Rows[i][k] is the entry (i, i−k).
	Rows [][3]float64
}

// NewBand returns one for n unknowns.
func NewBand(n int) *Band { return &Band{make([][3]float64, n)} }

// Solve replaces b by the solution, and the rows by those of L·D·Lᵀ, with D on the diagonal.
func (m *Band) Solve(b []float64) {
	const rounding = 1e-15 // of a diagonal entry, below which a pivot has no digits left
	rows := m.Rows
	for i := range rows {
		row := &rows[i]
		pivot, near, far := row[0], row[1], row[2]
		if i >= 2 {
			near -= far * rows[i-1][1]
			row[2] = far / rows[i-2][0]
			pivot -= far * row[2]
			b[i] -= row[2] * b[i-2]
		}
		if i >= 1 {
			row[1] = near / rows[i-1][0]
			pivot -= near * row[1]
			b[i] -= row[1] * b[i-1]
		}
		row[0] = max(pivot, rounding*row[0])
	}
	for i := len(rows) - 1; i >= 0; i-- {
		b[i] /= rows[i][0]
		for k := 1; k <= 2 && i+k < len(rows); k++ {
			b[i] -= rows[i+k][k] * b[i+k]
		}
	}
}
