package distress

import (
	"errors"
	"fmt"
	"math"

	"tailwatch/internal/models/factor"
	"tailwatch/internal/models/margin"
	"tailwatch/internal/models/merton"
	"tailwatch/internal/models/vec"
)

// Firm is what is known of a firm at a close.
type Firm struct {
	// Name chooses the firm's stream of shocks, and its intercept when loadings move.
	Name string
	// LogLoading is the factor copula's for the next day.
	LogLoading float64
	// Margin and State forecast the route's series: 100 x the log return of equity, or the change of Route.Level.
	Margin margin.Model
	State  margin.State
	// LogThreshold is the log of the spread above which the firm is in distress. The spread is a decimal a year, or
	// on the CDS route in the unit of the quotes.
	LogThreshold float64
	// Weight is the firm's size, such as its liabilities, in any unit. If all are zero the firms count equally.
	Weight float64

	// Equity, Barrier and Rate, as in merton.Inputs, serve the Structural route.
	Equity, Barrier, Rate float64
	// LogSpread is today's, in the unit of LogThreshold. It serves the Spread and CDS routes.
	LogSpread float64
}

// huge caps a path's variance, and bounds the numbers that a path starts from. Nothing made of them can overflow.
const huge = 1e12

// Check reports what keeps a firm from being simulated, so that a caller can leave it out and go on with the rest.
func (f *Firm) Check(route Route) error {
	if err := f.check(route); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	return nil
}

func (f *Firm) check(route Route) error {
	if err := factor.CheckLogLoading(f.LogLoading); err != nil {
		return err
	}
	p := f.Margin.GARCH.Params
	for _, field := range [...]struct {
		name             string
		value, low, high float64
	}{
		{"weight", f.Weight, 0, 1e300}, {"log threshold", f.LogThreshold, -huge, maxLogSpread},
		{"log spread", f.LogSpread, -huge, huge},
		{"mean", f.State.Mean, -huge, huge}, {"variance", f.State.Variance, 0, math.MaxFloat64},
		{"margin's mu", p.Mu, -huge, huge}, {"margin's ar1", p.AR1, -1, 1}, {"margin's ma1", p.MA1, -huge, huge},
		{"margin's omega", p.Omega, 0, huge}, {"margin's beta", p.Beta, 0, huge},
		{"margin's alpha", p.Alpha, 0, huge}, {"margin's gamma", p.Gamma, -p.Alpha - 1e-12, huge},
	} {
		if !(field.value >= field.low && field.value <= field.high) {
			return fmt.Errorf("the %s is %g: it must lie between %g and %g", field.name, field.value, field.low, field.high)
		}
	}
	if f.State.Variance == 0 {
		return errors.New("the margin has no variance: it has not been fitted")
	}
	if route != Structural {
		return nil
	}
	_, err := merton.ImpliedVolatility(merton.Inputs{Equity: f.Equity, Barrier: f.Barrier, Rate: f.Rate, Maturity: 1},
		f.LogThreshold)
	return err
}

// verdict appends the paths that leave a firm in distress to a list, given the sums and last variances of the paths
// from first on. It may overwrite the variances.
type verdict func(distressed []int32, first int, sums, variances []float64) []int32

func (f *Firm) verdict(route Route) verdict {
	if route == Structural {
		frontier := newFrontier(f)
		return func(distressed []int32, first int, sums, variances []float64) []int32 {
			vec.Log(variances)
			for i, sum := range sums {
				if frontier.crossed(sum, variances[i]) {
					distressed = append(distressed, int32(first+i))
				}
			}
			return distressed
		}
	}
	room := route.Level(f.LogThreshold) - route.Level(f.LogSpread)
	return func(distressed []int32, first int, sums, _ []float64) []int32 {
		for i, sum := range sums {
			if route == Spread && sum < room || route == CDS && sum > room {
				distressed = append(distressed, int32(first+i))
			}
		}
		return distressed
	}
}
