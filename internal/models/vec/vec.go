// Package vec applies elementary functions to whole slices, in place, several times as fast as a loop over package
// math. Results are within four units in the last place, and special cases are those of package math.
//
// Where the processor has AVX2, kernels that tools/avx2 generates take four numbers at a time. The plain Go here gives
// the same bits: it converts each product that is added to something, which forbids the compiler to fuse the two.
package vec

import (
	"math"

	"golang.org/x/sys/cpu"
)

// AVX2 reports whether the vectorised kernels run. GODEBUG=cpu.avx2=off turns them off.
func AVX2() bool { return hasKernels && cpu.X86.HasAVX2 }

// Exp replaces each x by exp(x).
func Exp(x []float64) {
	for len(x) > 0 {
		if AVX2() {
			x = x[expAVX2(x):]
		}
		x = nextGroup(x, exp)
	}
}

// Expm1 replaces each x by exp(x) - 1.
func Expm1(x []float64) {
	for len(x) > 0 {
		if AVX2() {
			x = x[expm1AVX2(x):]
		}
		x = nextGroup(x, expm1)
	}
}

// Log replaces each x by ln x.
func Log(x []float64) {
	for len(x) > 0 {
		if AVX2() {
			x = x[logAVX2(x):]
		}
		x = nextGroup(x, log)
	}
}

// Log1p replaces each x by ln(1 + x).
func Log1p(x []float64) {
	for len(x) > 0 {
		if AVX2() {
			x = x[log1pAVX2(x):]
		}
		x = nextGroup(x, log1p)
	}
}

// nextGroup replaces the numbers at which a kernel stops, extreme ones or the last few, and returns the rest.
// The kernels are called by name, as a call through a variable would move every caller's array to the heap.
func nextGroup(x []float64, plain func(float64) float64) []float64 {
	group := x[:min(4, len(x))]
	for i, value := range group {
		group[i] = plain(value)
	}
	return x[len(group):]
}

const (
	// The first part of ln 2 has so few digits that its product with an exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
	// Adding rounder rounds to an integer, and leaves it in the lowest bits with an exponent's bias.
	rounder  = 0x1.8p52 + 1023
	rootHalf = 0x3fe6a09e667f3bcd // the bits of sqrt(1/2)
	maxExp   = 700
)

func line(x, a, b float64) float64 { return float64(x*b) + a }

// reduce writes exp(x) as power (1 + excess), with x = k ln 2 + r and power = 2^k. For |r| <= ln 2 / 2, Padé's
// approximant of degree 6, (1 + e + odd)/(1 + e - odd) with odd = r (1/2 + p), errs by less than 1e-18. Taking r out
// of the excess leaves only a small rest to be rounded.
func reduce(x float64) (power, excess float64) {
	rounded := line(x, rounder, math.Log2E)
	k := rounded - rounder
	r := x - float64(k*ln2High) - float64(k*ln2Low)
	r2 := r * r
	p := float64(r2 * line(r2, 1.0/66, 1.0/15840))
	e := float64(r2 * line(r2*r2, line(r2, 5.0/44, 1.0/792), 1.0/665280))
	odd := float64(r * (p + 0.5))
	return math.Float64frombits(math.Float64bits(rounded) << 52), r + r*(odd+(p+p-e))/(e+1-odd)
}

func exp(x float64) float64 {
	if !(math.Abs(x) <= maxExp) {
		return math.Exp(x)
	}
	power, excess := reduce(x)
	return line(excess, power, power)
}

func expm1(x float64) float64 {
	if !(math.Abs(x) <= maxExp) {
		return math.Expm1(x)
	}
	power, excess := reduce(x)
	return line(excess, power-1, power)
}

func ordinary(x float64) bool { return x >= 0x1p-1022 && x <= math.MaxFloat64 }

// log writes x as 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt 2. With s = f/(2 + f),
// ln(1 + f) = 2 s + 2 s^3/3 + 2 s^5/5 + ..., and 2 s = f - s f keeps the rounding of s out of the leading term.
func log(x float64) float64 {
	if !ordinary(x) {
		return math.Log(x)
	}
	shifted := math.Float64bits(x) + (math.Float64bits(1) - rootHalf)
	k := float64(int(shifted>>52) - 1023)
	f := math.Float64frombits(shifted&(1<<52-1)+rootHalf) - 1
	s := f / (f + 2)
	s2 := s * s
	s4 := s2 * s2
	s8 := s4 * s4
	low := line(s4, line(s2, 2.0/3, 2.0/5), line(s2, 2.0/7, 2.0/9))
	high := line(s4, line(s2, 2.0/11, 2.0/13), line(s2, 2.0/15, 2.0/17))
	series := float64(s2 * line(s8, low, line(s8, high, 2.0/19)))
	return line(k, line(k, f, ln2Low)-float64(s*(f-series)), ln2High)
}

// log1p adds, to first order, what rounding 1 + x loses.
func log1p(x float64) float64 {
	sum := x + 1
	if !ordinary(sum) {
		return math.Log1p(x)
	}
	return log(sum) + (x-(sum-1))/sum
}
