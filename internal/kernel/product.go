package kernel

// Mul sets c = a·b. In all products, c may not overlap a or b.
func Mul(c, a, b Mat) { mul(&c, &a, &b, false, false) }

// MulAdd adds a·b to c.
func MulAdd(c, a, b Mat) { mul(&c, &a, &b, false, true) }

// TMul sets c = aᵀ·b.
func TMul(c, a, b Mat) { mul(&c, &a, &b, true, false) }

// TMulAdd adds aᵀ·b to c.
func TMulAdd(c, a, b Mat) { mul(&c, &a, &b, true, true) }

// MulT sets c = a·bᵀ. It is fastest with the larger matrix as b.
func MulT(c, a, b Mat) { mulT(&c, &a, &b, false) }

// MulTAdd adds a·bᵀ to c.
func MulTAdd(c, a, b Mat) { mulT(&c, &a, &b, true) }

// Combine sets dst to the sum of m's first rows, each times its weight.
func (m *Mat) Combine(dst, weights []float64) { m.combine(dst, weights, false) }

// CombineAdd adds to dst what Combine would store.
func (m *Mat) CombineAdd(dst, weights []float64) { m.combine(dst, weights, true) }

func (m *Mat) combine(dst, weights []float64, add bool) {
	c, a, b := Mat{1, len(dst), len(dst), dst}, Mat{1, len(weights), 0, weights}, Mat{len(weights), m.Cols, m.Stride, m.Data}
	mul(&c, &a, &b, false, add)
}

// Dots sets dst to the dot products of x with m's first rows.
func (m *Mat) Dots(dst, x []float64) { m.dots(dst, x, false) }

// DotsAdd adds to dst what Dots would store.
func (m *Mat) DotsAdd(dst, x []float64) { m.dots(dst, x, true) }

func (m *Mat) dots(dst, x []float64, add bool) {
	c, a, b := Mat{1, len(dst), len(dst), dst}, Mat{1, len(x), 0, x}, Mat{len(dst), m.Cols, m.Stride, m.Data}
	mulT(&c, &a, &b, add)
}

// Outer sets dst to the Kronecker product of x and y.
func Outer(dst, x, y []float64) {
	c, a, b := Mat{len(x), len(y), len(y), dst}, Mat{len(x), 1, 1, x}, Mat{1, len(y), 0, y}
	mul(&c, &a, &b, false, false)
}

// strided is a matrix whose cell (i, k) is data[i*row + k*col].
type strided struct {
	data     []float64
	row, col int
}

func mul(c, a, b *Mat, transposed, add bool) {
	rows, depth, row, col := a.Rows, a.Cols, a.Stride, 1
	if transposed {
		rows, depth, row, col = depth, rows, col, row
	}
	if !needsWork(c, a, b, rows == c.Rows && depth == b.Rows && b.Cols == c.Cols, depth, add) {
		return
	}
	if active == Generic {
		mulGeneric(c, strided{a.Data, row, col}, b, add)
	} else {
		mulTiles(c, a.Data, row, col, b, add)
	}
}

func mulT(c, a, b *Mat, add bool) {
	if !needsWork(c, a, b, a.Rows == c.Rows && b.Rows == c.Cols && a.Cols == b.Cols, a.Cols, add) {
		return
	}
	if active == Generic {
		mulTGeneric(c, a, b, add)
	} else {
		mulTTiles(c, a, b, add)
	}
}

// needsWork settles empty products and guards the assembly against bad shapes.
func needsWork(c, a, b *Mat, conforms bool, depth int, add bool) bool {
	switch {
	case !conforms:
		panic("kernel: shapes do not conform")
	case c.Rows == 0 || c.Cols == 0:
		return false
	case depth == 0:
		if !add {
			c.Zero()
		}
		return false
	case !c.holds() || !a.holds() || !b.holds():
		panic("kernel: a matrix is larger than its storage")
	}
	return true
}

// Rotate replaces the two rows x and y of pair by c·x + s·y and c·y − s·x.
func Rotate(pair Mat, c, s float64) {
	if active == Generic {
		x, y := pair.Row(0), pair.Row(1)
		for j, u := range x {
			x[j], y[j] = c*u+s*y[j], c*y[j]-s*u
		}
		return
	}
	// A tile reads all its columns of both rows before it writes any.
	rotation := [4]float64{c, s, -s, c}
	Mul(pair, View(2, 2, rotation[:]), pair)
}

// Gather sets dst = Σₑ values[e] · (the elementwise product of the table's rows
// rows[e*k : (e+1)*k]), where k is len(rows)/len(values). len(dst) is the
// table's width, padded. The caller vouches for the row numbers.
func Gather(dst, values []float64, rows []uint32, table Mat) {
	switch {
	case len(values) == 0:
		clear(dst)
	case active == Generic:
		gatherGeneric(dst, values, rows, &table)
	default:
		gatherTiles(dst[:Padded(table.Cols)], values, rows, &table)
	}
}
