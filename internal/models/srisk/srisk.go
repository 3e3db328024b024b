// Package srisk measures the capital that a firm would lack in a market crash: Brownlees and Engle's SRISK, from a
// beta that moves with a DCC(1,1) correlation.
package srisk

import (
	"fmt"
	"math"
)

// Options describe the crash and the capital required after it.
type Options struct {
	CapitalRatio float64 // the equity that a firm must hold, as a share of its assets
	MarketFall   float64 // the share of its value that the benchmark loses
}

// DefaultOptions are a capital ratio of 8% and a fall of 40%.
func DefaultOptions() Options { return Options{CapitalRatio: 0.08, MarketFall: 0.40} }

// Check reports an option that is not a proper share.
func (o Options) Check() error {
	switch {
	case !(o.CapitalRatio > 0 && o.CapitalRatio < 1):
		return fmt.Errorf("the capital ratio is %g: it must lie between 0 and 1, such as 0.08", o.CapitalRatio)
	case !(o.MarketFall > 0 && o.MarketFall < 1):
		return fmt.Errorf("the market fall is %g: it must lie between 0 and 1, such as 0.4", o.MarketFall)
	}
	return nil
}

// Beta is the firm's beta on the benchmark, from their correlation and their positive volatilities for the same day.
func Beta(correlation, firmVolatility, marketVolatility float64) float64 {
	return correlation * firmVolatility / marketVolatility
}

// LRMES is the share of its equity that a firm with this beta loses in the crash: 1 - (1 - fall)^beta. It is negative
// for a negative beta.
func (o Options) LRMES(beta float64) float64 { return -math.Expm1(beta * math.Log1p(-o.MarketFall)) }

// SRISK is the capital shortfall after the crash, in the currency unit of the market value of equity and of total
// liabilities. A negative one is a surplus.
func (o Options) SRISK(lrmes, equity, liabilities float64) float64 {
	return o.CapitalRatio*liabilities - (1-o.CapitalRatio)*equity*(1-lrmes)
}

// Total is the system's SRISK. One firm's surplus does not cover another's shortfall.
func Total(firms []float64) float64 {
	total := 0.0
	for _, shortfall := range firms {
		if shortfall > 0 {
			total += shortfall
		}
	}
	return total
}
