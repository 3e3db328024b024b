// Package merton values a firm's equity as a call on its assets, struck at its debt, and derives the firm's credit
// risk from the matching put. All probabilities are risk-neutral.
package merton

import (
	"fmt"
	"math"

	"tailwatch/internal/models/dist"
	"tailwatch/internal/models/optim"
)

// Inputs describe one firm on one day. Equity and Barrier share a currency unit, which does not matter.
type Inputs struct {
	Equity           float64 // market capitalisation
	EquityVolatility float64 // annual, as a decimal: 0.3 is 30%
	Barrier          float64 // the debt due at maturity
	Rate             float64 // annual and continuously compounded, as a decimal; may be negative
	Maturity         float64 // years
}

// Result holds finite numbers only. For a very safe firm DefaultProbability, ExpectedLoss and Spread underflow to
// zero, while DistanceToDefault and LogSpread keep their digits.
type Result struct {
	AssetValue         float64 `json:"asset_value"`         // in the unit of Equity
	AssetVolatility    float64 `json:"asset_volatility"`    // annual, as a decimal
	DistanceToDefault  float64 `json:"distance_to_default"` // d2, in standard deviations
	DefaultProbability float64 `json:"default_probability"` // N(-d2)
	ExpectedLoss       float64 `json:"expected_loss"`       // the put, in the unit of Equity
	Spread             float64 `json:"spread"`              // a decimal per year: 0.01 is 100 basis points
	LogSpread          float64 `json:"log_spread"`          // ln Spread
}

// The solver's domain. No real firm comes near its edges.
const (
	maxLeverage   = 1e50 // discounted barrier over equity, and its inverse
	minVolatility = 1e-8 // over the whole maturity
	maxVolatility = 1e3
	rootTolerance = 1e-13
)

// Barrier returns the customary default point: short-term debt plus half of long-term debt.
func Barrier(shortDebt, longDebt float64) float64 { return shortDebt + longDebt/2 }

// Solve finds the asset value and volatility that reproduce the firm's equity and its volatility.
//
// In units of the discounted barrier, with e the equity and v and s the equity and asset volatilities over the whole
// maturity, the two equations are e = A N(d+s) - N(d) and v e = s A N(d+s), where ln A = s d + s²/2. Together they
// give s = v e / (e + N(d)), which leaves one unknown, the distance to default d, for a bracketed search.
func Solve(in Inputs) (Result, error) {
	e, debt, err := in.scaled()
	if err != nil {
		return Result{}, err
	}
	v := in.EquityVolatility * math.Sqrt(in.Maturity)
	if !(v >= minVolatility && v <= maxVolatility) {
		return Result{}, fmt.Errorf("equity volatility is %g over the maturity: it must lie between %g and %g",
			v, minVolatility, maxVolatility)
	}
	assetVolatility := func(d float64) float64 { return v * e / (e + dist.NormalCDF(d)) }
	// ln(A N(d+s) / N(d)) less ln((e + N(d)) / N(d)): both terms keep their digits however small e is.
	excess := func(d float64) float64 {
		s := assetVolatility(d)
		return millsGap(-d-s, s) - softplus(math.Log(e)-dist.NormalLogCDF(d))
	}
	d, err := optim.Root(excess, -v-20, 1+(1+e)*math.Log1p(e)/(v*e), rootTolerance)
	if err != nil {
		return Result{}, fmt.Errorf("no asset value fits equity %g with volatility %g and barrier %g: %w",
			in.Equity, in.EquityVolatility, in.Barrier, err)
	}
	s := assetVolatility(d)
	logSpread := logTotalSpread(d, s)
	total := math.Exp(logSpread)
	// The assets are the equity plus the risky debt.
	assets := in.Equity + debt*math.Exp(-total)
	if math.IsInf(assets, 0) || math.IsInf(total/in.Maturity, 0) {
		return Result{}, fmt.Errorf("equity %g, barrier %g and maturity %g give a result too large to represent",
			in.Equity, in.Barrier, in.Maturity)
	}
	return Result{
		AssetValue:         assets,
		AssetVolatility:    s / math.Sqrt(in.Maturity),
		DistanceToDefault:  d,
		DefaultProbability: dist.NormalCDF(-d),
		ExpectedLoss:       -debt * math.Expm1(-total),
		Spread:             total / in.Maturity,
		LogSpread:          logSpread - math.Log(in.Maturity),
	}, nil
}

