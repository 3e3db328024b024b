// Package optim holds the numerical searches that the models share: a box-bounded quasi-Newton method, Brent's
// searches in one dimension, and standard errors of a maximum-likelihood fit.
package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Problem is a function to minimise over a box.
type Problem struct {
	// Func returns the objective at x, and fills grad when it is not nil. It must neither keep nor change x.
	// NaN or Inf marks a point to stay away from.
	Func func(x, grad []float64) float64
	// Lower and Upper may hold infinities, or be nil for no bound. Equal bounds hold a parameter fixed.
	Lower, Upper []float64
}

// Settings tune Minimize. A zero field takes its default.
type Settings struct {
	// MaxIterations limits the number of steps. The default is 400 plus 20 for each parameter.
	MaxIterations int
	// GradTol ends the search once |grad[i]| max(|x[i]|, 1) is below this share of the objective's size for every
	// parameter that no bound holds back. The default is 1e-9.
	GradTol float64
	// FuncTol is the share of the objective's size below which a gain counts as no progress. The default is 1e-14.
	FuncTol float64
}

// Result says where a search ended and why.
type Result struct {
	X           []float64
	F           float64 // +Inf if the search could not start
	Converged   bool
	Reason      string
	AtBound     []bool
	Evaluations int // calls of Problem.Func
}

const (
	// idleSteps is how many steps in a row may gain nothing before the search counts as stalled.
	idleSteps = 4
	// stalledGain is the most that a stalled search may leave to gain, as a share of the objective's size, and
	// still count as converged.
	stalledGain = 1e-10
	// probeUpTo is the largest problem whose curvature is worth one evaluation a parameter at the start.
	probeUpTo = 60
)

// point is a place in the box with its objective and gradient.
type point struct {
	x, grad []float64
	f       float64
}

func newPoint(n int) point { return point{x: make([]float64, n), grad: make([]float64, n)} }

// search is the working state of one call of Minimize.
type search struct {
	Problem
	Settings
	here, trial, next point
	model             *curvature
	direction         []float64
	held              []bool
	leastSize         float64
	evaluations       int
}

// Minimize looks for a local minimum by BFGS on the parameters that no bound holds, with a Wolfe line search along
// the path projected on the box. It moves start into the box, and never evaluates outside it.
//
// The search has converged when the projected gradient meets GradTol, or when it stalls at rounding level and the
// curvature, measured afresh, shows that the remaining gradient is worth nothing.
func Minimize(p Problem, start []float64, settings Settings) Result {
	n := len(start)
	p.Lower, p.Upper = orUnbounded(p.Lower, n, -1), orUnbounded(p.Upper, n, 1)
	if err := p.check(n); err != nil {
		return Result{X: slices.Clone(start), F: math.Inf(1), Reason: err.Error(), AtBound: make([]bool, n)}
	}
	s := &search{
		Problem: p,
		Settings: Settings{
			MaxIterations: cmp.Or(settings.MaxIterations, 400+20*n),
			GradTol:       cmp.Or(settings.GradTol, 1e-9),
			FuncTol:       cmp.Or(settings.FuncTol, 1e-14),
		},
		here: newPoint(n), trial: newPoint(n), next: newPoint(n),
		model: newCurvature(n), direction: make([]float64, n), held: make([]bool, n),
	}
	for i, x := range start {
		s.here.x[i] = s.clamp(i, x)
	}
	converged, reason := s.run()
	atBound := make([]bool, n)
	for i, x := range s.here.x {
		atBound[i] = x <= p.Lower[i] || x >= p.Upper[i]
	}
	return Result{
		X: s.here.x, F: s.here.f, Converged: converged, Reason: reason, AtBound: atBound, Evaluations: s.evaluations,
	}
}

func orUnbounded(bounds []float64, n, sign int) []float64 {
	if bounds == nil {
		return slices.Repeat([]float64{math.Inf(sign)}, n)
	}
	return bounds
}

func (p Problem) check(n int) error {
	if len(p.Lower) != n || len(p.Upper) != n {
		return fmt.Errorf("%d parameters have %d lower and %d upper bounds", n, len(p.Lower), len(p.Upper))
	}
	for i := range n {
		if !(p.Lower[i] <= p.Upper[i]) {
			return fmt.Errorf("parameter %d has no room between its bounds %g and %g", i+1, p.Lower[i], p.Upper[i])
		}
	}
	return nil
}

func (p Problem) clamp(i int, x float64) float64 { return min(max(x, p.Lower[i]), p.Upper[i]) }

