package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pathsKernel looks tables up lane by lane, as the gather instructions are slow on many processors. It has two loops,
// each with a chain of steps so short that the processor can overlap several days.
func pathsKernel() {
	kernel("pathsAVX2", "func(x []float64, offsets *uint64, common *float32, draws *uint64, stride int, own *float32, "+
		"cells, recursion *float64, sums, variances *[4]float64, loading, perWidth float64)",
		"is the twin of bundle.simulatePlain. The draws of one path begin stride bytes after those of the one before.")
	x, n := slice("x")
	offsets := word("offsets")
	locateCells(x, offsets, n)
	walk(x, offsets, n)
	finish()
}

// locateCells stores each day's copula variables, and the offsets of their cells in the map to residuals.
func locateCells(variables, offsets, n reg.Register) {
	common, own, stride := word("common"), word("own"), word("stride")
	draws, laterDraws := word("draws"), build.GP64()
	build.LEAQ(element(draws, stride, 2), laterDraws)
	loading, perWidth := scalar("loading"), scalar("perWidth")
	loop("variable", n, 4, func(i reg.Register) {
		shocks := build.XMM()
		for lane, draw := range []operand.Mem{{Base: draws}, element(draws, stride, 1), {Base: laterDraws}, element(laterDraws, stride, 1)} {
			rank := build.GP64()
			build.MOVWQZX(draw, rank)
			if lane == 0 {
				build.VMOVSS(element(own, rank, 4), shocks)
			} else {
				build.VINSERTPS(operand.U8(lane<<4), element(own, rank, 4), shocks, shocks)
			}
		}
		build.ADDQ(operand.U8(2), draws)
		build.ADDQ(operand.U8(2), laterDraws)
		x := add(mul(loading, widen(element(common, i, 4))), widen(shocks))
		build.VMOVUPD(x, element(variables, i, 8))
		// A cell takes 16 bytes, those of the two signs alternate, and there are 1,024.
		distance := subBits(add(mul(absolute(x), perWidth), number(1)), bits(math.Float64bits(1)))
		offset := and(shiftRight(distance, operand.U8(47-5)), bits(511<<5))
		build.VMOVUPD(addBits(offset, and(shiftRight(x, operand.U8(63-4)), bits(16))), element(offsets, i, 8))
	})
}

// residual maps one day's copula variables.
func residual(variables, offsets operand.Mem, cells reg.Register) lanes {
	var lines [2]lanes // of lanes 0 and 2, and of lanes 1 and 3
	for lane := range 4 {
		offset := build.GP64()
		build.MOVQ(offsets.Offset(8*lane), offset)
		if lane < 2 {
			lines[lane] = build.YMM()
			build.VBROADCASTF128(element(cells, offset, 1), lines[lane])
		} else {
			build.VINSERTF128(operand.U8(1), element(cells, offset, 1), lines[lane-2], lines[lane-2])
		}
	}
	intercept, slope := binary(build.VUNPCKLPD)(lines[0], lines[1]), binary(build.VUNPCKHPD)(lines[0], lines[1])
	return add(intercept, mul(slope, variables))
}

func walk(variables, offsets, n reg.Register) {
	cells, recursion := word("cells"), operand.Mem{Base: word("recursion")}
	field := func(i int) lanes { return spread(recursion.Offset(8 * i)) }
	sum, mean, variance, mu, ar, response := zero(), field(0), field(1), field(2), field(3), field(4)
	omega, beta, rise, fall := field(5), field(6), field(7), field(8)
	loop("day", n, 4, func(i reg.Register) {
		z, arch := residual(element(variables, i, 8), element(offsets, i, 8), cells), build.YMM()
		shock := mul(root(variance), z)
		build.VADDPD(add(mean, shock), sum, sum)
		build.VADDPD(add(mu, mul(response, shock)), mul(ar, mean), mean)
		build.VBLENDVPD(z, fall, rise, arch)
		build.VMINPD(number(1e12), add(omega, mul(variance, add(beta, mul(mul(arch, z), z)))), variance)
	})
	build.VMOVUPD(sum, operand.Mem{Base: word("sums")})
	build.VMOVUPD(variance, operand.Mem{Base: word("variances")})
}
