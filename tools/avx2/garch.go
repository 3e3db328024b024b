package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func studentKernel() {
	kernel("studentAVX2", "func(h []float64, e, byVariance, byError *float64, sums *[3][4]float64, inverseK, weight float64)",
		"is the twin of studentPlain, for a number of days that four divides.")
	hs, n := slice("h")
	es, byVariance, byError := word("e"), word("byVariance"), word("byError")
	inverseK, weight := scalar("inverseK"), scalar("weight")
	productH, productD, sumW := load(number(1)), load(number(1)), zero()
	loop("day", n, 4, func(t reg.Register) {
		h, e := load(element(hs, t, 8)), load(element(es, t, 8))
		d := add(h, mul(mul(e, e), inverseK))
		inverseBoth := div(load(number(1)), mul(h, d))
		pull := mul(mul(mul(weight, e), h), inverseBoth)
		w := mul(pull, e)
		build.VMOVUPD(mul(mul(mul(sub(w, number(1)), d), inverseBoth), number(0.5)), element(byVariance, t, 8))
		build.VMOVUPD(mul(pull, number(-1)), element(byError, t, 8))
		build.VMULPD(h, productH, productH)
		build.VMULPD(d, productD, productD)
		build.VADDPD(w, sumW, sumW)
	})
	sums := operand.Mem{Base: word("sums")}
	for i, result := range []lanes{productH, div(productD, productH), sumW} {
		build.VMOVUPD(result, sums.Offset(32*i))
	}
	finish()
}
