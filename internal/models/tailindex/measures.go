package tailindex

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// ErrOutsideTail says that the VaR asked for lies below the threshold, where the Pareto law does not reach.
var ErrOutsideTail = errors.New("the VaR lies below the tail's threshold")

// Forecast is a day's tail.
type Forecast struct {
	Index   float64 // as estimated, even below 1
	VaR     float64 // a positive loss
	Floored bool    // the index is below 1, and 1 took its place in VaR
}

// Index is the tail index at the covariates x, given in the order of the fit.
func (m Model) Index(x ...float64) (float64, error) {
	if len(x)+1 != len(m.Theta) {
		return 0, fmt.Errorf("the tail model has %d covariates, not %d", len(m.Theta)-1, len(x))
	}
	index := math.Exp(m.Theta[0] + floats.Dot(m.Theta[1:], x))
	if !positive(index) {
		return 0, errors.New("the tail index is out of range at these covariates")
	}
	return index, nil
}

func positive(x float64) bool { return x > 0 && x <= math.MaxFloat64 }

// Forecast gives the loss exceeded with probability p at the covariates x: threshold (rate/p)^(1/index), where rate
// is the probability of exceeding the threshold. If p is above that rate the error is ErrOutsideTail, and Index
// still answers.
func (m Model) Forecast(p float64, x ...float64) (Forecast, error) {
	index, err := m.Index(x...)
	if err != nil {
		return Forecast{}, err
	}
	rate := float64(m.Quality.N) / float64(m.Days)
	if len(m.Logit) > 0 {
		if !(x[0] > 0) {
			return Forecast{}, fmt.Errorf("the logit rate needs a positive first covariate, not %g", x[0])
		}
		if moving := logistic(m.Logit[0] + m.Logit[1]*math.Log(x[0])); m.Damped {
			rate = math.Sqrt(rate * moving)
		} else {
			rate = moving
		}
	}
	if !(p > 0) {
		return Forecast{}, fmt.Errorf("the VaR's probability is %g: it must be positive", p)
	}
	if p > rate {
		return Forecast{}, fmt.Errorf("%w: its probability is %g, and the threshold's only %.3g", ErrOutsideTail, p, rate)
	}
	return Forecast{Index: index, VaR: m.Threshold * math.Pow(rate/p, 1/max(index, 1)), Floored: index < 1}, nil
}

// VIXModel lets the VIX set the scale of the losses instead of their index.
type VIXModel struct {
	Ratio Model `json:"ratio"` // Hill's fit to the top 10% of loss / VIX
}

// FitVIX takes each loss with the VIX of the close before it.
func FitVIX(losses, vix []float64) (VIXModel, error) {
	if err := checkSeries("the VIX", vix, len(losses)); err != nil {
		return VIXModel{}, err
	}
	ratios := make([]float64, len(losses))
	for day, level := range vix {
		if level <= 0 {
			return VIXModel{}, fmt.Errorf("the VIX: value %d is %g, and must be positive", day+1, level)
		}
		ratios[day] = losses[day] / level
	}
	model, err := Fit(ratios, nil, Options{})
	return VIXModel{model}, err
}

// Forecast gives the loss that the day after a close at this VIX exceeds with probability p.
func (m VIXModel) Forecast(p, vix float64) (Forecast, error) {
	forecast, err := m.Ratio.Forecast(p)
	if err != nil {
		return Forecast{}, err
	}
	if forecast.VaR *= vix; !positive(forecast.VaR) {
		return Forecast{}, fmt.Errorf("the VIX is %g: it must be a positive number", vix)
	}
	return forecast, nil
}

// Tau is the share of the benchmark's tail days that are also the entity's. The losses are those of the days that
// both have, and each one's tail is its own largest fraction of them.
func Tau(entity, benchmark []float64, fraction float64) (float64, error) {
	n := len(benchmark)
	options := Options{Fraction: fraction}.withDefaults()
	err := errors.Join(options.Check(), checkSeries("the entity's losses", entity, n), checkSeries("the benchmark's losses", benchmark, n))
	if err != nil {
		return 0, err
	}
	count := share(options.Fraction, n)
	if count < exceedancesPerParameter {
		return 0, tooFew(count, n, exceedancesPerParameter)
	}
	entityThreshold, benchmarkThreshold := ascending(entity)[n-1-count], ascending(benchmark)[n-1-count]
	var entityDays, benchmarkDays, both int
	for day := range n {
		if entity[day] > entityThreshold {
			entityDays++
		}
		if benchmark[day] > benchmarkThreshold {
			benchmarkDays++
			if entity[day] > entityThreshold {
				both++
			}
		}
	}
	if fewest := min(entityDays, benchmarkDays); fewest < exceedancesPerParameter {
		return 0, tooFew(fewest, n, exceedancesPerParameter)
	}
	return float64(both) / float64(benchmarkDays), nil
}

// Beta is the entity's sensitivity to extreme losses of the benchmark: tau^(1/index) times the ratio of their VaRs,
// with the benchmark's index, floored at 1. Both forecasts must be for the same day and probability.
func Beta(tau float64, entity, benchmark Forecast) float64 {
	return math.Pow(tau, 1/max(benchmark.Index, 1)) * entity.VaR / benchmark.VaR
}
