package engine

import (
	"errors"
	"math"

	"tailwatch/internal/market"
	"tailwatch/internal/models/distress"
	"tailwatch/internal/models/merton"
)

const (
	tradingDaysPerYear = 252
	basisPoints        = 1e4
)

var errNoCreditInputs = errors.New("no credit inputs")

// credit values firms from their observations, alike in the daily step and over a calibration's window.
type credit struct {
	factors Factors
	rate    market.Rate
	route   distress.Route
}

func (e *Engine) credit() credit {
	return credit{e.state.Factors, e.universe.Rate, e.settings.Distress.Route}
}

// solve runs the Merton model for a year ahead. Sigma is the daily forecast made at the observation's close.
func (c credit) solve(o Observation, sigma float64) (merton.Result, error) {
	rate, known := c.factors.rate(c.rate, o.Day)
	if !known || o.Equity == 0 || o.Barrier == 0 {
		return merton.Result{}, errNoCreditInputs
	}
	return merton.Solve(merton.Inputs{
		Equity: o.Equity, EquityVolatility: sigma / 100 * math.Sqrt(tradingDaysPerYear), Barrier: o.Barrier, Rate: rate, Maturity: 1,
	})
}

// logSpread returns the log of the decimal spread by which the route judges distress.
func (c credit) logSpread(o Observation, sigma float64) (float64, bool) {
	if c.route == distress.CDS {
		return math.Log(o.CDS) - math.Log(basisPoints), o.CDS > 0
	}
	result, err := c.solve(o, sigma)
	return result.LogSpread, err == nil
}

func (e *Engine) creditMeasures(entity *Entity, v Values) error {
	if entity.Books.Cap.known() {
		v.set(Capitalisation, entity.Books.Cap.Value)
	}
	result, err := e.credit().solve(e.withBooks(e.move(0), entity), entity.Models.Margin.State.Sigma())
	if errors.Is(err, errNoCreditInputs) {
		return nil
	}
	if err != nil {
		return err
	}
	v.set(AssetValue, result.AssetValue)
	v.set(AssetVolatility, result.AssetVolatility)
	v.set(DistanceToDefault, result.DistanceToDefault)
	v.set(DefaultProbability, result.DefaultProbability)
	v.set(ExpectedLoss, result.ExpectedLoss)
	v.set(CreditSpread, result.Spread*basisPoints)
	return nil
}
