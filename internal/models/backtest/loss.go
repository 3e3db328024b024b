package backtest

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"tailwatch/internal/models/dist"
)

// QuantileLoss scores a VaR that the loss should pass with probability p. Its mean is least at the true VaR.
func QuantileLoss(loss, valueAtRisk, p float64) float64 {
	return (Indicator(loss > valueAtRisk) - p) * (loss - valueAtRisk)
}

// ShortfallLoss is the Fissler-Ziegel score of a VaR and its ES, which must be positive. Its mean is least at the true
// pair, where it is the logarithm of the ES. Differences between scores do not depend on the unit.
func ShortfallLoss(loss, valueAtRisk, shortfall, p float64) float64 {
	return (valueAtRisk+max(loss-valueAtRisk, 0)/p)/shortfall + math.Log(shortfall) - 1
}

// BrierLoss scores the probability of an event. Its mean is least at the true probability.
func BrierLoss(probability float64, happened bool) float64 {
	miss := probability - Indicator(happened)
	return miss * miss
}

// minMeanTestDays is the shortest series whose mean is tested, for each day of the forecasts' horizon.
const minMeanTestDays = 10

// DieboldMariano tests whether a daily series has mean zero, such as one forecast's score less another's. The
// statistic is the mean over its Newey-West standard error, and the p-value is normal and two-sided. Forecasts for
// horizon days ahead overlap, so the lags are the usual 4 (n/100)^(2/9) and two more for each day of overlap.
func DieboldMariano(differences []float64, horizon int) (Result, error) {
	n := float64(len(differences))
	if len(differences) < minMeanTestDays*max(horizon, 3) {
		return Result{}, NotTestable("too few days")
	}
	mean := stat.Mean(differences, nil)
	variance := longRunVariance(differences, mean, int(4*math.Pow(n/100, 2.0/9))+2*max(horizon-1, 0))
	const rounding = 1e-20
	if !(variance > rounding*mean*mean) {
		return Result{}, NotTestable("the difference never varies")
	}
	statistic := mean / math.Sqrt(variance/n)
	return Result{statistic, 2 * dist.NormalCDF(-math.Abs(statistic))}, nil
}

// longRunVariance sums the autocovariances with Bartlett's weights.
func longRunVariance(x []float64, mean float64, lags int) float64 {
	total := 0.0
	for lag := range lags + 1 {
		products := 0.0
		for t := lag; t < len(x); t++ {
			products += (x[t] - mean) * (x[t-lag] - mean)
		}
		if lag > 0 {
			products *= 2 * (1 - float64(lag)/float64(lags+1))
		}
		total += products
	}
	return total / float64(len(x))
}
