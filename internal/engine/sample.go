package engine

import "tailwatch/internal/models/margin"

// point is one day of a filtered series.
type point struct {
	day   int
	value float64
	shock
}

// sample holds the days of a filtered series that can be paired, in order.
type sample []point

func scaledReturns(history []Observation) []float64 {
	returns := make([]float64, len(history))
	for i, o := range history {
		returns[i] = o.scaled()
	}
	return returns
}

func newSample(history []Observation, path margin.Path) sample {
	s := make(sample, 0, len(history))
	for i, o := range history {
		if o.daily() {
			s = append(s, point{o.Day, o.Return, shock{path.Residuals[i], path.Uniforms[i]}})
		}
	}
	return s
}

// pair returns the days that both samples have.
func pair(a, b sample) (ofA, ofB sample) {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].day < b[0].day:
			a = a[1:]
		case a[0].day > b[0].day:
			b = b[1:]
		default:
			ofA, ofB, a, b = append(ofA, a[0]), append(ofB, b[0]), a[1:], b[1:]
		}
	}
	return ofA, ofB
}

func (s sample) column(of func(point) float64) []float64 {
	values := make([]float64, len(s))
	for i, p := range s {
		values[i] = of(p)
	}
	return values
}

func (s sample) values() []float64    { return s.column(func(p point) float64 { return p.value }) }
func (s sample) losses() []float64    { return s.column(func(p point) float64 { return -p.value }) }
func (s sample) residuals() []float64 { return s.column(func(p point) float64 { return p.residual }) }
func (s sample) uniforms() []float64  { return s.column(func(p point) float64 { return p.uniform }) }
