package coes

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"tailwatch/internal/models/copula"
	"tailwatch/internal/models/copula/scoring"
	"tailwatch/internal/models/vec"
)

type column = [copula.MaxRun]float64

// run is working space for the days that are scored together. The parameters do not depend on the densities, so their
// whole course comes first.
type run struct {
	values, dNu [maxSlots]column
	slopes      [scoring.MaxParams + 2]column // of a value by each coordinate, with room for the last one's unused two
	components  [2][copula.MaxRun]copula.Score
	logDensity  column
	byValue     [maxSlots]column // the derivatives of logDensity
}

func (l *likelihood) evaluate(x []float64, sum *scoring.Sum) {
	tracks, r := l.startTracks(x), &l.run
	if l.t != nil {
		l.setNu(tracks[1].value)
	}
	for from := 0; from < len(l.mean); from += copula.MaxRun {
		days := min(copula.MaxRun, len(l.mean)-from)
		for i := range l.slots {
			l.follow(&tracks[i], i, from, days)
		}
		l.score(from, days)
		for _, logDensity := range r.logDensity[:days] {
			sum.LogLik += logDensity
		}
		for i := range l.slots {
			for at := tracks[i].at; at < tracks[i].at+tracks[i].width; at++ {
				gradient := r.slopes[at][:days]
				sum.Gradient[at] += dot(gradient, &r.byValue[i])
				for j := range gradient {
					gradient[j] *= r.byValue[i][j]
				}
				for other := range at + 1 {
					sum.Outer[at][other] += dot(gradient, &r.slopes[other])
				}
			}
		}
	}
}

func dot(a []float64, b *column) float64 { return floats.Dot(a, b[:len(a)]) }

// follow takes a parameter through the days of a run.
func (l *likelihood) follow(k *track, slot, from, days int) {
	r, perSpread := &l.run, 1/l.spread
	dC, dB, dA := &r.slopes[k.at], &r.slopes[k.at+1], &r.slopes[k.at+2]
	for j := range days {
		if day := from + j; day > 0 && k.width > 1 {
			dDriver := 0.0
			if l.t != nil {
				dDriver = l.dMean[day] * perSpread
			}
			k.advance((l.mean[day]-l.centre)*perSpread, dDriver)
		}
		r.values[slot][j], r.dNu[slot][j], dC[j], dB[j], dA[j] = k.value, k.dNu, k.dC, k.dB, k.dA
	}
}

// score sets the run's log densities and their derivatives by the parameters' values.
func (l *likelihood) score(from, days int) {
	r := &l.run
	scores := r.components[0][:days]
	switch len(l.scorers) {
	case 0:
		for j := range scores {
			scores[j] = l.t.Score(from+j, r.values[0][j])
			scores[j].D2 += scores[j].D1 * r.dNu[0][j]
		}
	case 1:
		l.scorers[0](from, r.values[0][:], r.values[1][:], scores)
	default:
		for i, score := range l.scorers { // of families with one parameter
			score(from, r.values[i][:], r.values[i][:], r.components[i][:days])
		}
		r.blend(days)
		return
	}
	for j, s := range scores {
		r.logDensity[j], r.byValue[0][j], r.byValue[1][j] = s.LogPDF, s.D1, s.D2
	}
}

// blend is copula.Blend for a run.
func (r *run) blend(days int) {
	first, second := r.components[0][:days], r.components[1][:days]
	var ratio column
	for j := range first {
		ratio[j] = -math.Abs(first[j].LogPDF - second[j].LogPDF)
	}
	vec.Exp(ratio[:days])
	for j := range first {
		scaled, side := [2]float64{1, ratio[j]}, math.Float64bits(first[j].LogPDF-second[j].LogPDF)>>63
		a, b, weight := scaled[side], scaled[1-side], r.values[2][j]
		density := weight*a + (1-weight)*b
		posterior := weight * a / density
		r.logDensity[j], r.byValue[2][j] = density, (a-b)/density
		r.byValue[0][j], r.byValue[1][j] = posterior*first[j].D1, (1-posterior)*second[j].D1
	}
	vec.Log(r.logDensity[:days])
	for j := range first {
		r.logDensity[j] += max(first[j].LogPDF, second[j].LogPDF)
	}
}
