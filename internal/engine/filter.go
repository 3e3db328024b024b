package engine

import (
	"math"

	"tailwatch/internal/market"
	"tailwatch/internal/models/distress"
)

// shock is a day's return in the terms of its own forecast.
type shock struct{ residual, uniform float64 }

// filter moves every model on by the day's returns.
func (e *Engine) filter(m moves) {
	shocks := map[string]shock{}
	for name, move := range m {
		models := &e.entity(name).Models
		if models.Margin == nil {
			continue
		}
		if move.daily() {
			shocks[name] = shock{models.Margin.State.Residual(move.Return), models.Margin.uniform(move.Return)}
		}
		models.Margin = models.Margin.after(move.scaled())
	}
	system, hasSystem := shocks[market.SystemEntity]
	benchmark, hasBenchmark := shocks[e.universe.Benchmark]
	for name, own := range shocks {
		models := &e.entity(name).Models
		if pair := models.Copula; pair != nil && hasSystem {
			state, _ := pair.Model.Update(pair.State, system.uniform, own.uniform) // on an error the state stands
			models.Copula = &Copula{pair.Model, state}
		}
		if beta := models.Beta; beta != nil && hasBenchmark {
			models.Beta = &Beta{beta.Model, beta.Model.Step(beta.State, own.residual, benchmark.residual)}
		}
	}
	uniforms := e.filterSpreads(m)
	if e.settings.Distress.Route == distress.Structural {
		for name, own := range shocks {
			uniforms[name] = own.uniform
		}
	}
	e.filterLoadings(uniforms)
}

// filterSpreads adds each firm's spread to its threshold and, on the routes that model spreads, to its margin. It
// returns the uniforms of those margins.
func (e *Engine) filterSpreads(m moves) map[string]float64 {
	uniforms, route := map[string]float64{}, e.settings.Distress.Route
	for _, name := range e.firms {
		entity := e.entity(name)
		move, moved := m[name]
		if !moved || entity.Models.Margin == nil {
			continue
		}
		logSpread, known := e.credit().logSpread(e.withBooks(move, entity), entity.Models.Margin.State.Sigma())
		if !known {
			continue
		}
		if entity.Threshold == nil {
			entity.Threshold = &distress.RunningQuantile{Level: e.settings.Distress.Quantile}
		}
		entity.Threshold = new(entity.Threshold.With(logSpread))
		if last := entity.Models.Spread; last != nil {
			change := spreadChange(route, last.Day, last.LogSpread, e.state.Day, logSpread)
			if change.daily() {
				uniforms[name] = last.uniform(change.Return)
			}
			entity.Models.Spread = &Spread{*last.after(change.scaled()), e.state.Day, logSpread}
		}
	}
	return uniforms
}

// spreadChange is the move of a route's series from one spread to the next, in the form of a return.
func spreadChange(route distress.Route, fromDay int, from float64, day int, to float64) Observation {
	return Observation{Day: day, Return: route.Level(to) - route.Level(from), Missed: day - fromDay - 1}
}

func (e *Engine) filterLoadings(uniforms map[string]float64) {
	joint := e.state.Joint
	copula, err := e.cache.copulaOf(joint)
	if err != nil {
		return // the report says why
	}
	row := make([]float64, len(joint.Model.Firms))
	for i, firm := range joint.Model.Firms {
		var present bool
		if row[i], present = uniforms[firm]; !present {
			row[i] = math.NaN()
		}
	}
	if next, _, err := copula.Update(joint.LogLoadings, row); err == nil {
		e.state.Joint = &Joint{joint.Model, next}
	}
}
