package config

import (
	"tailwatch/internal/models/coes"
	"tailwatch/internal/models/distress"
	"tailwatch/internal/models/factor"
	"tailwatch/internal/models/garch"
	"tailwatch/internal/models/margin"
	"tailwatch/internal/models/tailindex"
)

// Preset names a set of model settings to start from. Any other setting still overrides it.
type Preset string

// The presets.
const (
	Recommended Preset = "default"
	Paper       Preset = "paper" // each source paper's own choices
)

func (p Preset) check() error { return garch.CheckChoice("preset", p, Recommended, Paper) }

// paperPreset leaves out the choices that docs/validation.md lists, with the reasons.
func paperPreset() *Config {
	c := Default()
	c.Margins.Vol, c.Margins.Threshold = garch.VolGARCH, margin.ThresholdCV
	c.CoES.Copula, c.CoES.Lag = coes.Auto, true
	c.Tail.Threshold, c.Tail.Lag, c.Tail.ExcessReturns = tailindex.ByDiscrepancy, 0, true
	c.Factor.Intercepts = factor.Free
	c.Distress.Route, c.Distress.Paths = distress.Spread, 1000
	c.Vine.Scenarios = 1000
	return c
}
