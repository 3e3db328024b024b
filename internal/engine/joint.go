package engine

import (
	"errors"
	"math"
	"reflect"

	"tailwatch/internal/market"
	"tailwatch/internal/models/distress"
	"tailwatch/internal/models/factor"
	"tailwatch/internal/models/garch"
)

// minThresholdDays is the fewest spreads from which a firm's own quantile is taken.
const minThresholdDays = 100

var errNoJoint = errors.New("no factor copula")

// Cache holds what is slow to derive from the models. It never changes a result. The zero value is ready for use, by
// one goroutine at a time.
type Cache struct {
	copula    *factor.Copula
	simulator *distress.Simulator
	options   distress.Options // of the simulator
	drawn     map[string]drawn // by the vine's firms
}

func (c *Cache) copulaOf(joint *Joint) (_ *factor.Copula, err error) {
	if joint == nil {
		return nil, errNoJoint
	}
	if c.copula == nil || !reflect.DeepEqual(c.copula.Model(), joint.Model) {
		c.copula, err = factor.New(joint.Model)
	}
	return c.copula, err
}

// jointMeasures returns the loadings and the results of the simulation, by entity. If the simulation fails, the
// loadings still come back.
func (e *Engine) jointMeasures() (map[string]Values, error) {
	copula, err := e.cache.copulaOf(e.state.Joint)
	if errors.Is(err, errNoJoint) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	values := map[string]Values{}
	var firms []distress.Firm
	for i, name := range e.state.Joint.Model.Firms {
		entity := e.entity(name)
		if entity == nil || entity.Kind != Firm || e.status(entity) != Active {
			continue
		}
		firm := distress.Firm{Name: name, LogLoading: e.state.Joint.LogLoadings[i]}
		values[name] = Values{FactorLoading: math.Exp(firm.LogLoading)}
		if e.describeFirm(&firm, entity) && firm.Check(e.settings.Distress.Route) == nil {
			values[name].set(DistressThreshold, math.Exp(firm.LogThreshold)*basisPoints)
			firm.Margin.GARCH.Params = e.settings.Distress.Variance.along(firm.Margin.GARCH.Params)
			firms = append(firms, firm)
		}
	}
	if len(firms) == 0 {
		return values, nil
	}
	return values, e.simulate(copula, firms, values)
}

// describeFirm fills in what the simulation needs, and reports whether all of it is known.
func (e *Engine) describeFirm(f *distress.Firm, entity *Entity) bool {
	var known bool
	if f.LogThreshold, known = e.settings.Distress.logThreshold(entity.Threshold); !known {
		return false
	}
	f.Weight = entity.Books.total()
	if e.settings.Distress.Route != distress.Structural {
		spread := entity.Models.Spread
		if spread == nil {
			return false
		}
		f.Margin, f.State, f.LogSpread = spread.Model, spread.State, spread.LogSpread
		return e.state.Day-spread.Day <= MaxCarry
	}
	f.Margin, f.State = entity.Models.Margin.Model, entity.Models.Margin.State
	f.Equity, f.Barrier = entity.Books.Cap.Value, entity.Books.barrier(e.settings.Credit.Barrier)
	var hasRate bool
	f.Rate, hasRate = e.state.Factors.rate(e.universe.Rate, e.state.Day)
	return hasRate && f.Equity > 0 && f.Barrier > 0
}

// logThreshold returns the log of the decimal spread above which a firm is in distress.
func (d DistressSettings) logThreshold(own *distress.RunningQuantile) (float64, bool) {
	logOf := func(bp *float64) float64 { return math.Log(*bp / basisPoints) }
	if d.ThresholdBP != nil {
		return logOf(d.ThresholdBP), true
	}
	if own == nil || own.Count < minThresholdDays {
		return 0, false
	}
	threshold, _ := own.Value()
	if d.FloorBP != nil {
		threshold = max(threshold, logOf(d.FloorBP))
	}
	if d.CeilingBP != nil {
		threshold = min(threshold, logOf(d.CeilingBP))
	}
	return threshold, true
}

// along returns the recursion for the simulated paths. A persistent one has no constant, and weights that add up to 1.
func (v Variance) along(p garch.Params) garch.Params {
	if v == Persistent {
		p.Omega, p.Beta = 0, max(1-p.Alpha-p.Gamma/2, 0)
	}
	return p
}

func (e *Engine) simulate(copula *factor.Copula, firms []distress.Firm, values map[string]Values) (err error) {
	if options := e.settings.Distress.Options; !reflect.DeepEqual(options, e.cache.options) {
		if e.cache.simulator, err = distress.NewSimulator(options); err != nil {
			return err
		}
		e.cache.options = options
	}
	result, err := e.cache.simulator.Run(copula, firms)
	if err != nil {
		return err
	}
	for _, firm := range result.Firms {
		values[firm.Name].set(DistressProbability, firm.Probability)
		if firm.EPD != nil {
			values[firm.Name].set(EPD, *firm.EPD)
		}
	}
	system := Values{}
	for _, joint := range result.Joint {
		name := JPD(joint.K)
		system.set(name, joint.Count.Probability)
		system.set(name+StandardError, joint.Count.StandardError)
		system.set(name+Weighted, joint.Weighted.Probability)
		system.set(name+Weighted+StandardError, joint.Weighted.StandardError)
	}
	values[market.SystemEntity] = system
	return nil
}
