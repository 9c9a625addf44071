package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// huber emits kernel.Huber for whole vectors. Its division is no faster in wider ones, so it has only AVX2.
func huber() {
	build.TEXT("huberAVX2", build.NOSPLIT, "func(weights, weighted, cells, model, prior *float64, count int, threshold float64) float64")
	pointer := func(name string) operand.Mem {
		return operand.Mem{Base: build.Load(build.Param(name), build.GP64()), Index: reg.RCX, Scale: 8}
	}
	weights, weighted, cells, model, prior := pointer("weights"), pointer("weighted"), pointer("cells"), pointer("model"), pointer("prior")
	count := build.Load(build.Param("count"), build.GP64())
	sum, threshold, x, size, clipped, weight, given := ymm[0], ymm[1], ymm[2], ymm[3], ymm[4], ymm[5], ymm[6]
	build.Load(build.Param("threshold"), xmm[1])
	build.VBROADCASTSD(xmm[1], threshold)
	avx2.zero(0)
	build.XORQ(reg.RCX, reg.RCX)

	build.Label("vector")
	build.VMOVUPD(cells, x)
	build.VMOVUPD(prior, given)
	build.VSUBPD(model, x, size)
	build.VPSLLQ(imm(1), size, size) // these two drop the sign
	build.VPSRLQ(imm(1), size, size)
	build.VMAXPD(size, threshold, weight)
	build.VDIVPD(weight, threshold, weight)
	build.VMULPD(given, weight, weight)
	build.VMOVUPD(weight, weights)
	build.VMULPD(weight, x, x)
	build.VMOVUPD(x, weighted)
	build.VMINPD(size, threshold, clipped)
	build.VADDPD(size, size, size)
	build.VSUBPD(clipped, size, size)
	build.VMULPD(given, clipped, clipped)
	build.VFMADD231PD(clipped, size, sum)
	build.ADDQ(imm(avx2.lanes), reg.RCX)
	build.CMPQ(reg.RCX, count)
	build.JL(operand.LabelRef("vector"))

	build.VEXTRACTF128(imm(1), sum, xmm[1])
	build.VADDPD(xmm[1], xmm[0], xmm[0])
	build.VHADDPD(xmm[0], xmm[0], xmm[0])
	build.VZEROUPPER()
	build.Store(xmm[0], build.ReturnIndex(0))
	build.RET()
}
