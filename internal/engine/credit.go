package engine

import (
	"math"

	"tailwatch/internal/market"
	"tailwatch/internal/models/distress"
	"tailwatch/internal/models/merton"
)

const (
	tradingDaysPerYear = 252
	basisPoints        = 1e4
)

// credit values firms from their observations, alike in the daily step and over a calibration's window.
type credit struct {
	factors Factors
	rate    market.Rate
	route   distress.Route
}

func (e *Engine) credit() credit {
	return credit{e.state.Factors, e.universe.Rate, e.settings.Distress.Route}
}

// inputs describe a firm for a year ahead. Sigma is the daily forecast made at the observation's close.
func (c credit) inputs(o Observation, sigma float64) (merton.Inputs, bool) {
	rate, known := c.factors.rate(c.rate, o.Day)
	return merton.Inputs{
		Equity: o.Equity, EquityVolatility: sigma / 100 * math.Sqrt(tradingDaysPerYear), Barrier: o.Barrier, Rate: rate, Maturity: 1,
	}, known && o.Equity != 0 && o.Barrier != 0
}

// logSpread returns the log of the decimal spread by which the route judges distress.
func (c credit) logSpread(o Observation, sigma float64) (float64, bool) {
	if c.route == distress.CDS {
		return math.Log(o.CDS) - math.Log(basisPoints), o.CDS > 0
	}
	in, known := c.inputs(o, sigma)
	if !known {
		return 0, false
	}
	result, err := merton.Solve(in)
	return result.LogSpread, err == nil
}

func (e *Engine) creditMeasures(entity *Entity, v Values) error {
	if entity.Books.Cap.known() {
		v.set(Capitalisation, entity.Books.Cap.Value)
	}
	in, known := e.credit().inputs(e.withBooks(e.move(0), entity), entity.Models.Margin.State.Sigma())
	if !known {
		return nil
	}
	result, err := merton.Solve(in)
	if err != nil {
		return err
	}
	v.set(AssetValue, result.AssetValue)
	v.set(AssetVolatility, result.AssetVolatility)
	v.set(DistanceToDefault, result.DistanceToDefault)
	v.set(DefaultProbability, result.DefaultProbability)
	v.set(ExpectedLoss, result.ExpectedLoss)
	v.set(CreditSpread, result.Spread*basisPoints)
	if spread, err := merton.BlendedSpread(in, e.settings.Credit.DebtVolatility); err == nil { // only absurd inputs fail
		v.set(BlendedSpread, spread*basisPoints)
	}
	return nil
}
