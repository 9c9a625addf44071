package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// dots emits C (+)= A·Bᵀ for a few rows of A against groups of up to four rows
// of B. Each dot product has a vector of partial sums, folded at the end.
func (s isa) dots() {
	s.begin("dots")
	a := rows{reg.RAX, reg.RBX, reg.RDX}
	b := rows{reg.RSI, reg.R8, reg.R9}
	ahead := rows{first: reg.R10, stride: reg.R15}
	aheadStep, mask, groupB, groupC, c := reg.R11, reg.R12, reg.R13, reg.R14, reg.RCX
	s.tailMask(mask)
	build.MOVQ(field(fieldB), groupB)
	build.MOVQ(field(fieldC), groupC)
	build.MOVQ(field(fieldRowA), a.stride)
	build.MOVQ(field(fieldRowB), b.stride)
	build.MOVQ(field(fieldAhead), ahead.first)
	build.MOVQ(field(fieldAheadRow), ahead.stride)
	build.MOVQ(field(fieldAheadStep), aheadStep)
	build.SUBQ(ahead.stride, aheadStep) // which the fourth prefetch adds

	dispatch(fieldRows, "rows", s.dotRows, func(m int) {
		dispatch(fieldWidth, label("tile", m), 4, func(n int) {
			temp := len(s.registers) - 1
			step := func(load func(operand.Mem, reg.VecPhysical)) {
				ofA := s.registers[m*n:]
				for i := range m {
					load(a.row(i), ofA[i])
				}
				for j := range n {
					load(b.row(j), s.registers[temp])
					for i := range m {
						build.VFMADD231PD(s.registers[temp], ofA[i], s.registers[i*n+j])
					}
				}
				if n < 4 {
					return
				}
				for i := range 3 {
					build.PREFETCHT2(ahead.row(i))
				}
				build.ADDQ(ahead.stride, ahead.first)
				build.PREFETCHT2(ahead.row(2))
				build.ADDQ(aheadStep, ahead.first)
			}

			build.Label(label("group", m, n))
			a.load(field(fieldA), m)
			b.load(groupB, n)
			for i := range m * n {
				s.zero(i)
			}
			build.MOVQ(field(fieldDepth), reg.RCX)
			build.TESTQ(reg.RCX, reg.RCX)
			build.JEQ(operand.LabelRef(label("tail", m, n)))
			build.Label(label("loop", m, n))
			step(func(from operand.Mem, to reg.VecPhysical) { build.VMOVUPD(from, to) })
			a.advance(imm(s.bytes()), m)
			b.advance(imm(s.bytes()), n)
			build.DECQ(reg.RCX)
			build.JNE(operand.LabelRef(label("loop", m, n)))
			build.Label(label("tail", m, n))
			step(func(from operand.Mem, to reg.VecPhysical) { s.loadTail(from, to, mask) })

			build.MOVQ(groupC, c)
			for i := range m {
				if i > 0 {
					build.ADDQ(field(fieldRowC), c)
				}
				s.fold(i*n, n, temp)
				build.CMPQ(field(fieldAdd), imm(0))
				build.JEQ(operand.LabelRef(label("store", m, n, i)))
				addSums(i*n, n, temp, c)
				build.Label(label("store", m, n, i))
				storeSums(i*n, n, c)
			}

			if n == 4 {
				build.LEAQ(operand.Mem{Base: groupB, Index: b.stride, Scale: 4}, groupB)
				build.ADDQ(imm(32), groupC)
				build.ADDQ(field(fieldAheadJump), ahead.first)
				build.DECQ(field(fieldGroups))
				build.JNE(operand.LabelRef(label("group", m, n)))
			}
			finish()
		})
	})
}

// fold sums the lanes of n registers from first on. Four sums end side by side
// in the first register; fewer end in the low lane of their own. The order of
// the additions is the same either way.
func (s isa) fold(first, n, temp int) {
	for r := first; r < first+n && s.lanes == 8; r++ {
		build.VEXTRACTF64X4(imm(1), zmm[r], ymm[temp])
		build.VADDPD(ymm[temp], ymm[r], ymm[r])
	}
	pair := func(x, y reg.VecPhysical) {
		build.VUNPCKHPD(y, x, ymm[temp])
		build.VUNPCKLPD(y, x, x)
		build.VADDPD(ymm[temp], x, x)
	}
	halves := func(x, y reg.VecPhysical) {
		if s.lanes == 8 {
			build.VSHUFF64X2(imm(3), y, x, ymm[temp])
			build.VSHUFF64X2(imm(0), y, x, x)
		} else {
			build.VPERM2F128(imm(0x31), y, x, ymm[temp])
			build.VPERM2F128(imm(0x20), y, x, x)
		}
		build.VADDPD(ymm[temp], x, x)
	}
	if n == 4 {
		pair(ymm[first], ymm[first+1])
		pair(ymm[first+2], ymm[first+3])
		halves(ymm[first], ymm[first+2])
		return
	}
	for _, x := range ymm[first : first+n] {
		pair(x, x)
		halves(x, x)
	}
}

func addSums(first, n, temp int, c reg.Register) {
	if n == 4 {
		build.VADDPD(at(c, 0), ymm[first], ymm[first])
		return
	}
	for j := range n {
		build.VMOVSD(at(c, 8*j), xmm[temp])
		build.VADDSD(xmm[temp], xmm[first+j], xmm[first+j])
	}
}

func storeSums(first, n int, c reg.Register) {
	if n == 4 {
		build.VMOVUPD(ymm[first], at(c, 0))
		return
	}
	for j := range n {
		build.VMOVSD(xmm[first+j], at(c, 8*j))
	}
}
