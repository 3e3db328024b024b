package backtest

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const errNoDraws NotTestable = "the number of draws must be positive"

// simulatedP counts the observed sample among the draws, so that the p-value is never zero.
func simulatedP(beyond, draws int) float64 { return float64(beyond+1) / float64(draws+1) }

// McNeilFrey tests ES on the days when VaR was hit. Each residual is that day's loss less its ES forecast, divided by
// the forecast volatility if the caller has one. The statistic is the t ratio of their mean; the p-value is one-sided,
// against an ES that is too low, from that many bootstrap samples of the centred residuals.
func McNeilFrey(residuals []float64, draws int, rng *rand.Rand) (Result, error) {
	n := len(residuals)
	switch {
	case n < 3:
		return Result{}, NotTestable("fewer than 3 hits")
	case draws < 1:
		return Result{}, errNoDraws
	case slices.Min(residuals) == slices.Max(residuals):
		return Result{}, NotTestable("the residuals do not vary")
	}
	mean, deviation := stat.MeanStdDev(residuals, nil)
	ratio := mean / deviation
	if !(math.Abs(ratio) <= math.MaxFloat64) {
		return Result{}, NotTestable("a residual is not a finite number")
	}
	sample, beyond := make([]float64, n), 0
	for range draws {
		for i := range sample {
			sample[i] = residuals[rng.IntN(n)] - mean
		}
		// No division, since a sample may repeat a single residual.
		if m, variance := stat.MeanVariance(sample, nil); m >= ratio*math.Sqrt(max(variance, 0)) {
			beyond++
		}
	}
	return Result{ratio * math.Sqrt(float64(n)), simulatedP(beyond, draws)}, nil
}
