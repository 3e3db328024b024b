// Package quantreg fits a straight line to a conditional quantile, exactly, and derives Adrian and Brunnermeier's
// Delta CoVaR from it.
package quantreg

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Line is a fitted quantile of y: Intercept + Slope x. It passes through two of the points.
type Line struct {
	Intercept float64 `json:"intercept"`
	Slope     float64 `json:"slope"`
	Objective float64 `json:"objective"` // the least sum of r (tau - 1[r < 0]) over the residuals r
	N         int     `json:"n"`
}

// DeltaCoVaR is how much the system's VaR grows as the firm goes from its median loss to its VaR, given the line of
// the system's returns on the firm's at that VaR's probability. All three are losses.
func (l Line) DeltaCoVaR(firmVaR, firmMedianLoss float64) float64 {
	return l.Slope * (firmVaR - firmMedianLoss)
}

type point struct{ x, y float64 }

// turn is the slope at which a line through the pivot meets a point, and that point's horizontal distance.
type turn struct{ slope, distance float64 }

type solver struct {
	tau    float64
	points []point
	turns  []turn
	on     []point
}

// Fit regresses the tau quantile of y on x. It needs at least 1/tau and 1/(1-tau) points.
//
// The objective is convex and piecewise linear, and its edges are rotations of the line about a point on it. Fit
// follows the steepest such edge to its lowest point until none descends, which is the linear programme's optimum.
func Fit(y, x []float64, tau float64) (Line, error) {
	s := solver{tau: tau}
	if err := s.load(y, x); err != nil {
		return Line{}, err
	}
	pivot := s.points[0]
	line := s.bestThrough(pivot)
	for {
		next, descends := s.steepestPivot(pivot, line.Slope)
		if !descends {
			break
		}
		turned := s.bestThrough(next)
		if !(turned.Objective < line.Objective) {
			break
		}
		pivot, line = next, turned
	}
	if !(line.Objective <= math.MaxFloat64) {
		return Line{}, errors.New("the values are too large to regress")
	}
	return line, nil
}

func (s *solver) load(y, x []float64) error {
	switch {
	case !(s.tau > 0 && s.tau < 1):
		return fmt.Errorf("the quantile is %g: it must lie between 0 and 1", s.tau)
	case len(x) != len(y):
		return fmt.Errorf("the series have %d and %d values", len(y), len(x))
	case float64(len(x))*min(s.tau, 1-s.tau) < 1-1e-9:
		return fmt.Errorf("too little data: %d points do not reach the %g quantile", len(x), s.tau)
	}
	s.points, s.turns = make([]point, len(x)), make([]turn, 0, len(x))
	for i := range x {
		if !(math.Abs(x[i])+math.Abs(y[i]) <= math.MaxFloat64) {
			return fmt.Errorf("point %d is not a pair of finite numbers", i+1)
		}
		s.points[i] = point{x[i], y[i]}
	}
	if slices.Min(x) == slices.Max(x) {
		return errors.New("the explanatory series is constant")
	}
	return nil
}

// weight is the derivative of the check function at a residual.
func (s *solver) weight(residual float64) float64 {
	if residual < 0 {
		return s.tau - 1
	}
	return s.tau
}

// bestThrough returns the best line through the pivot. Its slope is a weighted quantile of the slopes to the others.
func (s *solver) bestThrough(pivot point) Line {
	s.turns = s.turns[:0]
	descent := 0.0 // minus the objective's derivative, starting from a slope of minus infinity
	for _, p := range s.points {
		if dx := p.x - pivot.x; dx != 0 {
			s.turns = append(s.turns, turn{(p.y - pivot.y) / dx, math.Abs(dx)})
			descent += dx * s.weight(dx)
		}
	}
	slices.SortFunc(s.turns, func(a, b turn) int { return cmp.Compare(a.slope, b.slope) })
	line := Line{N: len(s.points)}
	for _, t := range s.turns {
		line.Slope = t.slope
		if descent -= t.distance; descent <= 0 {
			break
		}
	}
	line.Intercept = pivot.y - line.Slope*pivot.x
	for _, p := range s.points {
		residual := p.y - pivot.y - line.Slope*(p.x-pivot.x)
		line.Objective += residual * s.weight(residual)
	}
	return line
}

// steepestPivot finds the point on the line about which a rotation lowers the objective fastest. Tied data can put
// many points on the line, and each of them is an edge.
func (s *solver) steepestPivot(pivot point, slope float64) (best point, descends bool) {
	s.on = s.on[:0]
	var weights, moment float64 // of the points off the line
	for _, p := range s.points {
		rise := slope * (p.x - pivot.x)
		residual := p.y - pivot.y - rise
		if math.Abs(residual) <= 1e-12*(math.Abs(p.y)+math.Abs(pivot.y)+math.Abs(rise)) {
			s.on = append(s.on, p)
			continue
		}
		weights += s.weight(residual)
		moment += s.weight(residual) * (p.x - pivot.x)
	}
	slices.SortFunc(s.on, func(a, b point) int { return cmp.Compare(a.x, b.x) })
	var left, right, steepest float64 // left and right sum the distances from p to the other points on the line
	for _, p := range s.on {
		right += p.x - s.on[0].x
	}
	for i, p := range s.on {
		gap := p.x - s.on[max(i-1, 0)].x
		left, right = left+gap*float64(i), right-gap*float64(len(s.on)-i)
		pull := moment - weights*(p.x-pivot.x)
		derivative := min(s.tau*left+(1-s.tau)*right-pull, (1-s.tau)*left+s.tau*right+pull)
		if derivative < steepest && p.x != pivot.x {
			steepest, best = derivative, p
		}
	}
	return best, steepest < 0
}
