package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/market"
	"tailwatch/internal/models/coes"
	"tailwatch/internal/models/distress"
	"tailwatch/internal/models/factor"
	"tailwatch/internal/models/optim"
	"tailwatch/internal/models/quantreg"
	"tailwatch/internal/models/srisk"
)

var errNotConverged = errors.New("the fit did not converge")

// fitPairs fits the models that join an entity to the system, the benchmark or the covariates. One that lacks an
// input is not tried, and is no failure.
func (c *calibrator) fitPairs(s *subject) {
	models := &s.fitted.Models
	c.fitTail(s)
	if own, system, enough := c.pairWith(s, market.SystemEntity); enough && (s.Kind == Firm || s.Kind == Group) {
		c.attempt(s.Name, CopulaPart, func() (Fit, error) { return c.fitCopula(models, own, system) })
		if float64(len(own))*c.Settings.Alpha >= 1 {
			c.attempt(s.Name, QuantilePart, func() (Fit, error) { return c.fitQuantile(models, own, system) })
		}
	}
	if own, benchmark, enough := c.pairWith(s, c.Universe.Benchmark); enough {
		c.attempt(s.Name, BetaPart, func() (Fit, error) { return fitBeta(models, own, benchmark) })
	}
}

func (c *calibrator) pairWith(s *subject, name string) (own, other sample, enough bool) {
	partner := c.byName[name]
	if partner == nil || partner == s {
		return nil, nil, false
	}
	own, other = pair(s.returns, partner.returns)
	return own, other, len(own) >= c.Settings.leastSample()
}

func (c *calibrator) fitCopula(models *Models, own, system sample) (Fit, error) {
	model, state, err := coes.Fit(system.uniforms(), own.uniforms(), c.Settings.CoES)
	if err != nil {
		return Fit{}, err
	}
	if !model.Converged {
		return Fit{}, errNotConverged
	}
	models.Copula = &Copula{model, state}
	fit := Fit{Model: string(model.Name), Quality: model.Quality}
	for _, coefficient := range model.Coefficients() {
		fit.Parameters = append(fit.Parameters, Parameter(coefficient))
	}
	return fit, nil
}

func (c *calibrator) fitQuantile(models *Models, own, system sample) (Fit, error) {
	line, err := quantreg.Fit(system.values(), own.values(), c.Settings.Alpha)
	if err != nil {
		return Fit{}, err
	}
	models.Quantile = &line
	// The fit maximises the likelihood of an asymmetric Laplace law, whose scale is the mean check loss.
	n, tau := float64(line.N), c.Settings.Alpha
	logLik := n * (math.Log(tau*(1-tau)/max(line.Objective/n, math.SmallestNonzeroFloat32)) - 1)
	return Fit{
		Model:      fmt.Sprintf("%g quantile of the system", tau),
		Parameters: []Parameter{{"intercept", line.Intercept}, {"slope", line.Slope}},
		Quality:    optim.Quality{LogLik: logLik, N: line.N, Params: 3, Converged: true},
	}, nil
}

func fitBeta(models *Models, own, benchmark sample) (Fit, error) {
	model, state, err := srisk.Fit(own.residuals(), benchmark.residuals())
	if err != nil {
		return Fit{}, err
	}
	models.Beta = &Beta{model, state}
	return Fit{
		Model: "DCC(1,1)", Quality: model.Quality,
		Parameters: []Parameter{{"a", model.A}, {"b", model.B}, {"mean_correlation", model.Target.Correlation()}},
	}, nil
}

func (c *calibrator) fitFactor() {
	panel := c.panel()
	if len(panel.Firms) < factor.MinFirms {
		return
	}
	c.attempt(market.SystemEntity, FactorPart, func() (Fit, error) {
		options := factor.Options{Intercepts: c.Settings.Factor.Intercepts, Loadings: c.Settings.Factor.Loadings}
		if c.Joint != nil {
			options.Previous = &c.Joint.Model
		}
		result, err := factor.Fit(panel, options)
		m := result.Model
		if err != nil {
			return Fit{}, err
		}
		if !m.Converged {
			return Fit{}, errNotConverged
		}
		c.result.Joint = &Joint{m, result.LogLoadings}
		return Fit{
			Model: fmt.Sprintf("factor copula of %d firms, %s loadings", len(m.Firms), options.Loadings), Quality: m.Quality,
			Parameters: []Parameter{{"alpha", m.Alpha}, {"beta", m.Beta}, {"nu_z", m.NuZ}, {"nu_eps", m.NuEps}, {"skew", m.Skew}},
		}, nil
	})
}

// panel lays the firms' uniforms out by day, through the window's last day.
func (c *calibrator) panel() factor.Panel {
	var panel factor.Panel
	var samples []sample
	first := c.Day
	for _, s := range c.subjects {
		own := s.returns
		if c.Settings.Distress.Route != distress.Structural {
			own = s.spreads
		}
		if s.Kind == Firm && len(own) > 0 {
			panel.Firms, samples, first = append(panel.Firms, s.Name), append(samples, own), min(first, own[0].day)
		}
	}
	for range c.Day - first + 1 {
		panel.Uniforms = append(panel.Uniforms, slices.Repeat([]float64{math.NaN()}, len(samples)))
	}
	for firm, own := range samples {
		for _, p := range own {
			panel.Uniforms[p.day-first][firm] = p.uniform
		}
	}
	return panel
}
