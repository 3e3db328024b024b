// Package engine is the daily step: from a state, a closed day and a calibration to the next state and a report.
// It uses no clock, network, file or global random source, so a replay and the live service give the same numbers.
// A step costs the same whatever the length of the history; only Calibrate reads a window.
package engine

import (
	"maps"
	"reflect"
	"slices"

	"tailwatch/internal/market"
)

// State is all that the engine remembers. It is stored as JSON, and resumes bit for bit.
type State struct {
	Date     market.Date        `json:"date,omitzero"`
	Day      int                `json:"day"` // closes so far; models count time in these
	Entities map[string]*Entity `json:"entities"`
	Factors  Factors            `json:"factors"`
	Joint    *Joint             `json:"joint,omitempty"`
	InForce  InForce            `json:"in_force,omitzero"`
}

// InForce tells of the calibration that the models came from.
type InForce struct {
	Through  market.Date `json:"through"`
	Day      int         `json:"day"`
	Failures []Fit       `json:"failures,omitempty"`
}

// Engine is a state with its settings. It is not safe for concurrent use.
type Engine struct {
	universe market.Universe
	settings Settings
	state    *State

	names []string            // of all entities, in order
	firms []string            // in order
	sets  map[string][]string // the firms of each group and of the system, in order
	cache *Cache
}

// New returns an engine that has seen no day. The universe and the settings must have passed their checks.
func New(u market.Universe, s Settings) *Engine {
	return Restore(u, s, &State{Entities: map[string]*Entity{}, Factors: Factors{}})
}

// Restore returns an engine that goes on from a state, which it takes over.
func Restore(u market.Universe, s Settings, state *State) *Engine {
	e := &Engine{universe: u, settings: s, state: state, cache: &Cache{}}
	e.Configure(u, s)
	return e
}

// State returns the state, which the next step changes.
func (e *Engine) State() *State { return e.state }

// Configure changes the universe and the settings. Entities that stay keep their history and models. It reports
// whether the models should be fitted again.
func (e *Engine) Configure(u market.Universe, s Settings) (refit bool) {
	before, now := e.settings.Distress, s.Distress
	refit = e.state.InForce.Through != 0 && !reflect.DeepEqual(e.settings, s)
	e.universe, e.settings, e.firms = u, s, u.AllFirms()
	kinds := e.listEntities()
	e.names = slices.Sorted(maps.Keys(kinds))
	maps.DeleteFunc(e.state.Entities, func(name string, _ *Entity) bool { return kinds[name] == "" })
	for name, kind := range kinds {
		if e.state.Entities[name] == nil {
			e.state.Entities[name] = &Entity{}
		}
		entity := e.state.Entities[name]
		entity.Kind = kind
		entity.Record.resize(s.Backtest.Window)
		if before.Route != now.Route || before.Quantile != now.Quantile {
			entity.Threshold, entity.Models.Spread = nil, nil
		}
	}
	if before.Route != now.Route {
		e.state.Joint = nil
	}
	return refit
}

func (e *Engine) listEntities() map[string]Kind {
	kinds := map[string]Kind{market.SystemEntity: System}
	e.sets = map[string][]string{market.SystemEntity: e.firms}
	for _, symbol := range e.universe.Symbols() {
		kinds[symbol] = Benchmark
	}
	for _, firm := range e.firms {
		kinds[firm] = Firm
	}
	for name, members := range e.universe.Groups {
		kinds[market.GroupPrefix+name] = Group
		e.sets[market.GroupPrefix+name] = slices.Sorted(slices.Values(members))
	}
	for name := range e.settings.Portfolios {
		kinds[market.PortfolioPrefix+name] = Portfolio
	}
	return kinds
}

// Advance takes in a closed day. The day is scored against the forecasts that were published for it. Then the
// calibration, if one is given, replaces the models; it must be through the previous close.
func (e *Engine) Advance(day market.Day, calibration *Calibration) {
	e.state.Day++
	e.state.Date = day.Date
	moves := e.observe(day)
	e.score(moves)
	if calibration != nil {
		e.install(calibration)
	}
	e.filter(moves)
	e.remember(moves)
	e.position()
}

// AwaitsFirstCalibration reports whether the history has just become long enough for a first calibration, which
// is installed at the same close.
func (e *Engine) AwaitsFirstCalibration() bool {
	return e.state.InForce.Through == 0 && slices.ContainsFunc(e.names, func(name string) bool { return e.fittable(e.entity(name)) })
}

// CalibrationDue reports whether the calibration in force has reached its greatest age.
func (e *Engine) CalibrationDue() bool {
	return e.state.InForce.Through != 0 && e.state.Day-e.state.InForce.Day >= e.settings.RefitEvery
}

// CalibratedThrough returns the last day in the window of the calibration in force, or zero before the first.
func (e *Engine) CalibratedThrough() market.Date { return e.state.InForce.Through }

// Failures returns the fits that failed in the calibration in force.
func (e *Engine) Failures() []Fit { return e.state.InForce.Failures }

// Install puts a calibration through the last close in force at once, as the first one is.
func (e *Engine) Install(c *Calibration) {
	e.install(c)
	e.position()
}

// install keeps the last good fit wherever the calibration has none.
func (e *Engine) install(c *Calibration) {
	e.state.InForce = InForce{c.Through, c.Day, c.Failures()}
	for name, fitted := range c.Entities {
		entity := e.entity(name)
		if entity == nil {
			continue
		}
		entity.Models = fitted.Models.or(entity.Models)
		if seed := fitted.Threshold; seed != nil && (entity.Threshold == nil || entity.Threshold.Count < seed.Count) {
			entity.Threshold = seed
		}
	}
	if c.Joint != nil {
		e.state.Joint = c.Joint
	}
}

func (e *Engine) entity(name string) *Entity { return e.state.Entities[name] }
