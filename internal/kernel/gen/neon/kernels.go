package main

// outer emits C (+)= A·B for a C of up to six rows and a few vectors' width, of which
// the last may have one lane. C stays in registers while k runs.
func outer() {
	const a, b, c, colA, rowB, rowC, depth, adds, rowA gpr = 1, 7, 8, 9, 10, 11, 12, 13, 14 // a is six registers
	begin("outer")
	field("a", b)
	field("rowA", rowA)
	rowPointers(a, b, rowA, 6)
	for _, f := range []struct {
		name string
		to   gpr
	}{{"b", b}, {"c", c}, {"colA", colA}, {"rowB", rowB}, {"rowC", rowC}, {"depth", depth}, {"add", adds}} {
		field(f.name, f.to)
	}
	dispatch("rows", "rows", 6, func(m int) {
		dispatch("width", label("tile", m), min(6, (vectors-2)/(m+1)), func(n int) {
			dispatch("tail", label("lanes", m, n), 2, func(lanes int) {
				rowOfB := m * n
				zero(m * n)
				loop(label("loop", m, n, lanes), depth, func() {
					load(b, rowOfB, n, lanes)
					emit("ADD %v, %v", rowB, b)
					for i := range m {
						broadcast := vectors - 1 - i%2
						emit("VLD1R.P (%v)(%v), [V%d.D2]", a+gpr(i), colA, broadcast)
						for j := range n {
							multiplyAdd(i*n+j, rowOfB+j, broadcast)
						}
					}
				})
				for i := range m {
					emit("CBZ %v, %s", adds, label("store", m, n, lanes, i))
					load(c, rowOfB, n, lanes)
					for j := range n {
						add(i*n+j, i*n+j, rowOfB+j)
					}
					mark(label("store", m, n, lanes, i))
					store(c, i*n, n, lanes)
					emit("ADD %v, %v", rowC, c)
				}
				emit("RET")
			})
		})
	})
}

// dots emits C (+)= A·Bᵀ for a few rows of A against groups of up to four rows of B.
// Each dot product has a vector of two partial sums, folded at the end.
func dots() {
	const a, b, firstA, groupB, groupC, c, rowA, rowB, rowC gpr = 1, 7, 11, 12, 13, 14, 15, 16, 17 // a is six registers, and b four
	const left, whole, tail, adds, groups gpr = 19, 20, 21, 22, 23
	begin("dots")
	for _, f := range []struct {
		name string
		to   gpr
	}{{"a", firstA}, {"b", groupB}, {"c", groupC}, {"rowA", rowA}, {"rowB", rowB}, {"rowC", rowC}, {"depth", whole}, {"tail", tail}, {"add", adds}, {"groups", groups}} {
		field(f.name, f.to)
	}
	emit("ADD %v>>1, %v", tail, whole) // a tail of two lanes is one more whole vector
	dispatch("rows", "rows", 6, func(m int) {
		dispatch("width", label("tile", m), 4, func(n int) {
			step := func(read string) {
				for i := range m {
					emit(read, a+gpr(i), m*n+i)
				}
				for j := range n {
					ofB := vectors - 1 - j%2
					emit(read, b+gpr(j), ofB)
					for i := range m {
						multiplyAdd(i*n+j, m*n+i, ofB)
					}
				}
			}
			mark(label("group", m, n))
			rowPointers(a, firstA, rowA, m)
			rowPointers(b, groupB, rowB, n)
			zero(m * n)
			emit("MOVD %v, %v", whole, left)
			emit("CBZ %v, %s", left, label("tail", m, n))
			loop(label("loop", m, n), left, func() { step("FMOVQ.P 16(%v), F%d") })
			mark(label("tail", m, n))
			emit("TBZ $0, %v, %s", tail, label("fold", m, n))
			step("FMOVD (%v), F%d")

			mark(label("fold", m, n))
			emit("MOVD %v, %v", groupC, c)
			for i := range m {
				count, lanes, old := (n+1)/2, 2-n%2, vectors-2
				for j := range count {
					addAcross(i*n+j, i*n+2*j, i*n+min(2*j+1, n-1))
				}
				emit("CBZ %v, %s", adds, label("store", m, n, i))
				load(c, old, count, lanes)
				for j := range count {
					add(i*n+j, i*n+j, old+j)
				}
				mark(label("store", m, n, i))
				store(c, i*n, count, lanes)
				emit("ADD %v, %v", rowC, c)
			}
			if n == 4 {
				emit("ADD %v<<2, %v", rowB, groupB)
				emit("ADD $32, %v", groupC)
				emit("SUBS $1, %v", groups)
				emit("BNE %s", label("group", m, n))
			}
			emit("RET")
		})
	})
}

// gather emits c = Σₑ aₑ ∏ₖ B[indexₑₖ], an elementwise product of tile.rows rows of B
// for each of tile.depth entries.
func gather() {
	const value, table, index, stride, entries, ways, left, row gpr = 1, 2, 3, 4, 5, 6, 7, 8
	begin("gather")
	for _, f := range []struct {
		name string
		to   gpr
	}{{"a", value}, {"b", table}, {"indices", index}, {"rowB", stride}, {"depth", entries}, {"rows", ways}} {
		field(f.name, f.to)
	}
	dispatch("width", "tile", 6, func(n int) {
		product, loaded, weight := n, 2*n, vectors-1
		nextRow := func(to int) {
			emit("MOVWU.P 4(%v), %v", index, row)
			emit("MADD %v, %v, %v, %[3]v", stride, table, row)
			load(row, to, n, 2)
		}
		zero(n)
		loop(label("entry", n), entries, func() {
			emit("VLD1R.P 8(%v), [V%d.D2]", value, weight)
			nextRow(product)
			emit("SUBS $1, %v, %v", ways, left)
			emit("BEQ %s", label("weigh", n))
			loop(label("factor", n), left, func() {
				nextRow(loaded)
				for j := range n {
					multiply(product+j, product+j, loaded+j)
				}
			})
			mark(label("weigh", n))
			for j := range n {
				multiplyAdd(j, product+j, weight)
			}
		})
		field("c", row)
		store(row, 0, n, 2)
		emit("RET")
	})
}
