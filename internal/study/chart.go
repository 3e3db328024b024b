package study

import (
	"fmt"
	"math"
	"strings"

	"tailwatch/internal/market"
)

// The plotting area of a chart, in the units of its 900 x 300 view box.
const plotLeft, plotRight, plotTop, plotBottom = 56, 880, 12, 256

// chart is a plot, laid out for the report's template.
type chart struct {
	Title, XLabel, YLabel string
	XTicks, YTicks        []tick
	Lines                 []line
	Dots                  []dot
	Legend                []key
	x, y                  axis
}

type tick struct {
	At    float64
	Label string
}

type line struct{ Class, Path string }

type dot struct {
	X, Y         float64
	Class, Title string
}

type key struct{ Class, Label string }

// axis maps values from low to high onto positions.
type axis struct{ low, high, from, to float64 }

func (a axis) at(value float64) float64 {
	return math.Round(10*(a.from+(value-a.low)/(a.high-a.low)*(a.to-a.from))) / 10
}

// roundAxis covers a range with ticks at 1, 2 or 5 times a power of ten.
func roundAxis(low, high, from, to float64) (axis, []tick) {
	if high-low < 1e-6 {
		low, high = low-0.5, high+0.5
	}
	power := math.Floor(math.Log10((high - low) / 7))
	step := math.Pow(10, power)
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	first, last := int(math.Floor(low/step+1e-9)), int(math.Ceil(high/step-1e-9))
	a := axis{float64(first) * step, float64(last) * step, from, to}
	var ticks []tick
	for i := first; i <= last; i++ {
		ticks = append(ticks, tick{a.at(float64(i) * step), fmt.Sprintf("%.10g", float64(i)*step)})
	}
	return a, ticks
}

// newChart has a vertical axis from low to high, and no horizontal one yet.
func newChart(title, label string, low, high float64) *chart {
	c := &chart{Title: title, YLabel: label}
	c.y, c.YTicks = roundAxis(low, high, plotBottom, plotTop)
	return c
}

// overDays makes the horizontal values indices of the dates.
func (c *chart) overDays(dates []market.Date) *chart {
	c.x = axis{-0.5, float64(len(dates)) - 0.5, plotLeft, plotRight}
	step := len(dates)/7 + 1
	for i := step / 2; i < len(dates)-step/3; i += step {
		c.XTicks = append(c.XTicks, tick{c.x.at(float64(i)), dates[i].String()})
	}
	return c
}

// addLine joins n points, and breaks where one is not known.
func (c *chart) addLine(class, label string, n int, point func(i int) (x, y float64, known bool)) {
	var path strings.Builder
	joined := false
	for i := range n {
		x, y, known := point(i)
		if known && joined {
			fmt.Fprintf(&path, "L%g %g", c.x.at(x), c.y.at(y))
		} else if known {
			fmt.Fprintf(&path, "M%g %gh0", c.x.at(x), c.y.at(y)) // with round caps, a lone point shows
		}
		joined = known
	}
	c.Lines, c.Legend = append(c.Lines, line{class, path.String()}), append(c.Legend, key{class, label})
}

func (c *chart) addDot(class, title string, x, y float64) {
	c.Dots = append(c.Dots, dot{c.x.at(x), c.y.at(y), class, title})
}

// layer is a value for each day.
type layer struct {
	key
	values []float64
}

// stackedChart piles each day's positive values above zero, and its negative ones below.
func stackedChart(title, label string, dates []market.Date, layers []layer) *chart {
	var low, high float64
	bases := make([][]float64, len(layers))
	for day := range dates {
		var above, below float64
		for n, l := range layers {
			pile := &above
			if l.values[day] < 0 {
				pile = &below
			}
			bases[n] = append(bases[n], *pile)
			*pile += l.values[day]
		}
		low, high = min(low, below), max(high, above)
	}
	c := newChart(title, label, low, high).overDays(dates)
	for n, l := range layers {
		var path strings.Builder
		for day, value := range l.values {
			if left, base := c.x.at(float64(day)-0.5), bases[n][day]; value != 0 {
				fmt.Fprintf(&path, "M%g %gH%gV%gH%gz", left, c.y.at(base), c.x.at(float64(day)+0.5), c.y.at(base+value), left)
			}
		}
		c.Lines, c.Legend = append(c.Lines, line{"area " + l.Class, path.String()}), append(c.Legend, key{"area " + l.Class, l.Label})
	}
	return c
}
