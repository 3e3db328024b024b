package coes

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"tailwatch/internal/models/copula"
)

// minDays is the shortest sample that a model is fitted to.
const minDays = 50

// window is a sample of clipped uniforms, prepared once for every model.
type window struct {
	system, entity []float64
	sample         *copula.Sample
}

func newWindow(uSystem, uEntity []float64) (*window, error) {
	if err := checkPaired(uSystem, uEntity); err != nil {
		return nil, err
	}
	if len(uSystem) < minDays {
		return nil, fmt.Errorf("too little data: %d paired days, and a copula model needs %d", len(uSystem), minDays)
	}
	w := &window{system: make([]float64, len(uSystem)), entity: make([]float64, len(uSystem))}
	for day := range uSystem {
		if err := checkUniforms(uSystem[day], uEntity[day]); err != nil {
			return nil, fmt.Errorf("day %d: %w", day+1, err)
		}
		w.system[day], w.entity[day] = clip(uSystem[day]), clip(uEntity[day])
	}
	var err error
	w.sample, err = copula.NewSample(w.system, w.entity)
	return w, err
}

// stage is how much of a model is free.
type stage int

const (
	constant stage = iota // the parameters do not move
	driven                // they follow the drivers
	lagged                // and their own previous values
)

// likelihood is a model's log-likelihood over a window. Its coordinates are those of each parameter in turn:
// one for a constant, link(c), and two or three for
//
//	link(c + b (m - centre)/spread + a (previous - anchor))
//
// in the order c, b, a. The shifts and the spread make them nearly uncorrelated and of one size.
type likelihood struct {
	*form
	stage   stage
	first   [maxSlots]float64 // the moving parameters on the first day
	anchor  [maxSlots]float64
	centre  float64
	spread  float64
	scorers []copula.RunScorer
	t       *copula.TScores // for the t copula, in place of scorers
	// The drivers' mean before each day. The t copula's depends on nu, and dMean is its derivative.
	mean, dMean []float64
	run         run
}

func newLikelihood(f *form, w *window) *likelihood {
	days := len(w.system)
	l := &likelihood{form: f, spread: 1, mean: make([]float64, days)}
	if f.components[0].family == copula.T {
		l.t, l.dMean = w.sample.TScores(), make([]float64, days)
		return l
	}
	for _, c := range f.components {
		l.scorers = append(l.scorers, w.sample.RunScorer(c.family, c.rotation))
	}
	if f.dynamic {
		for day := range l.mean {
			l.mean[day] = f.driver([maxSlots]float64{}, w.system[day], w.entity[day])
		}
		trail(l.mean)
	}
	return l
}

// trail replaces each day's driver by the mean over the days before it.
func trail(drivers []float64) {
	for day := len(drivers) - 1; day >= 0; day-- {
		past, sum := drivers[max(day-memory, 0):day], 0.0
		for _, driver := range past {
			sum += driver
		}
		drivers[day] = sum / float64(max(len(past), 1))
	}
}

func (l *likelihood) setNu(nu float64) {
	l.t.SetNu(nu)
	if l.stage == constant {
		return
	}
	for day := range l.mean {
		l.mean[day], l.dMean[day] = l.t.Product(day)
	}
	trail(l.mean)
	trail(l.dMean)
}

// width is the number of coordinates that a parameter has.
func (l *likelihood) width(s *slot) int {
	if l.moves(s) {
		return int(l.stage) + 1
	}
	return 1
}

// track follows one parameter through the days, with its derivatives.
type track struct {
	link       *link
	at, width  int // its coordinates
	c, b, a    float64
	value      float64
	dC, dB, dA float64
	dNu        float64 // through the t copula's drivers
	anchor     float64
}

// startTracks returns the parameters on the first day.
func (l *likelihood) startTracks(x []float64) (tracks [maxSlots]track) {
	at := 0
	for i, s := range l.slots {
		k := track{link: s.link, at: at, width: l.width(s), c: x[at], value: l.first[i], anchor: l.anchor[i]}
		switch k.width {
		case 1:
			k.value, k.dC = s.apply(k.c)
		case 2:
			k.b = x[at+1]
		case 3:
			k.b, k.a = x[at+1], x[at+2]
		}
		tracks[i], at = k, at+k.width
	}
	return tracks
}

// advance moves a parameter to the next day, given the standardised mean driver.
func (k *track) advance(driver, dDriver float64) {
	if k.width == 2 { // no day waits for the one before, which lets the processor overlap them
		k.value, k.dC = k.link.apply(k.c + k.b*driver)
		k.dB, k.dNu = k.dC*driver, k.dC*k.b*dDriver
		return
	}
	previous := k.value - k.anchor
	value, slope := k.link.apply(k.c + k.b*driver + k.a*previous)
	k.value = value
	k.dC, k.dB, k.dA = slope*(1+k.a*k.dC), slope*(driver+k.a*k.dB), slope*(previous+k.a*k.dA)
	k.dNu = slope * (k.b*dDriver + k.a*k.dNu)
}

// standardise sets the centre and the spread of the mean drivers.
func (l *likelihood) standardise() {
	centre, spread := stat.MeanStdDev(l.mean[1:], nil)
	l.centre, l.spread = centre, math.Max(spread, 1e-6)
}
