package dist

import "math"

// SkewT is Hansen's (1994) skew t. It is also the standardised skew t of Fernandez and Steel, with
// lambda = (xi^2 - 1)/(xi^2 + 1).
type SkewT struct{ twoPiece[StudentT] }

// NewSkewT returns the skew t with nu > 2 degrees of freedom and skew -1 < lambda < 1. A negative lambda makes the
// lower tail the longer one.
func NewSkewT(nu, lambda float64) SkewT { return SkewT{newTwoPiece(NewStudentT(nu), lambda)} }

// SkewGED is the GED, skewed as Fernandez and Steel do and standardised again.
type SkewGED struct{ twoPiece[GED] }

// NewSkewGED returns the skew GED with shape nu > 0 and skew xi > 0. A xi below 1 makes the lower tail the longer one.
func NewSkewGED(nu, xi float64) SkewGED {
	return SkewGED{newTwoPiece(NewGED(nu), (xi*xi-1)/(xi*xi+1))}
}

type symmetric interface {
	Law
	// momentBeyond returns E[X; X > |x|].
	momentBeyond(x float64) float64
}

// twoPiece stretches a symmetric law by 1 - lambda below zero and by 1 + lambda above. The result Y has mean
// 2 lambda E|X| and second moment 1 + 3 lambda^2; the law is that of (Y - mean)/sd.
type twoPiece[B symmetric] struct {
	base            B
	below, above    float64
	mean, sd, logSD float64
}

func newTwoPiece[B symmetric](base B, lambda float64) twoPiece[B] {
	mean := 4 * lambda * base.momentBeyond(0)
	sd := math.Sqrt(1 + 3*lambda*lambda - mean*mean)
	return twoPiece[B]{base: base, below: 1 - lambda, above: 1 + lambda, mean: mean, sd: sd, logSD: math.Log(sd)}
}

// PDF returns the density at x.
func (s twoPiece[B]) PDF(x float64) float64 { return math.Exp(s.LogPDF(x)) }

// LogPDF returns the logarithm of the density at x.
func (s twoPiece[B]) LogPDF(x float64) float64 {
	y := s.sd*x + s.mean
	if y < 0 {
		return s.logSD + s.base.LogPDF(y/s.below)
	}
	return s.logSD + s.base.LogPDF(y/s.above)
}

// CDF returns P(X <= x).
func (s twoPiece[B]) CDF(x float64) float64 {
	y := s.sd*x + s.mean
	if y < 0 {
		return s.below * s.base.CDF(y/s.below)
	}
	return 1 - s.above*s.base.CDF(-y/s.above)
}

// Quantile inverts CDF.
func (s twoPiece[B]) Quantile(p float64) float64 {
	if p < s.below/2 {
		return (s.below*s.base.Quantile(p/s.below) - s.mean) / s.sd
	}
	return (-s.above*s.base.Quantile((1-p)/s.above) - s.mean) / s.sd
}

// Shortfall returns -E[X | X <= Quantile(p)], for 0 < p < 1.
func (s twoPiece[B]) Shortfall(p float64) float64 {
	var moment float64 // E[Y; Y below its quantile]
	if p < s.below/2 {
		moment = -s.below * s.below * s.base.momentBeyond(s.base.Quantile(p/s.below))
	} else {
		moment = s.mean - s.above*s.above*s.base.momentBeyond(s.base.Quantile((1-p)/s.above))
	}
	return (s.mean - moment/p) / s.sd
}
