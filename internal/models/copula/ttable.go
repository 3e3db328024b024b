package copula

import (
	"math"

	"tailwatch/internal/models/dist"
)

// spline is a piecewise quintic in a positive argument. Each octave has the same number of pieces, so the argument's
// leading bits name its piece and the remaining bits its place there.
type spline struct {
	shift  uint // the number of remaining bits
	first  uint64
	pieces [][6]float64
}

// newSpline matches f and its first two derivatives at 2^bits knots an octave, from a power of two to at least end.
func newSpline(from, end float64, bits uint, f func(x float64) (value, slope, bend float64)) spline {
	s := spline{shift: 52 - bits}
	s.first = math.Float64bits(from) >> s.shift
	value, slope, bend := f(from)
	for knot := s.first + 1; from < end; knot++ {
		to := math.Float64frombits(knot << s.shift)
		width := to - from
		c0, c1, c2 := value, slope*width, bend*width*width/2
		value, slope, bend = f(to)
		// What the three higher terms must add at the far end, to the value and its derivatives.
		r0, r1, r2 := value-c0-c1-c2, slope*width-c1-2*c2, bend*width*width/2-c2
		s.pieces = append(s.pieces, [6]float64{c0, c1, c2, 10*r0 - 4*r1 + r2, -15*r0 + 7*r1 - 2*r2, 6*r0 - 3*r1 + r2})
		from = to
	}
	return s
}

// at reports false outside the table.
func (s *spline) at(x float64) (float64, bool) {
	bits := math.Float64bits(x)
	piece := bits>>s.shift - s.first
	if piece >= uint64(len(s.pieces)) {
		return 0, false
	}
	c, t := &s.pieces[piece], float64(int64(bits<<(64-s.shift)>>1))*0x1p-63
	square := t * t
	return c[0] + t*c[1] + square*(c[2]+t*c[3]+square*(c[4]+t*c[5])), true
}

// tabulatedT is a t law that interpolates, except in its far tails.
type tabulatedT struct {
	exact    dist.T
	quantile spline // of the lower half
	survival spline // as a function of 1 + x, for x >= 0
}

func newTabulatedT(nu float64) *tabulatedT {
	const farTail = 0x1p-12
	law := dist.NewT(nu)
	decay := func(x float64) float64 { return (nu + 1) * x / (nu + x*x) } // -f'/f
	return &tabulatedT{
		exact: law,
		quantile: newSpline(farTail, 0.5, 4, func(p float64) (value, slope, bend float64) {
			x := law.Quantile(p)
			slope = 1 / law.PDF(x)
			return x, slope, decay(x) * slope * slope
		}),
		survival: newSpline(1, 1-law.Quantile(farTail), 5, func(shifted float64) (value, slope, bend float64) {
			x := shifted - 1
			density := law.PDF(x)
			return law.CDF(-x), -density, decay(x) * density
		}),
	}
}

func (t *tabulatedT) CDF(x float64) float64 {
	beyond, ok := t.survival.at(1 + math.Abs(x))
	switch {
	case !ok:
		return t.exact.CDF(x)
	case x > 0:
		return 1 - beyond
	}
	return beyond
}

func (t *tabulatedT) Quantile(p float64) float64 {
	if x, ok := t.quantile.at(p); ok {
		return x
	}
	return t.exact.Quantile(p)
}