// BlendedSpread returns the spread, as a decimal a year, when the assets' volatility is not implied by the equity's
// alone but is the mean of that and the debt's, weighted by equity and discounted barrier. So it does not vanish
// as the equity does. The assets are those at which the call is worth the equity.
func BlendedSpread(in Inputs, debtVolatility float64) (float64, error) {
	e, _, err := in.scaled()
	if err != nil {
		return 0, err
	}
	s := (e*in.EquityVolatility + debtVolatility) / (e + 1) * math.Sqrt(in.Maturity)
	if !(s >= minVolatility && s <= maxVolatility && debtVolatility >= 0) {
		return 0, fmt.Errorf("volatilities of %g for equity and %g for debt are out of range", in.EquityVolatility, debtVolatility)
	}
	// The log of the call less that of the equity. The assets lie between the equity and the equity plus the barrier.
	excess := func(d float64) float64 {
		gap := millsGap(-d-s, s)
		return dist.NormalLogCDF(d) + gap + math.Log(-math.Expm1(-gap)) - math.Log(e)
	}
	d, err := optim.Root(excess, math.Log(e)/s-s/2-1, math.Log1p(e)/s-s/2+1, rootTolerance)
	if err != nil {
		return 0, fmt.Errorf("no asset value fits equity %g and barrier %g: %w", in.Equity, in.Barrier, err)
	}
	return math.Exp(logTotalSpread(d, s)) / in.Maturity, nil
}

// ImpliedVolatility returns the annual equity volatility at which the firm's log spread equals logSpread. It ignores
// in.EquityVolatility. The spread rises with volatility, so the answer is unique and any higher volatility gives a
// wider spread. The same cannot be said of equity: at a fixed volatility the spread first rises with it, then falls.
func ImpliedVolatility(in Inputs, logSpread float64) (float64, error) {
	e, _, err := in.scaled()
	if err != nil {
		return 0, err
	}
	target := logSpread + math.Log(in.Maturity)
	total := math.Exp(target)
	if math.IsInf(target, 0) || !(total <= maxVolatility*maxVolatility) {
		return 0, fmt.Errorf("no volatility gives a log spread of %g", logSpread)
	}
	// The spread fixes the assets, which leaves the implied volatility of one option. Below the barrier the put is
	// nearly all intrinsic value, so the call is matched instead: it is the put of a firm with assets 1/A.
	logAssets := math.Log1p(e + math.Expm1(-total))
	if total > math.Ln2 {
		logAssets = math.Log(e + math.Exp(-total))
	}
	if logAssets < 0 {
		target = math.Log(softplus(math.Log(e) + total))
	}
	s, err := putVolatility(math.Abs(logAssets), target)
	if err != nil {
		return 0, fmt.Errorf("no volatility gives a log spread of %g: %w", logSpread, err)
	}
	return s * (1 + dist.NormalCDF(logAssets/s-s/2)/e) / math.Sqrt(in.Maturity), nil
}

// putVolatility solves logTotalSpread = target for the asset volatility s, given ln A >= 0.
func putVolatility(logAssets, target float64) (float64, error) {
	excess := func(logS float64) float64 {
		s := math.Exp(logS)
		return logTotalSpread(logAssets/s-s/2, s) - target
	}
	// The loss share L is below both N(-d) <= exp(-d²/2) and s, and each bound gives a floor for s.
	loss := -math.Expm1(-math.Exp(target))
	d := 1 + math.Sqrt(-2*min(target, 0))
	lo := math.Log(max(2*logAssets/(d+math.Sqrt(d*d+2*logAssets)), loss, 1e-300))
	hi := lo + 1
	for step := 1.0; step < 1e3 && excess(hi) < 0; step *= 2 {
		lo, hi = hi, min(hi+step, 20)
	}
	logS, err := optim.Root(excess, lo, hi, rootTolerance)
	return math.Exp(logS), err
}

// scaled checks all but the volatility, and returns the discounted barrier and equity as a multiple of it.
func (in Inputs) scaled() (equity, debt float64, err error) {
	for _, field := range [...]struct {
		name  string
		value float64
	}{{"equity", in.Equity}, {"the debt barrier", in.Barrier}, {"maturity", in.Maturity}} {
		if !(field.value > 0) || math.IsInf(field.value, 0) {
			return 0, 0, fmt.Errorf("%s is %g: it must be a positive number", field.name, field.value)
		}
	}
	if !(math.Abs(in.Rate) <= 1) {
		return 0, 0, fmt.Errorf("the rate is %g: it must be a decimal between -1 and 1, such as 0.05 for 5%%", in.Rate)
	}
	debt = in.Barrier * math.Exp(-in.Rate*in.Maturity)
	equity = in.Equity / debt
	if !(equity >= 1/maxLeverage && equity <= maxLeverage) {
		return 0, 0, fmt.Errorf("equity %g and the debt barrier %g are out of all proportion: give both in one unit",
			in.Equity, in.Barrier)
	}
	return equity, debt, nil
}
