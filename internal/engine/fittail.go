package engine

import (
	"fmt"
	"strings"

	"tailwatch/internal/models/tailindex"
)

// MoneyMarketDays is the year of a treasury bill's quoted rate.
const MoneyMarketDays = 360

// fitTail fits the tail index regression, the VIX-scaled tail and the overlap with the benchmark's tail.
func (c *calibrator) fitTail(s *subject) {
	settings, models := c.Settings.Tail, &s.fitted.Models
	names, returns := settings.covariates(c.Universe), c.tailReturns(s)
	losses, covariates := c.withCovariates(returns, names, settings.Lag)
	if len(losses) < c.Settings.leastSample() {
		return
	}
	c.attempt(s.Name, TailPart, func() (Fit, error) {
		model, err := tailindex.Fit(losses, covariates, settings.Options())
		if err != nil {
			return Fit{}, err
		}
		models.Tail = &Tail{model, names}
		fit := Fit{Model: "tail index on " + strings.Join(names, ", "), Quality: model.Quality}
		for i, theta := range model.Theta {
			fit.Parameters = append(fit.Parameters, Parameter{fmt.Sprintf("theta%d", i), theta})
		}
		fit.Parameters = append(fit.Parameters, Parameter{"threshold", model.Threshold})
		fit.Parameters = append(fit.Parameters, c.fitTailExtras(s, returns)...)
		return fit, nil
	})
}

// fitTailExtras fits the two models that have no search, and so fail only for want of data.
func (c *calibrator) fitTailExtras(s *subject, returns sample) (parameters []Parameter) {
	if losses, vix := c.withCovariates(returns, []string{c.Universe.VIX}, 1); len(losses) >= c.Settings.leastSample() {
		if model, err := tailindex.FitVIX(losses, vix[0]); err == nil {
			s.fitted.Models.VIX = &model
			index, _ := model.Ratio.Index() // it has no covariates
			parameters = append(parameters, Parameter{"vix_threshold", model.Ratio.Threshold}, Parameter{"vix_index", index})
		}
	}
	if benchmark := c.byName[c.Universe.Benchmark]; benchmark != nil {
		own, other := pair(returns, c.tailReturns(benchmark))
		if tau, err := tailindex.Tau(own.losses(), other.losses(), c.Settings.Tail.Fraction); err == nil {
			s.fitted.Models.Tau = &tau
			parameters = append(parameters, Parameter{"tau", tau})
		}
	}
	return parameters
}

// tailReturns gives the entity's daily returns, less the risk-free rate if the settings ask for that.
func (c *calibrator) tailReturns(s *subject) sample {
	if !c.Settings.Tail.ExcessReturns {
		return s.returns
	}
	var excess sample
	for _, p := range s.returns {
		if rate, known := c.Factors.rate(c.Universe.Rate, p.day); known {
			p.value -= 100 * rate / MoneyMarketDays
			excess = append(excess, p)
		}
	}
	return excess
}

// withCovariates returns the losses of the days that have every covariate, and a column for each covariate.
func (c *calibrator) withCovariates(returns sample, names []string, lag int) (losses []float64, columns [][]float64) {
	columns = make([][]float64, len(names))
	for _, p := range returns {
		if x, known := c.Factors.all(names, p.day-lag); known {
			losses = append(losses, -p.value)
			for j := range columns {
				columns[j] = append(columns[j], x[j])
			}
		}
	}
	return losses, columns
}
