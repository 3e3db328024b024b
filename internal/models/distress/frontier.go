package distress

import (
	"math"

	"tailwatch/internal/models/merton"
)

const (
	tradingDays = 252
	// A path's equity, as a multiple of the discounted barrier, is held within exp(±maxLogEquity).
	maxLogEquity = 100
	// The frontier is interpolated between this many points for each unit of log equity.
	frontierDensity = 2
	// That interpolation errs by less than 0.004 in log volatility. Paths within doubt of it are judged exactly.
	doubt = 0.008
)

// logAnnual takes the log of a daily variance in per cent to that of a yearly one in decimals.
var logAnnual = math.Log(tradingDays / 1e4)

// frontier separates distress from safety at the horizon, without a Merton solve for each path. At any equity the
// spread rises with volatility, so the frontier is the volatility that gives the threshold spread, as a function of
// equity. Its points are computed when a path first needs them.
type frontier struct {
	logEquity, logThreshold float64
	logVolatility           [2*maxLogEquity*frontierDensity + 2]float64
	known                   [2*maxLogEquity*frontierDensity + 2]bool
}

func newFrontier(f *Firm) *frontier {
	return &frontier{logEquity: math.Log(f.Equity/f.Barrier) + f.Rate, logThreshold: f.LogThreshold}
}

// crossed takes the sum of a path's returns and the log of its last daily variance, both in per cent.
func (f *frontier) crossed(sum, logVariance float64) bool {
	logEquity := min(max(f.logEquity+sum/100, -maxLogEquity), maxLogEquity)
	logVolatility := (logVariance + logAnnual) / 2
	position := (logEquity + maxLogEquity) * frontierDensity
	left := int(position)
	low, high := f.point(left), f.point(left+1)
	if gap := logVolatility - low - (high-low)*(position-float64(left)); math.Abs(gap) > doubt {
		return gap > 0
	}
	return logVolatility > f.exact(logEquity)
}

func (f *frontier) point(i int) float64 {
	if !f.known[i] {
		f.logVolatility[i], f.known[i] = f.exact(float64(i)/frontierDensity-maxLogEquity), true
	}
	return f.logVolatility[i]
}

func (f *frontier) exact(logEquity float64) float64 {
	volatility, err := merton.ImpliedVolatility(merton.Inputs{Equity: math.Exp(logEquity), Barrier: 1, Maturity: 1},
		f.logThreshold)
	if err != nil { // no volatility reaches the threshold
		return math.MaxFloat32
	}
	return math.Log(volatility)
}
