package backtest

import "fmt"

// Rule says what a Detector expects of a correct model, and when it fires.
type Rule struct {
	VaRProb   float64 // of a VaR hit: 0.05 for the 95% VaR
	JointProb float64 // of a joint hit: alpha x beta
	Limit     float64 // see Limit
}

// Limit is the level A at which the detectors of that many entities, together, raise at most falseAlarmsPerYear on
// average when every model is correct, however the entities depend on each other.
func Limit(entities int, falseAlarmsPerYear float64) float64 {
	return Year * float64(entities) / falseAlarmsPerYear
}

// Check reports a rule that cannot keep a budget.
func (r Rule) Check() error {
	switch {
	case !isProbability(r.VaRProb) || !isProbability(r.JointProb):
		return fmt.Errorf("the probabilities of a hit (%g) and of a joint hit (%g) must lie between 0 and 1", r.VaRProb, r.JointProb)
	case !(r.Limit > 1 && r.Limit <= mostWealth):
		return fmt.Errorf("the detector's limit is %g: it must be above 1 and at most %g", r.Limit, mostWealth)
	}
	return nil
}

// Outcome is what one day says of an entity's forecasts. Whether a forecast is scored must not depend on how it fared.
type Outcome struct {
	HasVaR  bool
	Hit     bool
	HasCoES bool
	H       float64 // from CumulativeHit
}

// Detector is a Shiryaev-Roberts detector of understated risk for one entity. The zero value is a fresh one.
//
// Each scored day stakes one unit, shared equally among the bets that can be settled, and each bet then multiplies its
// wealth by a factor whose mean is 1 under a correct model. So total wealth grows by at most 1 a day on average, and as
// each alarm takes at least Limit out of it, T days hold at most T/Limit false alarms on average. With all six bets
// running, total wealth is the mean of the six usual recursions R' = (R+1) e; with no CoES forecast, of the three on VaR.
type Detector struct {
	VaR  [3]float64 `json:"var"`  // wealth of the bets on VaR hits
	CoES [3]float64 `json:"coes"` // wealth of the bets on cumulative hits
}

// mostWealth caps each bet. Giving wealth up can only lower the rate of false alarms.
const mostWealth = 1e100

// bets are three strengths of suspicion, as stated for hits of the usual probability.
type bets struct {
	usual     float64
	strengths [3]float64
}

var (
	varBets  = bets{0.05, [3]float64{0.10, 0.15, 0.25}}     // the hit rate that the bet believes in
	coesBets = bets{0.0025, [3]float64{0.0025, 0.01, 0.04}} // the share of its wealth that the bet risks
)

// at carries bet i to hits of probability p by keeping its odds ratio, so that it stays between 0 and 1.
func (b bets) at(i int, p float64) float64 {
	odds := func(p float64) float64 { return p / (1 - p) }
	scaled := odds(p) * odds(b.strengths[i]) / odds(b.usual)
	return scaled / (1 + scaled)
}

// Statistic is the total wealth, which Step compares with the limit.
func (d Detector) Statistic() float64 {
	total := 0.0
	for i := range d.VaR {
		total += d.VaR[i] + d.CoES[i]
	}
	return total
}

// Step settles a day's bets and returns the statistic. If that has reached the limit, the detector fires and starts
// afresh. Bets without a forecast, or without a valid probability or score, keep their wealth.
func (d *Detector) Step(rule Rule, day Outcome) (statistic float64, fired bool) {
	hasVaR := day.HasVaR && isProbability(rule.VaRProb)
	hasCoES := day.HasCoES && isProbability(rule.JointProb) && isScore(day.H)
	stake := 1.0 / 3
	if hasVaR && hasCoES {
		stake /= 2
	}
	for i := range d.VaR {
		if hasVaR {
			q := varBets.at(i, rule.VaRProb)
			factor := (1 - q) / (1 - rule.VaRProb)
			if day.Hit {
				factor = q / rule.VaRProb
			}
			d.VaR[i] = min((d.VaR[i]+stake)*factor, mostWealth)
		}
		if hasCoES {
			factor := 1 + coesBets.at(i, rule.JointProb)*(2*day.H/rule.JointProb-1)
			d.CoES[i] = min((d.CoES[i]+stake)*factor, mostWealth)
		}
	}
	statistic = d.Statistic()
	if fired = statistic >= rule.Limit; fired {
		*d = Detector{}
	}
	return statistic, fired
}
