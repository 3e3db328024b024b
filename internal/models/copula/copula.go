// Package copula holds the pair copulas that CoES and the vines share, and fits them by maximum likelihood.
//
// A family is written once, unrotated, as a kernel. Clipping and rotation happen in pair, before a kernel sees its
// input. Rotations are counter-clockwise and leave the parameters positive:
//
//	c90(u, v) = c(1-u, v)    c180(u, v) = c(1-u, 1-v)    c270(u, v) = c(u, 1-v)
package copula

import (
	"math/rand/v2"

	"tailwatch/internal/models/vec"
)

// Copula is the joint law of two uniform variables U and V. It is immutable, and safe for concurrent use.
// Every method is finite on the closed unit square.
type Copula interface {
	// LogPDF is the logarithm of the density, at clipped arguments.
	LogPDF(u, v float64) float64
	// CDF is P(U <= u, V <= v). It keeps its relative accuracy when an argument is tiny.
	CDF(u, v float64) float64
	// H1 is dC/du = P(V <= v | U = u). It does not clip, so that it can be integrated into the tails:
	// a vine applies Clip to what it passes from tree to tree.
	H1(u, v float64) float64
	// H1Batch is H1 at several values of u. It is faster than one call for each.
	H1Batch(u Batch, v float64) Batch
	// H2 is dC/dv = P(U <= u | V = v).
	H2(u, v float64) float64
	// HInv1 returns the v at which H1(u, v) = p. Arguments and result are clipped.
	HInv1(u, p float64) float64
	// HInv2 returns the u at which H2(u, v) = p. Arguments and result are clipped.
	HInv2(p, v float64) float64
	// Draw returns one random pair.
	Draw(rng *rand.Rand) (u, v float64)
	// Tau is Kendall's rank correlation.
	Tau() float64
	// TailDependence returns the limits of P(V <= t | U <= t) as t falls to 0, and of P(V > t | U > t) as t rises to 1.
	TailDependence() (lower, upper float64)
	// Exchangeable reports whether the copula is built so that C(u, v) = C(v, u).
	Exchangeable() bool
}

// Batch holds the arguments or the results of one call of H1Batch.
type Batch [8]float64

// edge is how close to 0 or 1 a clipped value may lie.
const edge = 1e-10

// Clip moves u into [1e-10, 1 - 1e-10].
func Clip(u float64) float64 { return clamp(u, edge, 1-edge) }

func clamp(x, lo, hi float64) float64 {
	if x < lo {
		return lo
	}
	if x > hi {
		return hi
	}
	return x
}

// scorer is a density at given parameters.
type scorer interface {
	score(u, v *margin) Score
}

// Score is the log density of one observation, with its derivatives by the family's first and second parameter.
type Score struct {
	LogPDF, D1, D2 float64
}

// kernel is an unrotated, exchangeable copula.
type kernel interface {
	scorer
	// split divides P(U <= u) into the parts where V is below and above v, each without cancellation.
	split(u, v prob) (below, above float64)
	// h is P(V <= v | U = u), and hInv its inverse in v.
	h(u, v prob) prob
	hInv(u, p prob) prob
	tau() float64
	tails() (lower, upper float64)
}

// pair is a kernel with either axis reflected.
type pair struct {
	kernel       kernel
	flipU, flipV bool
}

func rotate(k kernel, rotation int) pair {
	flipU, flipV := flips(rotation)
	return pair{k, flipU, flipV}
}

func flips(rotation int) (u, v bool) {
	return rotation == 90 || rotation == 180, rotation == 180 || rotation == 270
}

func (c pair) LogPDF(u, v float64) float64 {
	margins := [2]margin{newMargin(clipped(u).flip(c.flipU)), newMargin(clipped(v).flip(c.flipV))}
	return c.kernel.score(&margins[0], &margins[1]).LogPDF
}

func (c pair) CDF(u, v float64) float64 {
	u, v = clamp(u, 0, 1), clamp(v, 0, 1)
	a, b := inside(u), inside(v)
	var mass float64
	switch {
	case c.flipU && c.flipV:
		// Reflected, the event is that both exceed: take from the smaller margin the part where only it does.
		if v < u {
			a, b = b, a
		}
		_, alone := c.kernel.split(b.flip(true), a.flip(true))
		mass = a.p - alone
	case c.flipU:
		_, mass = c.kernel.split(b, a.flip(true))
	case c.flipV:
		_, mass = c.kernel.split(a, b.flip(true))
	default:
		mass, _ = c.kernel.split(a, b)
	}
	smaller := min(u, v)
	return clamp(mass, max(smaller-(1-max(u, v)), 0), smaller)
}

func (c pair) H1(u, v float64) float64 {
	return clamp(c.kernel.h(inside(u).flip(c.flipU), inside(v).flip(c.flipV)).flip(c.flipV).p, 0, 1)
}

func (c pair) H1Batch(u Batch, v float64) (h Batch) {
	k, staged := c.kernel.(gumbel)
	if !staged {
		for i := range u {
			h[i] = c.H1(u[i], v)
		}
		return h
	}
	var lost Batch // the digits of a value near 1 that only its complement has
	for i := range u {
		a := inside(u[i]).flip(c.flipU)
		u[i], lost[i] = a.p, 1-a.p-a.q
	}
	vec.Log(u[:])
	for i := range u {
		u[i] = -(u[i] + lost[i])
	}
	h = k.logHBatch(&u, -inside(v).flip(c.flipV).log())
	if !c.flipV {
		vec.Exp(h[:])
		return h
	}
	vec.Expm1(h[:])
	for i := range h {
		h[i] = -h[i]
	}
	return h
}

func (c pair) HInv1(u, p float64) float64 {
	return Clip(c.kernel.hInv(clipped(u).flip(c.flipU), clipped(p).flip(c.flipV)).flip(c.flipV).p)
}

func (c pair) transposed() pair { return pair{c.kernel, c.flipV, c.flipU} }

func (c pair) H2(u, v float64) float64 { return c.transposed().H1(v, u) }

func (c pair) HInv2(p, v float64) float64 { return c.transposed().HInv1(v, p) }

func (c pair) Draw(rng *rand.Rand) (u, v float64) {
	u = Clip(rng.Float64())
	return u, c.HInv1(u, rng.Float64())
}

func (c pair) Tau() float64 {
	if c.flipU != c.flipV {
		return -c.kernel.tau()
	}
	return c.kernel.tau()
}

func (c pair) TailDependence() (lower, upper float64) {
	if c.flipU != c.flipV {
		return 0, 0
	}
	lower, upper = c.kernel.tails()
	if c.flipU {
		return upper, lower
	}
	return lower, upper
}

func (c pair) Exchangeable() bool { return c.flipU == c.flipV }
