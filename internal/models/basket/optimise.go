package basket

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/portfolio"
)

// MinimumES returns the weights that meet the spec's constraints with the least ES of the simple return, at its level.
// The error may be a *portfolio.InfeasibleError.
func (s *Scenarios) MinimumES(spec Spec) ([]float64, error) {
	problem, sleeves := s.problem(spec)
	best, err := portfolio.Minimize(problem)
	if e, found := errors.AsType[*portfolio.InfeasibleError](err); found && e.Constraint == portfolio.MinimumMean {
		return nil, s.explainMean(spec, e)
	}
	if err != nil {
		return nil, err
	}
	return s.spread(best.Weights, sleeves), nil
}

// explainMean restates the solver's refusal, which is in simple returns, in the unit of MinMean.
func (s *Scenarios) explainMean(spec Spec, refusal *portfolio.InfeasibleError) error {
	ends, err := s.Frontier(spec, 2)
	if err != nil {
		return refusal
	}
	highest, err := s.Forecast(ends[len(ends)-1])
	if err != nil {
		return refusal
	}
	return &portfolio.InfeasibleError{Constraint: refusal.Constraint, Cause: fmt.Sprintf(
		"the minimum mean, %g, is above the highest that the other constraints allow, %.4g", *spec.MinMean, highest.Mean)}
}

// Frontier returns the weights of up to that many efficient portfolios, from the least ES to the highest mean. It
// keeps every constraint but MinMean.
func (s *Scenarios) Frontier(spec Spec, points int) ([][]float64, error) {
	spec.MinMean = nil
	problem, sleeves := s.problem(spec)
	efficient, err := portfolio.Frontier(problem, points)
	if err != nil {
		return nil, err
	}
	weights := make([][]float64, len(efficient))
	for i, p := range efficient {
		weights[i] = s.spread(p.Weights, sleeves)
	}
	return weights, nil
}

// Feasible reports caps that no weights on these holdings can meet, whatever their returns.
func (c Constraints) Feasible(holdings []Holding) error {
	if err := checkHoldings(holdings); err != nil {
		return err
	}
	c.MinMean = nil
	_, err := (&Scenarios{holdings, newRows(2, len(holdings))}).MinimumES(Spec{Level: 0.5, Constraints: c})
	return err
}

// problem has one asset for each sleeve.
func (s *Scenarios) problem(spec Spec) (portfolio.Problem, []sleeve) {
	sleeves := sleevesOf(s.Holdings, spec.BySector)
	p := portfolio.Problem{Scenarios: s.Returns, Level: spec.Level}
	if spec.MinMean != nil {
		p.MinMean = new(math.Expm1(*spec.MinMean / 100))
	}
	if len(sleeves) < len(s.Holdings) {
		p.Scenarios = newRows(len(s.Returns), len(sleeves))
		for at, row := range s.Returns {
			for k, sleeve := range sleeves {
				for m, i := range sleeve.members {
					p.Scenarios[at][k] += sleeve.shares[m] * row[i]
				}
			}
		}
	}
	for k, sleeve := range sleeves {
		lower, upper := 0.0, math.Inf(1)
		if spec.Shorts {
			lower = -spec.MaxShort / slices.Max(sleeve.shares)
		}
		for m, i := range sleeve.members {
			h := s.Holdings[i]
			upper = min(upper, capOf(h.Name, spec.FirmCaps, spec.FirmCap)/sleeve.shares[m])
			for _, sector := range h.Sectors {
				p.Sectors = addMember(p.Sectors, sector, capOf(sector, spec.SectorCaps, spec.SectorCap), k)
			}
		}
		p.Assets, p.Lower, p.Upper = append(p.Assets, sleeve.name), append(p.Lower, lower), append(p.Upper, upper)
	}
	return p, sleeves
}

// addMember puts a sleeve under a sector's cap. Where sectors overlap, a sleeve that is partly in one counts in full.
func addMember(sectors []portfolio.Sector, name string, limit float64, sleeve int) []portfolio.Sector {
	at := slices.IndexFunc(sectors, func(s portfolio.Sector) bool { return s.Name == name })
	switch {
	case math.IsInf(limit, 1):
	case at < 0:
		return append(sectors, portfolio.Sector{Name: name, Members: []int{sleeve}, Cap: limit})
	case !slices.Contains(sectors[at].Members, sleeve):
		sectors[at].Members = append(sectors[at].Members, sleeve)
	}
	return sectors
}

// spread turns the sleeves' weights into the holdings'.
func (s *Scenarios) spread(ofSleeves []float64, sleeves []sleeve) []float64 {
	weights := make([]float64, len(s.Holdings))
	for k, sleeve := range sleeves {
		for m, i := range sleeve.members {
			weights[i] = ofSleeves[k] * sleeve.shares[m]
		}
	}
	return weights
}
