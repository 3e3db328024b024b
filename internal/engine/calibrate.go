package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"tailwatch/internal/market"
	"tailwatch/internal/models/distress"
)

// Window is all that a calibration reads: the history through one close. It never changes.
type Window struct {
	Universe market.Universe `json:"universe"`
	Settings Settings        `json:"settings"`
	Through  market.Date     `json:"through"`
	Day      int             `json:"day"`
	Series   []Series        `json:"series"` // of the entities to fit, by name
	Factors  Factors         `json:"factors"`
	Joint    *Joint          `json:"joint,omitempty"` // the factor copula in force, from which the search starts
}

// Series is one entity's part of a window.
type Series struct {
	Name    string        `json:"name"`
	Kind    Kind          `json:"kind"`
	History []Observation `json:"history"`
	// Margin and Spread are the models in force. If a new fit fails, they filter the window for the fits that follow.
	Margin *Margin `json:"margin,omitempty"`
	Spread *Spread `json:"spread,omitempty"`
}

// Window returns the history through the last close.
func (e *Engine) Window() *Window {
	w := &Window{
		Universe: e.universe, Settings: e.settings, Through: e.state.Date, Day: e.state.Day,
		Factors: maps.Clone(e.state.Factors), Joint: e.state.Joint,
	}
	for _, name := range e.names {
		if entity := e.entity(name); e.fittable(entity) {
			w.Series = append(w.Series, Series{name, entity.Kind, entity.History, entity.Models.Margin, entity.Models.Spread})
		}
	}
	return w
}

// Calibration holds the models fitted to a window, with their filters' states at its end.
type Calibration struct {
	Through  market.Date        `json:"through"`
	Day      int                `json:"day"`
	Entities map[string]*Fitted `json:"entities"`
	Joint    *Joint             `json:"joint,omitempty"`
	Fits     []Fit              `json:"fits"` // by entity and part
}

// Fitted is one entity's part of a calibration.
type Fitted struct {
	Models Models `json:"models"`
	// Threshold holds the window's own spreads, so that a firm's warm-up counts towards its quantile.
	Threshold *distress.RunningQuantile `json:"threshold,omitempty"`
}

// Failures returns the fits that failed.
func (c *Calibration) Failures() []Fit {
	failures := []Fit{}
	for _, fit := range c.Fits {
		if fit.Failure != "" {
			failures = append(failures, fit)
		}
	}
	return failures
}

// Calibrate fits every model to the window, on all processors. The result depends on the window alone. A fit that
// fails is noted in it; the only error is the context's.
func Calibrate(ctx context.Context, w *Window) (*Calibration, error) {
	c := &calibrator{Window: w, byName: map[string]*subject{}}
	c.result = &Calibration{Through: w.Through, Day: w.Day, Entities: map[string]*Fitted{}}
	var margins []func()
	for _, series := range w.Series {
		s := &subject{Series: series, fitted: &Fitted{}}
		c.subjects, c.byName[s.Name], c.result.Entities[s.Name] = append(c.subjects, s), s, s.fitted
		margins = append(margins, func() { c.fitMargins(s) })
	}
	dependence := []func(){c.fitFactor} // first, as it takes longest
	for _, s := range c.subjects {
		dependence = append(dependence, func() { c.fitPairs(s) })
	}
	for _, stage := range [][]func(){margins, dependence} {
		if err := inParallel(ctx, stage); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(c.result.Fits, func(a, b Fit) int {
		return cmp.Or(cmp.Compare(a.Entity, b.Entity), cmp.Compare(slices.Index(Parts, a.Part), slices.Index(Parts, b.Part)))
	})
	return c.result, nil
}

func inParallel(ctx context.Context, jobs []func()) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, job := range jobs {
		group.Go(func() error {
			if ctx.Err() == nil {
				job()
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

type calibrator struct {
	*Window
	subjects []*subject
	byName   map[string]*subject

	mu     sync.Mutex // guards result.Fits
	result *Calibration
}

// subject is an entity under calibration.
type subject struct {
	Series
	fitted  *Fitted
	returns sample // empty without a margin
	spreads sample // on the routes that model spreads
}

// attempt runs one fit and notes how it went. A panic in it fails that fit alone.
func (c *calibrator) attempt(entity string, part Part, work func() (Fit, error)) {
	var fit Fit
	var err error
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
		if err != nil {
			fit = Fit{Failure: err.Error()}
		}
		fit.Entity, fit.Part, fit.Through = entity, part, c.Through
		c.mu.Lock()
		defer c.mu.Unlock()
		c.result.Fits = append(c.result.Fits, fit)
	}()
	fit, err = work()
}
