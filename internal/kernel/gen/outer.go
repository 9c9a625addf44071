package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// outer emits C (+)= A·B for a C of up to six rows and a few vectors' width, of
// which the last is masked. C stays in registers while k runs.
func (s isa) outer() {
	s.begin("outer")
	a := rows{reg.RAX, reg.RBX, reg.RDX}
	b, rowB, colA, ahead, aheadStep, mask := reg.RSI, reg.R8, reg.R9, reg.R10, reg.R11, reg.R12
	s.tailMask(mask)
	build.MOVQ(field(fieldRowA), a.stride)
	a.load(field(fieldA), 6)
	build.MOVQ(field(fieldB), b)
	build.MOVQ(field(fieldRowB), rowB)
	build.MOVQ(field(fieldColA), colA)
	build.MOVQ(field(fieldAhead), ahead)
	build.MOVQ(field(fieldAheadStep), aheadStep)
	build.MOVQ(field(fieldDepth), reg.RCX)

	spare := len(s.registers) - 1
	broadcast, maskVector := s.registers[spare], s.registers[spare-1]
	if !s.masksInK() {
		build.VMOVUPD(at(mask, 0), maskVector)
	}
	load := func(from operand.Mem, to reg.VecPhysical, last bool) {
		switch {
		case !last:
			build.VMOVUPD(from, to)
		case s.masksInK():
			build.VMOVUPD_Z(from, reg.K1, to)
		default:
			build.VMASKMOVPD(from, maskVector, to)
		}
	}

	dispatch(fieldRows, "rows", 6, func(m int) {
		dispatch(fieldWidth, label("tile", m), min(6, (len(s.registers)-2)/(m+1)), func(n int) {
			sum := func(i, j int) reg.VecPhysical { return s.registers[i*n+j] }
			rowOfB := s.registers[m*n:]
			eachOfC := func(do func(i, j int, cell operand.Mem)) {
				c := reg.R13
				build.MOVQ(field(fieldC), c)
				for i := range m {
					if i > 0 {
						build.ADDQ(field(fieldRowC), c)
					}
					for j := range n {
						do(i, j, at(c, j*s.bytes()))
					}
				}
			}
			for i := range m * n {
				s.zero(i)
			}

			build.Label(label("loop", m, n))
			for j := range n {
				load(at(b, j*s.bytes()), rowOfB[j], j == n-1)
			}
			for line := 0; line < n*s.bytes(); line += 64 {
				build.PREFETCHT2(at(ahead, line))
			}
			for i := range m {
				build.VBROADCASTSD(a.row(i), broadcast)
				for j := range n {
					build.VFMADD231PD(rowOfB[j], broadcast, sum(i, j))
				}
			}
			a.advance(colA, m)
			build.ADDQ(rowB, b)
			build.ADDQ(aheadStep, ahead)
			build.DECQ(reg.RCX)
			build.JNE(operand.LabelRef(label("loop", m, n)))

			build.CMPQ(field(fieldAdd), imm(0))
			build.JEQ(operand.LabelRef(label("store", m, n)))
			eachOfC(func(i, j int, cell operand.Mem) {
				if j < n-1 {
					build.VADDPD(cell, sum(i, j), sum(i, j))
					return
				}
				load(cell, broadcast, true)
				build.VADDPD(broadcast, sum(i, j), sum(i, j))
			})

			build.Label(label("store", m, n))
			if !s.masksInK() {
				// A masked store is slow in AVX2, so whole vectors avoid it.
				build.CMPQ(field(fieldTail), imm(s.lanes))
				build.JNE(operand.LabelRef(label("ragged", m, n)))
				eachOfC(func(i, j int, cell operand.Mem) { build.VMOVUPD(sum(i, j), cell) })
				finish()
				build.Label(label("ragged", m, n))
			}
			eachOfC(func(i, j int, cell operand.Mem) {
				switch {
				case j < n-1:
					build.VMOVUPD(sum(i, j), cell)
				case s.masksInK():
					build.VMOVUPD(sum(i, j), reg.K1, cell)
				default:
					build.VMASKMOVPD(sum(i, j), maskVector, cell)
				}
			})
			finish()
		})
	})
}
