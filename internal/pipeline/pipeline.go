// Package pipeline joins the engine, its calibration and the alert rules into the one path that every closed day
// takes, in a replay and in the live service alike.
package pipeline

import (
	"context"

	"tailwatch/internal/alert"
	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
)

// Pipeline is not safe for concurrent use. Stop it when done, since a calibration may be running.
type Pipeline struct {
	Calibrate Calibrator

	setup  journal.Setup
	engine *engine.Engine
	alerts alert.State
	// requested says that the next close waits for a calibration. The job is nil until Resume after a restore.
	requested bool
	job       *Job
}

// New returns a pipeline that has seen no day.
func New(setup journal.Setup) *Pipeline {
	return &Pipeline{Calibrate: engine.Calibrate, setup: setup, engine: engine.New(setup.Universe, setup.Settings)}
}

// Setup returns the settings in force.
func (p *Pipeline) Setup() journal.Setup { return p.setup }

// Engine gives access to the state, for reading.
func (p *Pipeline) Engine() *engine.Engine { return p.engine }

// Result is the outcome of a close.
type Result struct {
	Record *journal.Record
	// Calibration is the one that took effect at this close, if any. It must be stored before the record.
	Calibration *engine.Calibration
}

// Close takes a day through the models and the rules. It first waits for a calibration that was asked for.
func (p *Pipeline) Close(ctx context.Context, day market.Day, page bool) (Result, error) {
	calibration, err := p.Absorb(ctx, day)
	if err != nil {
		return Result{}, err
	}
	report := p.engine.Report()
	closed := &journal.Close{Day: day, Report: report, Calibrated: calibration != nil}
	if calibration != nil {
		closed.Fits = calibration.Fits
	}
	signals := append(p.engine.Signals(), daysSinceClose(0))
	outcome := p.alerts.Evaluate(p.setup.Rules, alert.Round{Date: day.Date, Readings: p.readings(&report, signals), Page: page})
	p.alerts = outcome.State
	return Result{&journal.Record{Close: closed, Requested: p.requested, Alerts: outcome}, calibration}, nil
}

// Absorb advances the models by a day that serves only as history: it computes no measures and tests no rule.
// It returns the calibration that took effect, if one did.
func (p *Pipeline) Absorb(ctx context.Context, day market.Day) (calibration *engine.Calibration, err error) {
	if p.requested {
		if calibration, err = p.job.Wait(ctx); err != nil {
			return nil, err
		}
		p.requested, p.job = false, nil
	}
	p.engine.Advance(day, calibration)
	if p.engine.AwaitsFirstCalibration() {
		if calibration, err = p.Calibrate(ctx, p.engine.Window()); err != nil {
			return nil, err
		}
		p.engine.Install(calibration)
	} else if p.engine.CalibrationDue() {
		p.request()
	}
	return calibration, nil
}

// Configure changes the settings from the next close on. If the models' settings differ, they are fitted again.
func (p *Pipeline) Configure(setup journal.Setup) *journal.Record {
	p.setup = setup
	if refit := p.engine.Configure(setup.Universe, setup.Settings); refit || p.requested {
		p.request()
	}
	return p.record(&journal.Record{Setup: &setup, Requested: p.requested})
}

// Recalibrate starts a calibration through the last close, and returns the record of the request, or nil if one is
// under way already or there is too little history.
func (p *Pipeline) Recalibrate() *journal.Record {
	if p.requested || p.engine.CalibratedThrough() == 0 {
		return nil
	}
	p.request()
	return p.record(&journal.Record{Requested: true})
}

// Pending returns the calibration that the next close will wait for, or nil.
func (p *Pipeline) Pending() *Job { return p.job }

// Idle tests the rules on how long no day has closed. It returns a record only if an alert changed.
func (p *Pipeline) Idle(today market.Date, days int) *journal.Record {
	return p.interim(today, []engine.Signal{daysSinceClose(days)}, true)
}

// Corrected tests the rules on how many closed days have input that waits for a rebuild. It returns a record only if
// an alert changed.
func (p *Pipeline) Corrected(days int, page bool) *journal.Record {
	signal := engine.Signal{Entity: market.SystemEntity, Kind: engine.System, Measure: engine.CorrectedDays, Value: float64(days)}
	return p.interim(p.engine.State().Date, []engine.Signal{signal}, page)
}

// Silence forgets that anyone was told of the open alerts, so that recomputing the past tells nobody of their end.
func (p *Pipeline) Silence() { p.alerts = p.alerts.Reconcile(nil, 0).State }

// Reconcile ends a rebuild. Paged holds the alerts that people knew to be open before it.
func (p *Pipeline) Reconcile(paged []alert.Alert) *journal.Record {
	outcome := p.alerts.Reconcile(paged, p.engine.State().Date)
	p.alerts = outcome.State
	return &journal.Record{Rebuilt: true, Alerts: outcome}
}

// Warn tests the rules on the losses of a day in progress, against the VaR in the last close's report. It returns a
// record only if an alert changed.
func (p *Pipeline) Warn(last, estimate *engine.Report, page bool) *journal.Record {
	var signals []engine.Signal
	for _, now := range estimate.Entities {
		before, _ := last.Entity(now.Entity)
		if _, scored := now.Values[engine.VaR99Hit]; scored && before.Values[engine.VaR99] > 0 {
			loss := -now.Values[engine.Return] / before.Values[engine.VaR99]
			signals = append(signals, engine.Signal{Entity: now.Entity, Kind: now.Kind, Measure: engine.IntradayLoss, Value: loss})
		}
	}
	return p.interim(estimate.Date, signals, page)
}

func (p *Pipeline) interim(date market.Date, signals []engine.Signal, page bool) *journal.Record {
	readings := p.readings(&engine.Report{}, signals)
	outcome := p.alerts.Evaluate(p.setup.Rules, alert.Round{Date: date, Readings: readings, Page: page, Interim: true})
	if len(outcome.Changes) == 0 {
		return nil
	}
	p.alerts = outcome.State
	return &journal.Record{Alerts: outcome}
}

// Stop ends a running calibration and waits for it.
func (p *Pipeline) Stop() {
	if p.job != nil {
		p.job.stop()
	}
}

func (p *Pipeline) request() {
	p.Stop()
	p.requested, p.job = true, startJob(p.Calibrate, p.engine.Window())
}

func (p *Pipeline) record(r *journal.Record) *journal.Record {
	r.Alerts.State = p.alerts
	return r
}
