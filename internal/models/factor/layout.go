package factor

import (
	"math"
	"slices"
)

// The order of the parameters in a search. Last come the long-run log loadings: one shift of all the targets, or one
// for each firm that has an intercept of its own.
const (
	atNuZ   = iota // 1/ν, which stays finite as the law nears the normal
	atNuEps        // 1/ν
	atSkew
	atAlpha
	atBeta // ln(1-β)
	atLevels

	shapeParameters = atAlpha
)

// origin is the coordinate of a parameter's zero. The optimiser measures a step against the size of its coordinate;
// far from zero, that is the same yardstick for every parameter and every value.
const origin = 1000

// parameter is one axis of a search. Its coordinate is origin + value/unit, where unit is a rough standard error.
type parameter struct {
	name                      string
	start, lower, upper, unit float64
}

func (p parameter) coordinate(value float64) float64 { return origin + value/p.unit }

// layout maps between a model and the coordinates of a search.
type layout struct {
	*sample
	parameters []parameter
	targets    []float64 // nil with free intercepts
}

func newLayout(s *sample, options Options) *layout {
	days, cells := math.Sqrt(float64(s.days)), math.Sqrt(float64(s.days*len(s.own)))
	l := &layout{sample: s, parameters: []parameter{
		atNuZ:   {"nu_z", 0.1, 1 / maxNu, 1 / minNu, 0.8 / days},
		atNuEps: {"nu_eps", 0.2, 1 / maxNu, 1 / minNu, 1 / cells},
		atSkew:  {"skew", 0, -maxSkew, maxSkew, 1 / days},
		atAlpha: {"alpha", 0.05, 0, maxAlpha, 0.7 / cells},
		atBeta:  {"beta", math.Log(0.02), math.Log(1 - maxBeta), 0, 20 / cells},
	}}
	if options.Loadings == Static {
		for _, k := range []int{atAlpha, atBeta} {
			l.parameters[k].start, l.parameters[k].lower, l.parameters[k].upper = 0, 0, 0
		}
	}
	targets := s.targets()
	if options.Intercepts != Free {
		l.targets = targets
		l.parameters = append(l.parameters, parameter{"shift", 0, -2, 2, 0.7 / days})
		return l
	}
	for j, firm := range s.own {
		unit := 2 / math.Sqrt(float64(s.seen[firm]))
		l.parameters = append(l.parameters, parameter{"omega_" + s.firms[firm], targets[j], MinLogLoading, MaxLogLoading, unit})
	}
	return l
}

// startFrom moves the start to an earlier fit, whose firms may differ.
func (l *layout) startFrom(m *Model) {
	values := []float64{atNuZ: 1 / m.NuZ, atNuEps: 1 / m.NuEps, atSkew: m.Skew, atAlpha: m.Alpha, atBeta: math.Log1p(-m.Beta)}
	if m.Alpha == 0 { // β then means nothing
		values = values[:shapeParameters]
	}
	for k, value := range values {
		l.parameters[k].start = min(max(value, l.parameters[k].lower), l.parameters[k].upper)
	}
	levels, shift, shared := m.LongRun(), 0.0, 0
	for j, firm := range l.own {
		switch at := slices.Index(m.Firms, l.firms[firm]); {
		case at < 0:
		case l.targets == nil:
			l.parameters[atLevels+j].start = levels[at]
		default:
			shift, shared = shift+levels[at]-l.targets[j], shared+1
		}
	}
	if shared > 0 {
		l.parameters[atLevels].start = shift / float64(shared)
	}
}

func (l *layout) value(x []float64, k int) float64 { return (x[k] - origin) * l.parameters[k].unit }

// levels returns every firm's long-run log loading.
func (l *layout) levels(x []float64) []float64 {
	levels, mean := make([]float64, len(l.firms)), 0.0
	for j, firm := range l.own {
		if l.targets == nil {
			levels[firm] = bounded(l.value(x, atLevels+j))
		} else {
			levels[firm] = bounded(l.targets[j] + l.value(x, atLevels))
		}
		mean += levels[firm] / float64(len(l.own))
	}
	for _, firm := range l.pooled {
		levels[firm] = mean
	}
	return levels
}

func (l *layout) model(x []float64) Model {
	m := Model{
		NuZ: 1 / l.value(x, atNuZ), NuEps: 1 / l.value(x, atNuEps), Skew: l.value(x, atSkew),
		Alpha: l.value(x, atAlpha), Beta: 1 - math.Exp(l.value(x, atBeta)),
		Firms: l.firms, Intercepts: l.levels(x),
	}
	for i := range m.Intercepts {
		m.Intercepts[i] *= 1 - m.Beta
	}
	return m
}

// chain turns a gradient of the log-likelihood into the objective's, for all coordinates but the shape's.
func (l *layout) chain(g gradient, x, grad []float64) {
	clear(grad[shapeParameters:])
	grad[atAlpha] = g.alpha
	grad[atBeta] = -g.beta * math.Exp(l.value(x, atBeta))
	pooled := 0.0
	for _, firm := range l.pooled {
		pooled += g.levels[firm] / float64(len(l.own))
	}
	levels := l.levels(x)
	for j, firm := range l.own {
		if l.targets == nil {
			grad[atLevels+j] = g.levels[firm] + pooled
		} else if !onBound(levels[firm]) {
			grad[atLevels] += g.levels[firm] + pooled
		}
	}
	for k := shapeParameters; k < len(grad); k++ {
		grad[k] *= -l.parameters[k].unit
	}
}
