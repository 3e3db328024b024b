// Package basket forecasts the risk of a portfolio from its holdings' margins and a vine copula between them.
//
// The work comes in three steps, from slow to fast. Fit selects the vine, which is all that needs storing. Model.Draw
// derives a fixed set of standardised residuals from it. Shocks.Scenarios scales them by one day's forecasts, and the
// scenarios give the risk of any weights, or the weights with the least expected shortfall (ES).
//
// Returns, VaR and ES are 100 x log, with losses positive. Weights apply to simple returns.
package basket

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"tailwatch/internal/models/copula"
	"tailwatch/internal/models/vine"
)

// Spec chooses the model. Start from DefaultSpec.
type Spec struct {
	Vine      vine.Options `json:"vine"`
	Grouped   bool         `json:"grouped"` // a vine inside each sector and one between them
	Scenarios int          `json:"scenarios"`
	Seed      uint64       `json:"seed"`
	Level     float64      `json:"level"` // of the ES to minimise
	Constraints
}

// Constraints bound the minimum-ES weights, which sum to 1.
type Constraints struct {
	Shorts     bool               `json:"shorts"`
	MaxShort   float64            `json:"max_short"`             // with Shorts, no weight is below minus this
	FirmCap    *float64           `json:"firm_cap,omitempty"`    // on each holding that FirmCaps does not name
	FirmCaps   map[string]float64 `json:"firm_caps,omitempty"`   // by holding
	SectorCap  *float64           `json:"sector_cap,omitempty"`  // on each sector that SectorCaps does not name
	SectorCaps map[string]float64 `json:"sector_caps,omitempty"` // on the sum of a sector's weights
	MinMean    *float64           `json:"min_mean,omitempty"`    // the least Forecast.Mean
	// BySector chooses only each sector's weight, and shares it among its holdings by their Size.
	BySector bool `json:"by_sector"`
}

// DefaultSpec returns one full regular vine, 10,000 scenarios, and long-only weights with the least 95% ES.
func DefaultSpec() Spec {
	return Spec{
		Vine:      vine.Options{Structure: vine.RVine, Options: copula.Options{Criterion: copula.AIC}},
		Scenarios: 10_000, Seed: 1, Level: 0.95, Constraints: Constraints{MaxShort: 1},
	}
}

// Check says what is wrong with the spec. The message starts with the key at fault.
func (s Spec) Check() error {
	const maxWeight = 100
	if err := s.Vine.Check(); err != nil {
		return fmt.Errorf("vine: %w", err)
	}
	errs := []error{
		within("scenarios", &s.Scenarios, 1000, 1_000_000), within("level", &s.Level, 0.5, 0.999),
		within("max_short", &s.MaxShort, 0, maxWeight), within("min_mean", s.MinMean, -100, 100),
		within("firm_cap", s.FirmCap, 0, maxWeight), within("sector_cap", s.SectorCap, 0, maxWeight),
	}
	for _, name := range slices.Sorted(maps.Keys(s.FirmCaps)) {
		errs = append(errs, within("firm_caps."+name, new(s.FirmCaps[name]), 0, maxWeight))
	}
	for _, name := range slices.Sorted(maps.Keys(s.SectorCaps)) {
		errs = append(errs, within("sector_caps."+name, new(s.SectorCaps[name]), 0, maxWeight))
	}
	return errors.Join(errs...)
}

func within[T int | float64](key string, value *T, low, high T) error {
	if value != nil && (*value < low || *value > high || math.IsNaN(float64(*value))) {
		return fmt.Errorf("%s: must be from %v to %v, not %v", key, low, high, *value)
	}
	return nil
}

// capOf returns a name's own cap, or else the common one, or else infinity.
func capOf(name string, own map[string]float64, common *float64) float64 {
	if limit, found := own[name]; found {
		return limit
	}
	if common != nil {
		return *common
	}
	return math.Inf(1)
}