// blocked reports whether parameter i, at x, sits on the bound towards which move points.
func (p Problem) blocked(i int, x, move float64) bool {
	return move < 0 && x <= p.Lower[i] || move > 0 && x >= p.Upper[i]
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// magnitude is the yardstick for changes of a parameter.
func magnitude(x float64) float64 { return max(math.Abs(x), 1) }

// size is the yardstick for changes of the objective.
func (s *search) size() float64 { return max(math.Abs(s.here.f), s.leastSize) }

// evaluate fills in p and reports whether all of it is finite. If not, its objective is +Inf.
func (s *search) evaluate(p *point) bool {
	s.evaluations++
	clear(p.grad)
	p.f = s.Func(p.x, p.grad)
	ok := finite(p.f)
	for _, g := range p.grad {
		ok = ok && finite(g)
	}
	if !ok {
		p.f = math.Inf(1)
	}
	return ok
}

// gradientNorm is the largest scaled element of the projected gradient.
func (s *search) gradientNorm() float64 {
	norm := 0.0
	for i, g := range s.here.grad {
		if !s.blocked(i, s.here.x[i], -g) {
			norm = max(norm, math.Abs(g)*magnitude(s.here.x[i]))
		}
	}
	return norm
}

func (s *search) run() (converged bool, reason string) {
	if !s.evaluate(&s.here) {
		return false, "the objective or its gradient is not finite at the starting point"
	}
	// An objective that is tiny everywhere keeps its own scale; one that merely passes through zero does not.
	s.leastSize = min(1, max(math.Abs(s.here.f), s.gradientNorm()))
	idle, atRestart := 0, math.Inf(1)
	for iteration := 0; s.gradientNorm() > s.GradTol*s.size(); iteration++ {
		if iteration >= s.MaxIterations {
			return false, fmt.Sprintf("still moving after %d iterations", iteration)
		}
		s.prepareCurvature(iteration)
		before := s.here.f
		moved := s.chooseDirection() && s.step()
		idle++
		if before-s.here.f > s.FuncTol*s.size() {
			idle = 0
		}
		if moved && idle < idleSteps {
			continue
		}
		if s.measureCurvature() <= max(stalledGain, s.FuncTol)*s.size() {
			return true, "no further progress at rounding level"
		}
		if atRestart-s.here.f <= stalledGain*s.size() {
			return false, "no step lowers the objective, though its gradient is not small"
		}
		idle, atRestart = 0, s.here.f
	}
	return true, "the projected gradient is small"
}

// prepareCurvature gives the model its scales. Measuring them costs an evaluation for each parameter, so a large
// problem starts on a guess, and pays only if it proves slow.
func (s *search) prepareCurvature(iteration int) {
	n := len(s.here.x)
	switch {
	case n <= probeUpTo && iteration == 0, n > probeUpTo && iteration == max(n/2, probeUpTo):
		s.measureCurvature()
	case iteration == 0:
		norm := s.gradientNorm()
		for i := range n {
			s.model.setDiagonal(i, norm)
		}
		s.model.guessed = true
	}
}

// measureCurvature restarts the model from the second derivative along each axis, taken from a small step downhill.
// It returns what Newton steps along the axes would gain.
func (s *search) measureCurvature() (gain float64) {
	s.model.reset()
	copy(s.trial.x, s.here.x)
	for i, x := range s.here.x {
		g, unit := s.here.grad[i], magnitude(x)
		step := math.Copysign(1e-6*max(math.Abs(x), 0.01), -g)
		free := !s.blocked(i, x, step)
		if !free || s.clamp(i, x+step) != x+step && s.clamp(i, x-step) == x-step {
			step = -step
		}
		// The floor keeps the first step within the parameter's own magnitude.
		second := max(math.Abs(g)/unit, 1e-8*s.size()/(unit*unit))
		s.trial.x[i] = s.clamp(i, x+step)
		if s.trial.x[i] != x && s.evaluate(&s.trial) {
			second = max(second, math.Abs((s.trial.grad[i]-g)/(s.trial.x[i]-x)))
		}
		s.trial.x[i] = x
		s.model.setDiagonal(i, second)
		if free {
			gain += math.Abs(g*(s.clamp(i, x-g/second)-x)) / 2
		}
	}
	return gain
}

// chooseDirection takes the quasi-Newton step of the parameters that are free to move. It reports false if rounding
// has spoilt the model.
func (s *search) chooseDirection() bool {
	for i, x := range s.here.x {
		s.held[i] = s.blocked(i, x, -s.here.grad[i]) || s.Lower[i] == s.Upper[i]
	}
	for again := true; again; {
		if !s.model.newtonStep(s.direction, s.here.grad, s.held) {
			return false
		}
		again = false
		for i, x := range s.here.x {
			if s.blocked(i, x, s.direction[i]) {
				s.held[i], again = true, true
			}
		}
	}
	return true
}
