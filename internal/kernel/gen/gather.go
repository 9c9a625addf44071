package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gather emits c = Σₑ aₑ ∏ₖ B[indexₑₖ], an elementwise product of tile.rows rows
// of B for each of tile.depth entries.
func (s isa) gather() {
	s.begin("gather")
	value, table, index, stride, row, left := reg.RAX, reg.RSI, reg.RBX, reg.R8, reg.RDX, reg.R9
	build.MOVQ(field(fieldA), value)
	build.MOVQ(field(fieldB), table)
	build.MOVQ(field(fieldIndices), index)
	build.MOVQ(field(fieldRowB), stride)
	build.MOVQ(field(fieldDepth), reg.RCX)

	dispatch(fieldWidth, "tile", 6, func(n int) {
		sum, product := s.registers[:n], s.registers[n:2*n]
		nextRow := func() {
			build.MOVL(at(index, 0), reg.EDX)
			build.ADDQ(imm(4), index)
			build.IMULQ(stride, row)
			build.ADDQ(table, row)
		}
		for j := range n {
			s.zero(j)
		}
		build.Label(label("entry", n))
		for j := range n {
			build.VBROADCASTSD(at(value, 0), product[j])
		}
		build.MOVQ(field(fieldRows), left)
		build.DECQ(left)
		build.JEQ(operand.LabelRef(label("last", n)))
		build.Label(label("factor", n))
		nextRow()
		for j := range n {
			build.VMULPD(at(row, j*s.bytes()), product[j], product[j])
		}
		build.DECQ(left)
		build.JNE(operand.LabelRef(label("factor", n)))
		build.Label(label("last", n))
		nextRow()
		for j := range n {
			build.VFMADD231PD(at(row, j*s.bytes()), product[j], sum[j])
		}
		build.ADDQ(imm(8), value)
		build.DECQ(reg.RCX)
		build.JNE(operand.LabelRef(label("entry", n)))

		build.MOVQ(field(fieldC), row)
		for j := range n {
			build.VMOVUPD(sum[j], at(row, j*s.bytes()))
		}
		finish()
	})
}
