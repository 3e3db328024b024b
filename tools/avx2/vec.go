package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The constants and formulas are those of internal/models/vec, which derives them.
const (
	ln2High  = 0x1.62e42feep-1
	ln2Low   = math.Ln2 - ln2High
	rounder  = 0x1.8p52 + 1023
	rootHalf = 0x3fe6a09e667f3bcd
)

func elementaryKernels() {
	elementwise("exp", func(x lanes) lanes {
		power, excess := reduce(x)
		return add(mul(power, excess), power)
	})
	elementwise("expm1", func(x lanes) lanes {
		power, excess := reduce(x)
		return add(mul(power, excess), sub(power, number(1)))
	})
	elementwise("log", logarithm)
	elementwise("log1p", func(x lanes) lanes {
		sum := add(x, number(1))
		return add(logarithm(sum), div(sub(x, sub(sum, number(1))), sum))
	})
}

func elementwise(name string, f func(x lanes) lanes) {
	kernel(name+"AVX2", "func(x []float64) int",
		"replaces groups of four numbers until one holds an extreme argument. It returns how many numbers it replaced.")
	x, n := slice("x")
	build.ANDQ(operand.I8(-4), n)
	done := loop("group", n, 4, func(i reg.Register) {
		build.VMOVUPD(f(load(element(x, i, 8))), element(x, i, 8))
	})
	build.Store(done, build.ReturnIndex(0))
	finish()
}

// Predicates of VCMPPD that a NaN fails.
const atMost, atLeast = 0x12, 0x1d

func compare(x lanes, predicate uint8, limit float64) lanes {
	holds := build.YMM()
	build.VCMPPD(operand.U8(predicate), number(limit), x, holds)
	return holds
}

// require leaves the loop of elementwise unless the condition holds in every lane.
func require(condition lanes) {
	mask := build.GP32()
	build.VMOVMSKPD(condition, mask)
	build.CMPL(mask, operand.U8(15))
	build.JNE(operand.LabelRef("groupDone"))
}

// line returns a + b x.
func line(x lanes, a, b float64) lanes { return add(mul(x, number(b)), number(a)) }

func reduce(x lanes) (power, excess lanes) {
	require(compare(absolute(x), atMost, 700))
	rounded := line(x, rounder, math.Log2E)
	k := sub(rounded, number(rounder))
	r := sub(sub(x, mul(k, number(ln2High))), mul(k, number(ln2Low)))
	r2 := mul(r, r)
	p := mul(r2, line(r2, 1.0/66, 1.0/15840))
	e := mul(r2, add(line(r2, 5.0/44, 1.0/792), mul(mul(r2, r2), number(1.0/665280))))
	odd := mul(r, add(p, number(0.5)))
	rest := div(mul(r, add(odd, sub(add(p, p), e))), sub(add(e, number(1)), odd))
	return shiftLeft(rounded, operand.U8(52)), add(r, rest)
}

func logarithm(x lanes) lanes {
	require(and(compare(x, atLeast, 0x1p-1022), compare(x, atMost, math.MaxFloat64)))
	shifted := addBits(x, bits(math.Float64bits(1)-rootHalf))
	k := sub(addBits(shiftRight(shifted, operand.U8(52)), number(0x1p52)), number(0x1p52+1023))
	f := sub(addBits(and(shifted, bits(1<<52-1)), bits(rootHalf)), number(1))
	s := div(f, add(f, number(2)))
	s2 := mul(s, s)
	s4 := mul(s2, s2)
	s8 := mul(s4, s4)
	low := add(line(s2, 2.0/3, 2.0/5), mul(s4, line(s2, 2.0/7, 2.0/9)))
	high := add(line(s2, 2.0/11, 2.0/13), mul(s4, line(s2, 2.0/15, 2.0/17)))
	series := mul(s2, add(low, mul(s8, add(high, mul(s8, number(2.0/19))))))
	return add(mul(k, number(ln2High)), sub(add(f, mul(k, number(ln2Low))), mul(s, sub(f, series))))
}
