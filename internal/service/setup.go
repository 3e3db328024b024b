package service

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/stream"
)

// defaultVIX is taken for the VIX until the settings or a load name it.
const defaultVIX = "VIX"

// configure combines the config with what the monitor has adopted, and journals the result if it is new.
func (c *core) configure(ctx context.Context, setup journal.Setup) error {
	if !setup.Announced {
		setup.Adopted.VIX = defaultVIX
	}
	if !setup.Adopted.NamesFirms() && !c.config.NamesFirms() && setup.Universe.NamesFirms() {
		// The firms came from a config that is no longer given. Forgetting them would throw their history away.
		setup.Adopted, setup.Announced = setup.Universe, true
	}
	setup.Label = cmp.Or(c.config.Label, setup.Label)
	setup.Settings, setup.Rules = c.config.Settings, c.config.Alerts
	if setup.Universe = c.config.Or(setup.Adopted); setup.Universe.Check() != nil {
		setup.Universe = c.config.Universe
	}
	c.builder.SetUniverse(setup.Universe, setup.Announced || c.config.NamesFirms())
	before, err := json.Marshal(c.pipeline.Setup())
	if err != nil {
		return err
	}
	after, err := json.Marshal(setup)
	if err != nil || bytes.Equal(before, after) {
		return err
	}
	if err := c.config.CheckNames(setup.Universe); err != nil && setup.Announced {
		c.log.Warn("a setting names something that is not monitored", "error", err)
	}
	c.log.Info("settings recorded", "firms", len(setup.Universe.AllFirms()), "groups", len(setup.Universe.Groups))
	return c.commit(ctx, c.pipeline.Configure(setup))
}

// adoptLoad takes the universe of the first load that announces one.
func (c *core) adoptLoad(ctx context.Context, load stream.Load) error {
	setup := c.pipeline.Setup()
	if setup.Announced || !load.Universe.NamesFirms() {
		return nil
	}
	seen := setup.Adopted.Firms
	setup.Adopted, setup.Announced, setup.Label = load.Universe, true, load.Label
	setup.Adopted.Firms = withFirms(setup.Adopted, seen)
	return c.configure(ctx, setup)
}

// adoptSymbols makes a firm of each new symbol, as long as neither the config nor a load has named the firms.
func (c *core) adoptSymbols(ctx context.Context, day market.Day) error {
	setup := c.pipeline.Setup()
	if setup.Announced || c.config.NamesFirms() {
		return nil
	}
	var symbols []string
	for _, quote := range day.Closes {
		symbols = append(symbols, quote.Symbol)
	}
	firms := withFirms(setup.Adopted, symbols)
	if len(firms) == len(setup.Adopted.Firms) {
		return nil
	}
	setup.Adopted.Firms = firms
	return c.configure(ctx, setup)
}

// withFirms returns u.Firms and those of the symbols that have no part in u yet.
func withFirms(u market.Universe, symbols []string) []string {
	firms, taken := slices.Clone(u.Firms), u.Symbols()
	for _, symbol := range symbols {
		_, known := slices.BinarySearch(taken, symbol)
		if !known && symbol != u.VIX && market.CheckSymbol(symbol) == nil && len(firms) < market.MaxSymbols {
			firms = append(firms, symbol)
		}
	}
	return firms
}
