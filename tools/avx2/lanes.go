package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lanes is a register of four 64-bit numbers. The functions below let a kernel be written as a formula.
type lanes = reg.VecVirtual

// binary turns an instruction into a function of its operands in their usual order. Only the second may be in memory.
func binary(instruction func(...operand.Op)) func(a lanes, b operand.Op) lanes {
	return func(a lanes, b operand.Op) lanes {
		result := build.YMM()
		instruction(b, a, result)
		return result
	}
}

var (
	add, sub, mul, div = binary(build.VADDPD), binary(build.VSUBPD), binary(build.VMULPD), binary(build.VDIVPD)
	and                = binary(build.VANDPD)

	// These treat the lanes as integers.
	addBits, subBits      = binary(build.VPADDQ), binary(build.VPSUBQ)
	shiftLeft, shiftRight = binary(build.VPSLLQ), binary(build.VPSRLQ)
)

func unary(instruction func(...operand.Op)) func(operand.Op) lanes {
	return func(a operand.Op) lanes {
		result := build.YMM()
		instruction(a, result)
		return result
	}
}

var load, spread, root, widen = unary(build.VMOVUPD), unary(build.VBROADCASTSD), unary(build.VSQRTPD), unary(build.VCVTPS2PD)

func zero() lanes {
	result := build.YMM()
	build.VXORPD(result, result, result)
	return result
}

func absolute(x lanes) lanes { return and(x, bits(math.MaxInt64)) }

var constants = map[uint64]operand.Mem{}

// bits returns a constant that holds the pattern in each lane.
func bits(pattern uint64) operand.Mem {
	if _, known := constants[pattern]; !known {
		constants[pattern] = build.GLOBL(fmt.Sprintf("c%016x", pattern), attr.RODATA|attr.NOPTR)
		for lane := range 4 {
			build.DATA(8*lane, operand.U64(pattern))
		}
	}
	return constants[pattern]
}

func number(x float64) operand.Mem { return bits(math.Float64bits(x)) }

// kernel starts a function that keeps none of its pointers.
func kernel(name, signature, doc string) {
	build.TEXT(name, attr.NOSPLIT, signature)
	build.Pragma("noescape")
	build.Doc(name + " " + doc)
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}

// word loads an argument that is an integer or a pointer.
func word(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// slice loads the address and the length of an argument.
func slice(name string) (base, length reg.Register) {
	return build.Load(build.Param(name).Base(), build.GP64()), build.Load(build.Param(name).Len(), build.GP64())
}

// scalar loads a floating-point argument into every lane.
func scalar(name string) lanes {
	argument, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return spread(argument.Addr)
}

func element(base, index reg.Register, size uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: size}
}

// loop runs the body for i = 0, step, 2 step, ... below end, which is a multiple of step. It returns i, which the
// body may leave early by a jump to name + "Done".
func loop(name string, end reg.Register, step uint8, body func(i reg.Register)) reg.Register {
	i := build.GP64()
	build.XORQ(i, i)
	build.TESTQ(end, end)
	build.JZ(operand.LabelRef(name + "Done"))
	build.Label(name)
	body(i)
	build.ADDQ(operand.U8(step), i)
	build.CMPQ(i, end)
	build.JL(operand.LabelRef(name))
	build.Label(name + "Done")
	return i
}
