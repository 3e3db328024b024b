// Package tailindex fits a Pareto tail whose index moves with covariates, alpha = exp(theta0 + theta'x), as Ye, Li
// and Wu (2020) do with the VIX, and derives tail VaR and tail beta from it. Losses are positive; a lower index is a
// heavier tail.
package tailindex

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"tailwatch/internal/models/dist"
	"tailwatch/internal/models/optim"
)

// Model is a fitted tail.
type Model struct {
	Theta     []float64 `json:"theta"`      // the intercept, then one slope for each covariate
	StdErrors []float64 `json:"std_errors"` // of Theta, from the observed information
	Threshold float64   `json:"threshold"`
	Days      int       `json:"days"` // in the sample, of which Quality.N exceeded the threshold
	// Logit holds the intercept and slope of the logit, and is empty for FixedRate.
	Logit  []float64 `json:"logit,omitempty"`
	Damped bool      `json:"damped,omitempty"` // the rate is DampedRate
	// Discrepancy is the mean squared distance from uniformity of the exceedances' fitted probabilities.
	Discrepancy float64 `json:"discrepancy"`
	// Quality is that of the log excesses ln(loss/threshold), so it does not depend on the unit of the losses.
	Quality optim.Quality `json:"quality"`
}

// PValues are the two-sided normal p-values of each element of Theta being zero.
func (m Model) PValues() []float64 {
	values := make([]float64, len(m.Theta))
	for j, theta := range m.Theta {
		values[j] = 2 * dist.NormalCDF(-math.Abs(theta)/m.StdErrors[j])
	}
	return values
}

// Fit estimates the tail of the losses, which include the days of gains as negative numbers. covariates holds one
// column for each covariate, as long as losses; for a forecast, pair each loss with the values of the day before.
// With no covariates the index is Hill's. A fit that does not converge is an error.
func Fit(losses []float64, covariates [][]float64, options Options) (Model, error) {
	if err := errors.Join(options.Check(), checkSeries("the losses", losses, len(losses))); err != nil {
		return Model{}, err
	}
	for j, column := range covariates {
		if err := checkSeries(fmt.Sprintf("covariate %d", j+1), column, len(losses)); err != nil {
			return Model{}, err
		}
	}
	options = options.withDefaults()
	model, err := fitByRule(losses, covariates, options)
	if err == nil && options.Rate != FixedRate {
		model.Damped = options.Rate == DampedRate
		model.Logit, err = fitLogit(losses, covariates, model)
	}
	if err != nil {
		return Model{}, err
	}
	return model, nil
}

func checkSeries(name string, values []float64, days int) error {
	if len(values) != days {
		return fmt.Errorf("%s: %d values for %d days", name, len(values), days)
	}
	if at := slices.IndexFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); at >= 0 {
		return fmt.Errorf("%s: value %d is not a finite number", name, at+1)
	}
	return nil
}

func ascending(values []float64) []float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted
}

func fitByRule(losses []float64, covariates [][]float64, options Options) (Model, error) {
	if options.Rule == ByValue {
		return fitAbove(losses, covariates, options.Value)
	}
	n := len(losses)
	least := exceedancesPerParameter * (1 + len(covariates))
	from, to := options.Count, options.Count
	switch options.Rule {
	case ByFraction:
		from, to = share(options.Fraction, n), share(options.Fraction, n)
	case ByDiscrepancy:
		from, to = max(least, share(leastSearched, n)), share(mostSearched, n)
	}
	if to < least {
		return Model{}, tooFew(to, n, least)
	}
	if to >= n {
		return Model{}, fmt.Errorf("too little data: %d exceedances need more than %d days", to, n)
	}
	sorted := ascending(losses)
	best, err := fitAbove(losses, covariates, sorted[n-1-from])
	for count := from + 1; count <= to; count++ {
		model, failure := fitAbove(losses, covariates, sorted[n-1-count])
		if failure == nil && (err != nil || model.Discrepancy < best.Discrepancy) {
			best, err = model, nil
		}
	}
	return best, err
}

func tooFew(exceedances, days, least int) error {
	return fmt.Errorf("too little data: %d of %d losses lie above the threshold, and the fit needs %d", exceedances, days, least)
}

// fitAbove fits the losses strictly above the threshold. Their log excesses are exponential with rate alpha.
func fitAbove(losses []float64, covariates [][]float64, threshold float64) (Model, error) {
	if threshold <= 0 {
		return Model{}, errors.New("the threshold is not a loss: too few days show one, or the series is constant")
	}
	var excess []float64
	columns := make([][]float64, len(covariates))
	for day, loss := range losses {
		if loss > threshold {
			excess = append(excess, math.Log(loss/threshold))
			for j := range columns {
				columns[j] = append(columns[j], covariates[j][day])
			}
		}
	}
	n := len(excess)
	if least := exceedancesPerParameter * (1 + len(columns)); n < least {
		return Model{}, tooFew(n, len(losses), least)
	}
	fit, err := regress(n, columns, -math.Log(stat.Mean(excess, nil)), func(i int, logIndex float64) (value, slope, curvature float64) {
		scaled := math.Exp(logIndex) * excess[i]
		return scaled - logIndex, scaled - 1, scaled
	})
	if err != nil {
		return Model{}, fmt.Errorf("on the %d days in the tail, %w", n, err)
	}
	return Model{
		Theta: fit.coefficients, StdErrors: fit.stdErrors, Threshold: threshold, Days: len(losses),
		Discrepancy: discrepancy(excess, fit.predictor),
		Quality:     optim.Quality{LogLik: -fit.objective, N: n, Params: len(fit.coefficients), Converged: true},
	}, nil
}

func discrepancy(excess, logIndex []float64) float64 {
	uniforms := make([]float64, len(excess))
	for i := range uniforms {
		uniforms[i] = math.Exp(-math.Exp(logIndex[i]) * excess[i])
	}
	slices.Sort(uniforms)
	n, sum := float64(len(uniforms)), 0.0
	for i, u := range uniforms {
		gap := u - float64(i+1)/n
		sum += gap * gap
	}
	return sum / n
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func fitLogit(losses []float64, covariates [][]float64, tail Model) ([]float64, error) {
	if len(covariates) == 0 || slices.Min(covariates[0]) <= 0 {
		return nil, errors.New("the logit rate needs a first covariate that is always positive, such as the VIX")
	}
	logs := make([]float64, len(losses))
	for day, x := range covariates[0] {
		logs[day] = math.Log(x)
	}
	start := math.Log(float64(tail.Quality.N) / float64(tail.Days-tail.Quality.N+1))
	fit, err := regress(len(losses), [][]float64{logs}, start, func(day int, logOdds float64) (value, slope, curvature float64) {
		sign := 1.0
		if losses[day] > tail.Threshold {
			sign = -1
		}
		missed := logistic(sign * logOdds) // the probability of what did not happen
		return -math.Log1p(-missed), sign * missed, missed * (1 - missed)
	})
	if err != nil {
		return nil, fmt.Errorf("in the logit rate, %w", err)
	}
	return fit.coefficients, nil
}
