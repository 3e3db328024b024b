//go:build unix

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"tailwatch/internal/models/garch"
	"tailwatch/internal/models/portfolio"
	"tailwatch/internal/models/vine"
)

const vineDays, scenarios = 1000, 10_000

// survivors are the US firms that trade to the end of the data.
var survivors = strings.Fields("AIG ALL BRK MET PRU BAC C GS JPM MS AXP BK COF PNC STT USB WFC FMCC FNMA")

func logLikelihood(value float64) string { return fmt.Sprintf("log-likelihood %.4f", value) }

// garch fits under each peer's rule for the first variance, since the likelihood depends on it.
func (s *session) garch(ctx context.Context) error {
	columns, err := s.returns(usDays-1, "JPM")
	if err != nil {
		return err
	}
	fit := func(work string, startUp garch.StartUp) (float64, error) {
		var model garch.Model
		o := garch.Options{Mean: garch.MeanZero, Vol: garch.VolGARCH, Dist: garch.DistT, StartUp: startUp, MaxPersistence: 1}
		seconds, err := onOneThread(func() (err error) {
			model, err = garch.Fit(columns[0], o)
			return err
		})
		if err == nil {
			s.models.add(work, "Tailwatch", duration(seconds), logLikelihood(model.Quality.LogLik), "")
		}
		return seconds, err
	}
	if _, err := fit("GARCH(1,1)-t, started as in arch", garch.StartUpBackcast); err != nil {
		return err
	}
	ours, err := fit("GARCH(1,1)-t, started as in fGarch", garch.StartUpFGarch)
	if err != nil {
		return err
	}
	return s.compare(ctx, fGarch, columns, ours, logLikelihood)
}

func drawFrom(model vine.Model) ([][]float64, error) {
	return model.Simulate(scenarios, rand.New(rand.NewPCG(1, 1)))
}

func (s *session) vine(context.Context) error {
	columns, err := s.returns(vineDays, survivors...)
	if err != nil {
		return err
	}
	var model vine.Model
	uniforms := ranks(columns)
	selecting, err := onOneThread(func() (err error) {
		model, err = vine.Fit(survivors, uniforms, vine.Options{})
		return err
	})
	if err != nil {
		return err
	}
	drawing, err := onOneThread(func() error {
		_, err := drawFrom(model)
		return err
	})
	if err != nil {
		return err
	}
	s.models.add("Vine selection", "Tailwatch", duration(selecting), fmt.Sprintf("%s, AIC %.4f", logLikelihood(model.Quality.LogLik), model.Quality.AIC()), "")
	s.models.add("10,000 draws from that vine", "Tailwatch", duration(drawing), "", "")
	return nil
}

// minimumES takes its scenarios from the vine, through each firm's empirical quantiles.
func (s *session) minimumES(ctx context.Context) error {
	columns, err := s.returns(vineDays, survivors...)
	if err != nil {
		return err
	}
	model, err := vine.Fit(survivors, ranks(columns), vine.Options{})
	if err != nil {
		return err
	}
	draws, err := drawFrom(model)
	if err != nil {
		return err
	}
	problem := portfolio.Problem{Scenarios: make([][]float64, scenarios), Level: 0.95}
	for firm, column := range draws {
		sorted := slices.Sorted(slices.Values(columns[firm]))
		for i, u := range column {
			column[i] = sorted[int(u*vineDays)]
			problem.Scenarios[i] = append(problem.Scenarios[i], column[i])
		}
	}
	var best portfolio.Portfolio
	ours, err := onOneThread(func() (err error) {
		best, err = portfolio.Minimize(problem)
		return err
	})
	if err != nil {
		return err
	}
	describe := func(es float64) string { return fmt.Sprintf("ES %.9f", es) }
	s.models.add("Minimum ES, 10,000 x 19", "Tailwatch", duration(ours), describe(best.ES), "")
	return s.compare(ctx, highs, draws, ours, describe)
}
