package scoring

import "math"

// newtonStep climbs the quadratic model with the given curvature, within the box and the step limits: it walks
// towards the model's maximum, holds each parameter that meets a limit, and carries on with the others.
// It returns the step and the gain that the model expects of it.
func (s *search) newtonStep(curvature *Matrix) (step Vector, gain float64) {
	var held [MaxParams]bool
	for i, r := range s.Ranges {
		g := s.at.Gradient[i]
		held[i] = (s.x[i] <= r.Lower && g <= 0) || (s.x[i] >= r.Upper && g >= 0)
	}
	slope := s.at.Gradient
	for {
		direction := s.solve(curvature, &slope, &held)
		length, blocked := 1.0, -1
		for i, r := range s.Ranges {
			limit := min(r.Upper-s.x[i], r.MaxStep)
			if direction[i] < 0 {
				limit = max(r.Lower-s.x[i], -r.MaxStep)
			}
			if room := (limit - step[i]) / direction[i]; direction[i] != 0 && room < length {
				length, blocked = max(room, 0), i
			}
		}
		for i := range s.n {
			step[i] += length * direction[i]
			slope[i] -= length * dot(&curvature[i], &direction)
		}
		if blocked < 0 {
			return step, (dot(&s.at.Gradient, &step) + dot(&slope, &step)) / 2
		}
		held[blocked] = true
	}
}

// solve returns the inverse curvature times slope, over the parameters that are not held, by Cholesky's method.
// A small ridge keeps still the parameters that the data say nothing about.
func (s *search) solve(curvature *Matrix, slope *Vector, held *[MaxParams]bool) (x Vector) {
	var factor Matrix // rows and columns of held parameters stay zero
	for i, r := range s.Ranges {
		if held[i] {
			continue
		}
		for j := range i {
			if !held[j] {
				factor[i][j] = (curvature[i][j] - dot(&factor[i], &factor[j])) / factor[j][j]
			}
		}
		ridge := 1e-11*math.Abs(curvature[i][i]) + 1e-10/(r.MaxStep*r.MaxStep)
		factor[i][i] = math.Sqrt(max(curvature[i][i]-dot(&factor[i], &factor[i]), 0) + ridge)
		x[i] = (slope[i] - dot(&factor[i], &x)) / factor[i][i]
	}
	for i := s.n - 1; i >= 0; i-- {
		if held[i] {
			continue
		}
		for j := i + 1; j < s.n; j++ {
			x[i] -= factor[j][i] * x[j]
		}
		x[i] /= factor[i][i]
	}
	return x
}
