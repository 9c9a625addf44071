// Command gen writes the amd64 micro-kernels of package kernel.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("!purego")
	for _, set := range []isa{avx512, avx2} {
		set.outer()
		set.dots()
		set.gather()
	}
	huber()
	build.Generate()
}

// An isa is an instruction set. Its tile limits agree with those in tiles_amd64.go.
type isa struct {
	name      string
	lanes     int
	registers []reg.VecPhysical
	dotRows   int
}

var (
	avx512 = isa{"AVX512", 8, zmm, 6}
	avx2   = isa{"AVX2", 4, ymm[:16], 3}

	zmm = family(reg.S512)
	ymm = family(reg.S256)
	xmm = family(reg.S128)
)

func family(size reg.Spec) []reg.VecPhysical {
	var registers []reg.VecPhysical
	for _, r := range reg.Vector.Registers() {
		if r.Mask() == size.Mask() {
			registers = append(registers, r.(reg.VecPhysical))
		}
	}
	return registers
}

func (s isa) bytes() int { return 8 * s.lanes }

func (s isa) masksInK() bool { return s.lanes == 8 }

func (s isa) zero(i int) {
	if i < 16 {
		build.VXORPD(xmm[i], xmm[i], xmm[i])
	} else {
		build.VPXORQ(xmm[i], xmm[i], xmm[i])
	}
}

// The fields of kernel's type tile, in order. Strides are in bytes.
const (
	fieldA = iota
	fieldB
	fieldC
	fieldRowA
	fieldColA
	fieldRowB
	fieldRowC
	fieldRows
	fieldWidth
	fieldDepth
	fieldGroups
	fieldTail
	fieldAdd
	fieldAhead
	fieldAheadStep
	fieldAheadRow
	fieldAheadJump
	fieldIndices
)

// args holds the address of the tile.
var args = reg.RDI

func field(i int) operand.Mem { return operand.Mem{Base: args, Disp: 8 * i} }

func at(base reg.Register, disp int) operand.Mem { return operand.Mem{Base: base, Disp: disp} }

func imm(v int) operand.Constant { return operand.U8(v) }

func label(format string, numbers ...int) string {
	for _, n := range numbers {
		format += fmt.Sprintf("_%d", n)
	}
	return format
}

// begin starts a function that takes the address of a tile.
func (s isa) begin(name string) {
	build.TEXT(name+s.name, build.NOSPLIT, "func(t *uint64)")
	build.Load(build.Param("t"), args)
}

// dispatch emits body(1) … body(most), and runs the one that the field names.
func dispatch(f int, prefix string, most int, body func(n int)) {
	for n := most; n > 1; n-- {
		build.CMPQ(field(f), imm(n))
		build.JEQ(operand.LabelRef(label(prefix, n)))
	}
	for n := 1; n <= most; n++ {
		if n > 1 {
			build.Label(label(prefix, n))
		}
		body(n)
	}
}

// rows addresses up to six rows with two pointers, three rows apart.
type rows struct{ first, fourth, stride reg.Register }

func (r rows) load(pointer operand.Op, count int) {
	build.MOVQ(pointer, r.first)
	if count > 3 {
		build.LEAQ(operand.Mem{Base: r.first, Index: r.stride, Scale: 2}, r.fourth)
		build.ADDQ(r.stride, r.fourth)
	}
}

func (r rows) row(i int) operand.Mem {
	m := operand.Mem{Base: r.first}
	if i >= 3 {
		m.Base = r.fourth
	}
	if i%3 > 0 {
		m.Index, m.Scale = r.stride, uint8(i%3)
	}
	return m
}

func (r rows) advance(by operand.Op, count int) {
	build.ADDQ(by, r.first)
	if count > 3 {
		build.ADDQ(by, r.fourth)
	}
}

// tailMask prepares the mask of the first tile.tail lanes: in K1, or for AVX2
// at the address in mask.
func (s isa) tailMask(mask reg.Register) {
	build.MOVQ(field(fieldTail), reg.RCX)
	if s.masksInK() {
		build.MOVL(operand.U32(1), reg.EAX)
		build.SHLL(reg.CL, reg.EAX)
		build.DECL(reg.EAX)
		build.KMOVW(reg.EAX, reg.K1)
		return
	}
	build.LEAQ(maskTable().Offset(32), mask)
	build.SHLQ(imm(3), reg.RCX)
	build.SUBQ(reg.RCX, mask)
}

var masks *operand.Mem

// maskTable is four lanes of ones and four of zeros; a window into it is a mask.
func maskTable() operand.Mem {
	if masks == nil {
		table := build.GLOBL("tailMasks", build.RODATA|build.NOPTR)
		for i := range 8 {
			build.DATA(8*i, operand.U64(^uint64(0)*uint64(1-i/4)))
		}
		masks = &table
	}
	return *masks
}

// loadTail loads the masked lanes and zeroes the others.
func (s isa) loadTail(from operand.Mem, to reg.VecPhysical, mask reg.Register) {
	if s.masksInK() {
		build.VMOVUPD_Z(from, reg.K1, to)
		return
	}
	build.VMOVUPD(at(mask, 0), to)
	build.VMASKMOVPD(from, to, to)
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}
