package coes

import (
	"fmt"
	"math"
	"math/rand/v2"

	"tailwatch/internal/models/copula"
	"tailwatch/internal/models/dist"
	"tailwatch/internal/models/optim"
)

// memory is the number of past days that drive the parameters.
const memory = 10

// Model is a fitted copula model.
type Model struct {
	Name       Name        `json:"name"`
	Lag        bool        `json:"lag,omitempty"` // the recursions' A was estimated
	Parameters []Parameter `json:"parameters"`
	optim.Quality
}

// Parameter is one parameter of the copula.
type Parameter struct {
	Name      string     `json:"name"`
	Value     float64    `json:"value"`               // on every day, or on the first if it has a recursion
	Recursion *Recursion `json:"recursion,omitempty"` // how it moves
}

// Recursion gives a parameter as link(Omega + A previous + B m), where m is the mean driver of the last ten days.
type Recursion struct {
	Omega float64 `json:"omega"`
	A     float64 `json:"a"`
	B     float64 `json:"b"`
}

// State is what a model remembers after a day. It is a plain value: a copy is independent of the original.
type State struct {
	Values  [maxSlots]float64 `json:"values"`  // the next day's parameters, in the model's order
	Drivers [memory]float64   `json:"drivers"` // newest first
	Days    int               `json:"days"`    // how many drivers are known
}

// Named is a number with its name.
type Named struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// form finds the model's structure, and checks that a stored model has it.
func (m Model) form() (*form, error) {
	f, err := findForm(m.Name)
	if err != nil {
		return nil, err
	}
	if len(m.Parameters) != len(f.slots) {
		return nil, fmt.Errorf("the %s model has %d parameters, not %d", m.Name, len(f.slots), len(m.Parameters))
	}
	for i, s := range f.slots {
		if p := m.Parameters[i]; p.Name != s.name || (p.Recursion != nil) != f.moves(s) {
			return nil, fmt.Errorf("parameter %d of the %s model is not a valid %s", i+1, m.Name, s.name)
		}
	}
	return f, nil
}

// Start returns the state before the first day.
func (m Model) Start() State {
	var s State
	for i, p := range m.Parameters[:min(len(m.Parameters), maxSlots)] {
		s.Values[i] = p.Value
	}
	return s
}

// clip keeps an observed uniform away from 0 and 1, so that one wild day has a finite likelihood.
func clip(u float64) float64 { return min(max(u, 1e-6), 1-1e-6) }

func checkUniforms(uSystem, uEntity float64) error {
	if !(uSystem >= 0 && uSystem <= 1 && uEntity >= 0 && uEntity <= 1) {
		return fmt.Errorf("the system's %v and the entity's %v are not both probabilities", uSystem, uEntity)
	}
	return nil
}

// Update takes in one day's uniforms, and returns the state for the next day. On an error the state is unchanged.
func (m Model) Update(s State, uSystem, uEntity float64) (State, error) {
	f, err := m.form()
	if err == nil {
		err = checkUniforms(uSystem, uEntity)
	}
	if err != nil || !f.dynamic {
		return s, err
	}
	copy(s.Drivers[1:], s.Drivers[:])
	s.Drivers[0] = f.driver(s.Values, clip(uSystem), clip(uEntity))
	s.Days = min(s.Days+1, memory)
	mean := 0.0
	for _, driver := range s.Drivers {
		mean += driver
	}
	mean /= float64(s.Days)
	for i, p := range m.Parameters {
		if r := p.Recursion; r != nil {
			s.Values[i], _ = f.slots[i].apply(r.Omega + r.A*s.Values[i] + r.B*mean)
		}
	}
	return s, nil
}

// driver is what one day contributes to the mean that moves the parameters.
func (f *form) driver(values [maxSlots]float64, uSystem, uEntity float64) float64 {
	switch f.components[0].family {
	case copula.Normal:
		return dist.NormalQuantile(uSystem) * dist.NormalQuantile(uEntity)
	case copula.T:
		law := dist.NewT(values[1])
		return law.Quantile(uSystem) * law.Quantile(uEntity)
	}
	return math.Abs(uSystem - uEntity)
}

// Filter runs the model over paired days from its start, and returns the state after the last.
func (m Model) Filter(uSystem, uEntity []float64) (State, error) {
	if err := checkPaired(uSystem, uEntity); err != nil {
		return State{}, err
	}
	s := m.Start()
	for day := range uSystem {
		var err error
		if s, err = m.Update(s, uSystem[day], uEntity[day]); err != nil {
			return State{}, fmt.Errorf("day %d: %w", day+1, err)
		}
	}
	return s, nil
}

func checkPaired(uSystem, uEntity []float64) error {
	if len(uSystem) != len(uEntity) {
		return fmt.Errorf("the system has %d days and the entity %d: they must be paired", len(uSystem), len(uEntity))
	}
	return nil
}

// Copula returns the copula in force on the day that follows the state. Its TailDependence method gives the lower
// tail dependence.
func (m Model) Copula(s State) (copula.Copula, error) {
	f, err := m.form()
	if err != nil {
		return nil, err
	}
	return f.copula(s.Values)
}

// Current returns that copula's parameters, under the names of Vocabulary.
func (m Model) Current(s State) []Named {
	var current []Named
	for i, p := range m.Parameters[:min(len(m.Parameters), maxSlots)] {
		current = append(current, Named{measurePrefix + p.Name, s.Values[i]})
	}
	return current
}

// Coefficients returns what the fit estimated: a constant parameter under its own name, such as nu, and a moving one
// as, for example, weight_omega, weight_a (with the lag term) and weight_b.
func (m Model) Coefficients() []Named {
	var all []Named
	for _, p := range m.Parameters {
		r := p.Recursion
		if r == nil {
			all = append(all, Named{p.Name, p.Value})
			continue
		}
		all = append(all, Named{p.Name + "_omega", r.Omega})
		if m.Lag {
			all = append(all, Named{p.Name + "_a", r.A})
		}
		all = append(all, Named{p.Name + "_b", r.B})
	}
	return all
}

// walk runs the model for some days from a state. Each day's pair comes from observe, which sees that day's copula.
func (m Model) walk(s State, days int, observe func(day int, c copula.Copula) (uSystem, uEntity float64)) error {
	for day := range days {
		c, err := m.Copula(s)
		if err != nil {
			return err
		}
		uSystem, uEntity := observe(day, c)
		if s, err = m.Update(s, uSystem, uEntity); err != nil {
			return err
		}
	}
	return nil
}

// Simulate draws the uniforms of the days that follow a state.
func (m Model) Simulate(s State, days int, rng *rand.Rand) (uSystem, uEntity []float64, err error) {
	err = m.walk(s, days, func(_ int, c copula.Copula) (float64, float64) {
		u, v := c.Draw(rng)
		uSystem, uEntity = append(uSystem, u), append(uEntity, v)
		return u, v
	})
	return uSystem, uEntity, err
}
