package merton

import (
	"math"

	"tailwatch/internal/models/dist"
)

// logTotalSpread returns ln(-ln(1-L)), the log of spread x maturity. L = N(-d) - A N(-d-s) is the put as a share of
// the discounted barrier. With Mills' ratio R it is N(-d) (1 - R(d+s)/R(d)), whose logarithm never underflows.
func logTotalSpread(d, s float64) float64 {
	gap := millsGap(d, s)
	logTail := dist.NormalLogCDF(-d)
	logLoss := logTail + math.Log(-math.Expm1(-gap))
	switch {
	case logLoss < -40:
		return logLoss
	case logLoss < -math.Ln2:
		return math.Log(-math.Log1p(-math.Exp(logLoss)))
	}
	// Most of the debt is lost, so add up what is left: 1 - L = N(d) + N(-d) R(d+s)/R(d).
	repaid, recovered := dist.NormalLogCDF(d), logTail-gap
	return math.Log(-max(repaid, recovered) - softplus(-math.Abs(repaid-recovered)))
}

// millsGap returns ln R(x) - ln R(x+s) for s > 0, where R(x) = N(-x)/φ(x), with a small relative error.
func millsGap(x, s float64) float64 {
	switch {
	case s < 0.01*max(1, x):
		// The difference would cancel, so integrate its derivative, by three-point Gauss-Legendre.
		mid, offset := x+s/2, s/2*math.Sqrt(0.6)
		return s * (5*hazardExcess(mid-offset) + 8*hazardExcess(mid) + 5*hazardExcess(mid+offset)) / 18
	case x > fractionFrom:
		return math.Log((x + s + hazardExcess(x+s)) / (x + hazardExcess(x)))
	}
	return dist.NormalLogCDF(-x) - dist.NormalLogCDF(-x-s) - s*(x+s/2)
}

// fractionFrom is where the continued fraction becomes exact to rounding.
const fractionFrom = 8

// hazardExcess returns 1/R(x) - x, the derivative of -ln R. Far out it is Laplace's 1/(x + 2/(x + 3/(x + ...))).
func hazardExcess(x float64) float64 {
	if x <= fractionFrom {
		return dist.Normal{}.PDF(x)/dist.NormalCDF(-x) - x
	}
	tail := 0.0
	for k := 18.0; k >= 1; k-- {
		tail = k / (x + tail)
	}
	return tail
}

// softplus returns ln(1 + exp(x)).
func softplus(x float64) float64 {
	return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x)))
}
