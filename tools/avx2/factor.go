package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of a term of internal/models/factor, in bytes.
const (
	termX = 8 * iota
	termLoading
	termXSlope
	termPull
	_ // the firm
	termSize
)

func eachTerm(body func(term operand.Mem)) {
	term := operand.Mem{Base: word("terms")}
	loop("term", word("count"), 1, func(reg.Register) {
		body(term)
		build.ADDQ(operand.U8(termSize), term.Base)
	})
}

func productsKernel() {
	kernel("productsAVX2", "func(terms *float64, count int, z []float64, products *float64)", "is the twin of productsPlain.")
	z, n := slice("z")
	products := word("products")
	eachTerm(func(term operand.Mem) {
		x, loading := spread(term.Offset(termX)), spread(term.Offset(termLoading))
		loop("node", n, 4, func(k reg.Register) {
			e := sub(x, mul(loading, element(z, k, 8)))
			build.VMOVUPD(mul(add(mul(e, e), number(1)), element(products, k, 8)), element(products, k, 8))
		})
	})
	finish()
}

func pullsKernel() {
	kernel("pullsAVX2", "func(terms *float64, count int, z []float64, weight *float64)", "is the twin of pullsPlain.")
	z, n := slice("z")
	weight := word("weight")
	eachTerm(func(term operand.Mem) {
		x, loading, xSlope := spread(term.Offset(termX)), spread(term.Offset(termLoading)), spread(term.Offset(termXSlope))
		sums := zero()
		loop("node", n, 4, func(k reg.Register) {
			a := mul(loading, element(z, k, 8))
			e := sub(x, a)
			build.VADDPD(div(mul(mul(e, element(weight, k, 8)), sub(xSlope, a)), add(mul(e, e), number(1))), sums, sums)
		})
		halves := build.XMM()
		build.VEXTRACTF128(operand.U8(1), sums, halves)
		build.VADDPD(sums.AsX(), halves, halves)
		build.VHADDPD(halves, halves, halves)
		build.VMOVSD(halves, term.Offset(termPull))
	})
	finish()
}
