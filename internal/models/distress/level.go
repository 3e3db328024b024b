package distress

import (
	"math"

	"tailwatch/internal/models/dist"
)

// Level returns the series whose daily changes a route's margins describe, from the log of a spread. Like a log
// price it is multiplied by 100.
//
//	Spread: -100 N⁻¹(1 - exp(-spread)), of a decimal spread a year. It falls as the spread widens.
//	CDS:    100 ln spread, in any unit.
//
// The Structural route's margins describe equity returns, and need no level.
func (r Route) Level(logSpread float64) float64 {
	if r != Spread {
		return 100 * logSpread
	}
	spread := math.Exp(min(logSpread, maxLogSpread))
	switch {
	case spread > math.Ln2:
		return 100 * normalQuantileOfLog(-spread)
	case logSpread < -40: // 1 - exp(-spread) is the spread, which may underflow
		return -100 * normalQuantileOfLog(logSpread)
	}
	return -100 * dist.NormalQuantile(-math.Expm1(-spread))
}

// maxLogSpread, a spread of 440,000 a year, is beyond any firm's.
const maxLogSpread = 13

// normalQuantileOfLog returns N⁻¹(exp(logP)) for a probability of at most one half.
func normalQuantileOfLog(logP float64) float64 {
	if logP > -700 {
		return dist.NormalQuantile(math.Exp(logP))
	}
	// Newton's method on ln N, whose slope this far out is close to -x - 1/x.
	x := -math.Sqrt(-2 * logP)
	for range 4 {
		x += (dist.NormalLogCDF(x) - logP) / (x + 1/x)
	}
	return x
}
