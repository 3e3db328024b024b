package service

import (
	"context"
	"fmt"
	"time"

	"github.com/robfig/cron/v3"

	"tailwatch/internal/pipeline"
	"tailwatch/internal/status"
	"tailwatch/internal/stream"
)

// recalibrateOnSchedule asks for a calibration at each scheduled time, and once at the start if the monitor was down
// over such a time.
func (s *Service) recalibrateOnSchedule(ctx context.Context, lastClosedAt time.Time) error {
	if s.schedule == nil {
		return nil
	}
	due := make(chan struct{}, 1)
	ring := func() {
		select {
		case due <- struct{}{}:
		default:
		}
	}
	scheduler := cron.New()
	scheduler.Schedule(s.schedule, cron.FuncJob(ring))
	scheduler.Start()
	defer scheduler.Stop()
	if !lastClosedAt.IsZero() && s.schedule.Next(lastClosedAt).Before(time.Now()) {
		ring()
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-due:
		}
		postponed := false
		if err := s.core.call(ctx, func(ctx context.Context) (err error) {
			postponed, err = s.core.scheduledCalibration(ctx)
			return err
		}); err != nil {
			return err
		}
		if postponed {
			time.AfterFunc(time.Second, ring)
		}
	}
}

// scheduledCalibration waits out a load or a backlog, since history is refitted by its count of closes alone.
func (c *core) scheduledCalibration(ctx context.Context) (postponed bool, err error) {
	now := time.Now()
	if c.clock.loading(now) || c.behind(now) || len(c.builder.Due(now, 0)) > 0 {
		return true, nil
	}
	if c.pipeline.Engine().CalibratedThrough() == c.last.LastClosed {
		return false, nil
	}
	return false, c.recalibrate(ctx)
}

func (c *core) recalibrate(ctx context.Context) error {
	request := c.pipeline.Recalibrate()
	if request != nil {
		c.log.Info("calibrating", "through", c.last.LastClosed)
	}
	return c.commit(ctx, request)
}

// answerRequests serves `monitor recalibrate`.
func (s *Service) answerRequests(ctx context.Context) (stop func(), err error) {
	return stream.Answer(s.conn, stream.SubjectRecalibrate, func() status.Recalibration {
		reply, err := s.recalibrateNow(ctx)
		if err != nil {
			reply.Error = err.Error()
		}
		return reply
	})
}

func (s *Service) recalibrateNow(ctx context.Context) (reply status.Recalibration, err error) {
	var job *pipeline.Job
	if err := s.core.call(ctx, func(ctx context.Context) error {
		err := s.core.recalibrate(ctx)
		job = s.core.pipeline.Pending()
		return err
	}); err != nil {
		return reply, err
	}
	if job == nil {
		return reply, fmt.Errorf("too little history: the first calibration comes by itself after %d returns (min_history)", s.config.MinHistory)
	}
	calibration, err := job.Wait(ctx)
	if err != nil {
		return reply, err
	}
	return status.Recalibration{Through: calibration.Through, Fits: len(calibration.Fits), Failures: calibration.Failures()}, nil
}
