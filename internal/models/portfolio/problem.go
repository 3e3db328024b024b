package portfolio

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Problem asks for the weights, summing to 1, with the least ES.
type Problem struct {
	Scenarios [][]float64
	Level     float64  // of the ES, such as 0.95
	Assets    []string // names for messages; may be nil
	// Lower and Upper bound each weight, and may hold infinities. A nil Lower means long only, a nil Upper no caps.
	Lower, Upper []float64
	Sectors      []Sector
	MinMean      *float64 // the least mean return over the scenarios; nil for none
}

// Sector caps the sum of some weights. Sectors may overlap.
type Sector struct {
	Name    string
	Members []int // columns of the scenarios
	Cap     float64
}

// Portfolio is an optimum with its risk.
type Portfolio struct {
	Weights []float64 `json:"weights"`
	Risk
}

// Constraint names a kind of constraint.
type Constraint string

// The constraints that can make a problem infeasible.
const (
	AssetFloors Constraint = "asset floors"
	AssetCaps   Constraint = "asset caps"
	SectorCaps  Constraint = "sector caps"
	MinimumMean Constraint = "minimum mean"
)

// InfeasibleError says that no weights meet the constraints, and which is to blame.
type InfeasibleError struct {
	Constraint Constraint
	Cause      string
}

func (e *InfeasibleError) Error() string { return "infeasible: " + e.Cause }

func infeasible(constraint Constraint, format string, args ...any) error {
	return &InfeasibleError{constraint, fmt.Sprintf(format, args...)}
}

// ErrUnbounded says that ES has no minimum.
var ErrUnbounded = errors.New("unbounded: some long-short position gains even in its worst scenarios, " +
	"so ES falls without limit; bound the weights or use more scenarios")

// allowance is how far a constraint may be missed, in weight, and still count as met.
const allowance = 1e-9

func (p Problem) asset(i int) string {
	if i < len(p.Assets) {
		return p.Assets[i]
	}
	return fmt.Sprintf("asset %d", i+1)
}

// checked fills in the default bounds, and reports what is malformed or plainly infeasible.
func (p Problem) checked() (Problem, error) {
	n := len(p.Scenarios[0])
	if p.Lower == nil {
		p.Lower = make([]float64, n)
	}
	if p.Upper == nil {
		p.Upper = slices.Repeat([]float64{math.Inf(1)}, n)
	}
	if len(p.Lower) != n || len(p.Upper) != n {
		return p, fmt.Errorf("%d assets have %d floors and %d caps", n, len(p.Lower), len(p.Upper))
	}
	if p.MinMean != nil && unusable(*p.MinMean) {
		return p, errors.New("the minimum mean is not a finite number")
	}
	for i := range n {
		if unusable(max(p.Lower[i], 0)) || unusable(min(p.Upper[i], 0)) {
			return p, fmt.Errorf("%s cannot have the bounds %g and %g", p.asset(i), p.Lower[i], p.Upper[i])
		}
		if p.Lower[i] > p.Upper[i] {
			return p, infeasible(AssetCaps, "the cap of %s, %g, is below its floor, %g", p.asset(i), p.Upper[i], p.Lower[i])
		}
	}
	if sum := floats.Sum(p.Upper); sum < 1-allowance {
		return p, infeasible(AssetCaps, "the caps of the assets sum to %.9g, which is below 1", sum)
	}
	if sum := floats.Sum(p.Lower); sum > 1+allowance {
		return p, infeasible(AssetFloors, "the floors of the assets sum to %.9g, which is above 1", sum)
	}
	for _, sector := range p.Sectors {
		if err := p.checkSector(sector); err != nil {
			return p, err
		}
	}
	return p, nil
}

func (p Problem) checkSector(sector Sector) error {
	if unusable(min(sector.Cap, 0)) {
		return fmt.Errorf("sector %s cannot have the cap %g", sector.Name, sector.Cap)
	}
	floor := 0.0
	for at, i := range sector.Members {
		if i < 0 || i >= len(p.Lower) {
			return fmt.Errorf("sector %s lists column %d, and the columns run from 0 to %d", sector.Name, i, len(p.Lower)-1)
		}
		if slices.Contains(sector.Members[:at], i) {
			return fmt.Errorf("sector %s lists %s twice", sector.Name, p.asset(i))
		}
		floor += p.Lower[i]
	}
	if floor > sector.Cap+allowance {
		return infeasible(SectorCaps, "the cap of sector %s, %g, is below the sum of its assets' floors, %.9g", sector.Name, sector.Cap, floor)
	}
	return nil
}

// evenWeights returns weights within their bounds that sum to 1, as near to equal as one pass makes them.
func (p Problem) evenWeights() []float64 {
	n := len(p.Lower)
	weights := slices.Repeat([]float64{1 / float64(n)}, n)
	p.clamp(weights)
	missing := 1 - floats.Sum(weights)
	for i, weight := range weights {
		weights[i] = min(max(weight+missing, p.Lower[i]), p.Upper[i])
		missing -= weights[i] - weight
	}
	return weights
}

// clamp removes rounding errors from weights that are on or beyond a bound.
func (p Problem) clamp(weights []float64) {
	const rounding = 1e-13
	for i, weight := range weights {
		switch {
		case weight < p.Lower[i]+rounding:
			weights[i] = p.Lower[i]
		case weight > p.Upper[i]-rounding:
			weights[i] = p.Upper[i]
		}
	}
}
