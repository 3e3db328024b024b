package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lead is how many numbers the search for cells runs ahead of the walk.
const lead = 4 * 6

// pathsKernel looks tables up lane by lane, as the gather instructions are slow on many processors. It finds the cells
// of one day while it walks an earlier one, so that neither waits for the other and the square roots' time is not lost.
func pathsKernel() {
	kernel("pathsAVX2", "func(x []float64, offsets *uint64, common *float32, draws *uint64, stride int, own *float32, "+
		"cells, recursion *float64, sums, variances *[4]float64, loading, perWidth float64)",
		"is the twin of bundle.simulatePlain. The draws of one path begin stride bytes after those of the one before.")
	x, n := slice("x")
	p := paths{
		variables: x, offsets: word("offsets"), common: word("common"), draws: word("draws"), laterDraws: build.GP64(),
		stride: word("stride"), own: word("own"), cells: word("cells"), recursion: word("recursion"),
	}
	build.LEAQ(element(p.draws, p.stride, 2), p.laterDraws)
	p.sum, p.mean, p.variance = zero(), p.field(0), p.field(1)
	end := build.GP64()
	build.LEAQ(operand.Mem{Base: n, Disp: lead}, end)
	loop("day", end, 4, func(i reg.Register) {
		build.CMPQ(i, n)
		build.JGE(operand.LabelRef("located"))
		p.locate(i)
		build.Label("located")
		build.CMPQ(i, operand.U8(lead))
		build.JL(operand.LabelRef("walked"))
		p.walk(element(p.variables, i, 8).Offset(-8*lead), element(p.offsets, i, 8).Offset(-8*lead))
		build.Label("walked")
	})
	build.VMOVUPD(p.sum, operand.Mem{Base: word("sums")})
	build.VMOVUPD(p.variance, operand.Mem{Base: word("variances")})
	finish()
}

type paths struct {
	variables, offsets, common, own, cells, recursion reg.Register
	draws, laterDraws, stride                         reg.Register // of lanes 0 and 2, and from each to the next
	sum, mean, variance                               lanes
}

// field reads the recursion's i-th number.
func (p paths) field(i int) lanes { return spread(operand.Mem{Base: p.recursion, Disp: 8 * i}) }

// locate stores a day's copula variables, and the offsets of their cells in the map to residuals.
func (p paths) locate(i reg.Register) {
	shocks := build.XMM()
	for lane, draw := range []operand.Mem{{Base: p.draws}, element(p.draws, p.stride, 1), {Base: p.laterDraws}, element(p.laterDraws, p.stride, 1)} {
		rank := build.GP64()
		build.MOVWQZX(draw, rank)
		if lane == 0 {
			build.VMOVSS(element(p.own, rank, 4), shocks)
		} else {
			build.VINSERTPS(operand.U8(lane<<4), element(p.own, rank, 4), shocks, shocks)
		}
	}
	build.ADDQ(operand.U8(2), p.draws)
	build.ADDQ(operand.U8(2), p.laterDraws)
	x := add(mul(scalar("loading"), widen(element(p.common, i, 4))), widen(shocks))
	build.VMOVUPD(x, element(p.variables, i, 8))
	// A cell takes 16 bytes, those of the two signs alternate, and there are 1,024.
	distance := subBits(add(mul(absolute(x), scalar("perWidth")), number(1)), bits(math.Float64bits(1)))
	offset := and(shiftRight(distance, operand.U8(47-5)), bits(511<<5))
	build.VMOVUPD(addBits(offset, and(shiftRight(x, operand.U8(63-4)), bits(16))), element(p.offsets, i, 8))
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

func (p paths) walk(variables, offsets operand.Mem) {
	z, arch := residual(variables, offsets, p.cells), build.YMM()
	mu, ar, response, omega, beta, rise, fall := p.field(2), p.field(3), p.field(4), p.field(5), p.field(6), p.field(7), p.field(8)
	shock := mul(root(p.variance), z)
	build.VADDPD(add(p.mean, shock), p.sum, p.sum)
	build.VADDPD(add(mu, mul(response, shock)), mul(ar, p.mean), p.mean)
	build.VBLENDVPD(z, fall, rise, arch)
	build.VMINPD(number(1e12), add(omega, mul(p.variance, add(beta, mul(mul(arch, z), z)))), p.variance)
}
