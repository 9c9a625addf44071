package main

import (
	"slices"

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
		sum, product, weight := s.registers[:n], s.registers[n:2*n], s.registers[2*n]
		nextRow := func() {
			build.MOVL(at(index, 0), reg.EDX)
			build.ADDQ(imm(4), index)
			build.IMULQ(stride, row)
			build.ADDQ(table, row)
		}
		for j := range n {
			s.zero(j)
		}
		// multiply takes in the entry's first row with its value, and later ones as they are.
		multiply := func(first bool) {
			nextRow()
			for j := range n {
				by := product[j]
				if first {
					by = weight
				}
				build.VMULPD(at(row, j*s.bytes()), by, product[j])
			}
		}
		// entries emits the loop for one number of rows, before the last, for each entry.
		entries := func(name string, before func(), factors []reg.VecPhysical) {
			build.Label(label(name, n))
			build.VBROADCASTSD(at(value, 0), weight)
			before()
			nextRow()
			for j := range n {
				build.VFMADD231PD(at(row, j*s.bytes()), factors[j], sum[j])
			}
			build.ADDQ(imm(8), value)
			build.DECQ(reg.RCX)
			build.JNE(operand.LabelRef(label(name, n)))
			build.JMP(operand.LabelRef(label("store", n)))
		}
		build.CMPQ(field(fieldRows), imm(2))
		build.JEQ(operand.LabelRef(label("two", n)))
		build.JGT(operand.LabelRef(label("more", n)))
		entries("one", func() {}, slices.Repeat([]reg.VecPhysical{weight}, n))
		entries("two", func() { multiply(true) }, product)
		entries("more", func() {
			multiply(true)
			build.MOVQ(field(fieldRows), left)
			build.SUBQ(imm(2), left)
			build.Label(label("factor", n))
			multiply(false)
			build.DECQ(left)
			build.JNE(operand.LabelRef(label("factor", n)))
		}, product)

		build.Label(label("store", n))
		build.MOVQ(field(fieldC), row)
		for j := range n {
			build.VMOVUPD(sum[j], at(row, j*s.bytes()))
		}
		finish()
	})
}
