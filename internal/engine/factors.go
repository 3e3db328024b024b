package engine

import (
	"slices"
	"sort"

	"tailwatch/internal/market"
)

// MaxDelay is how many calendar days old a factor or a CDS quote may be when it arrives.
const MaxDelay = 14

// Reading is a factor's value, and the close at which it became known.
type Reading struct {
	Day int `json:"day"`
	Dated
}

// Factors holds each factor's readings in the window, oldest first. Like an entity's history they only grow at the end.
type Factors map[string][]Reading

func (e *Engine) takeFactor(f market.Fact) {
	readings := e.state.Factors[f.Symbol]
	switch {
	case e.state.Date-f.Date > MaxDelay:
	case len(readings) > 0 && f.Date < readings[len(readings)-1].Date:
	case len(readings) == 0 && len(e.state.Factors) >= market.MaxFactors && !slices.Contains(e.factorsInUse(), f.Symbol):
	default:
		for len(readings) > 0 && readings[0].Day < e.state.Day-e.settings.Window-MaxCarry {
			readings = readings[1:]
		}
		e.state.Factors[f.Symbol] = append(readings, Reading{e.state.Day, Dated{f.Date, f.Value}})
	}
}

// at returns the value in use at a close.
func (f Factors) at(name string, day int) (float64, bool) {
	readings := f[name]
	after := sort.Search(len(readings), func(i int) bool { return readings[i].Day > day })
	if after == 0 || day-readings[after-1].Day > MaxCarry {
		return 0, false
	}
	return readings[after-1].Value, true
}

// all returns the values of several factors, if every one has a value.
func (f Factors) all(names []string, day int) ([]float64, bool) {
	values := make([]float64, len(names))
	for i, name := range names {
		var known bool
		if values[i], known = f.at(name, day); !known {
			return nil, false
		}
	}
	return values, len(names) > 0
}

// rate returns the yearly risk-free rate as a decimal.
func (f Factors) rate(r market.Rate, day int) (float64, bool) {
	value, known := f.at(r.Series, day)
	if r.Unit == market.Percent {
		value /= 100
	}
	return value, known
}

// covariates names the factors of the tail index regression.
func (t TailSettings) covariates(u market.Universe) []string {
	if len(t.Covariates) == 0 && u.VIX != "" {
		return []string{u.VIX}
	}
	return t.Covariates
}

func (e *Engine) factorsInUse() []string {
	names := append([]string{e.universe.VIX, e.universe.Rate.Series}, e.settings.Tail.Covariates...)
	slices.Sort(names)
	return slices.Compact(names)
}
