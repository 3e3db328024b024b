package service

import (
	"context"
	"sync"
	"sync/atomic"

	"tailwatch/internal/engine"
	"tailwatch/internal/market"
	"tailwatch/internal/status"
)

// maxWhatIfs is how many runs may be in hand or waiting. They run one at a time, so that they cannot starve a close.
const maxWhatIfs = 4

type whatIf struct {
	waiting atomic.Int32
	mu      sync.Mutex
	cache   engine.Cache
}

// WhatIf computes the next close with and without a shock. It changes nothing.
func (s *Service) WhatIf(ctx context.Context, shock engine.Shock) (result status.WhatIf, err error) {
	defer s.whatIf.waiting.Add(-1)
	if s.whatIf.waiting.Add(1) > maxWhatIfs {
		return result, status.ErrBusy
	}
	s.whatIf.mu.Lock()
	defer s.whatIf.mu.Unlock()
	var (
		base        *engine.Engine
		open        market.Day
		calibration *engine.Calibration
	)
	if err := s.core.call(ctx, func(context.Context) error {
		c := s.core
		if c.pipeline.Engine().CalibratedThrough() != 0 {
			base, calibration = c.pipeline.Engine().Fork(&s.whatIf.cache), c.pipeline.Pending().Ready()
			result.Before = &c.lastDay.Close.Report
		}
		if shown := c.intraday.shown; shown != nil {
			open, _ = c.builder.Peek()
			result.Before, result.Provisional = shown.Report, true
		}
		return nil
	}); err != nil {
		return result, err
	}
	if base == nil {
		return result, status.ErrNotReady
	}
	try := func(shock engine.Shock) (*engine.Report, error) {
		day, err := base.Shocked(open, shock)
		if err != nil {
			return nil, err
		}
		return new(base.Fork(&s.whatIf.cache).Estimate(day, calibration)), nil
	}
	if result.After, err = try(shock); err != nil {
		return result, err
	}
	result.Unshocked, err = try(engine.Shock{})
	return result, err
}
