package coes

import (
	"math"
	"math/rand/v2"
	"testing"

	"tailwatch/internal/models/copula"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 2)) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func pairCopula(t testing.TB, family copula.Family, rotation int, parameters ...float64) copula.Copula {
	t.Helper()
	c, err := copula.New(copula.Description{Family: family, Rotation: rotation, Parameters: parameters})
	check(t, err)
	return c
}

// example returns a model of the named form with plausible coefficients.
func example(t testing.TB, name Name, lag bool) Model {
	t.Helper()
	f, err := findForm(name)
	check(t, err)
	typical := map[*link]Parameter{
		&gumbelLink:  {Value: 2.2, Recursion: &Recursion{1.3, 0.06, -2}},
		&claytonLink: {Value: 2.5, Recursion: &Recursion{1.9, 0.05, -2.5}},
		&weightLink:  {Value: 0.4, Recursion: &Recursion{1.2, 1, 1}},
		&rhoLink:     {Value: 0.6, Recursion: &Recursion{0.9, 0.7, 0.25}},
		&tailLink:    {Value: 0.5, Recursion: &Recursion{0.7, 1, -5}},
		&nuLink:      {Value: 5},
	}
	m := Model{Name: name, Lag: lag && f.dynamic}
	for _, s := range f.slots {
		p := typical[s.link]
		p.Name = s.name
		if !f.moves(s) {
			p.Recursion = nil
		} else if !lag {
			p.Recursion.A = 0
		}
		m.Parameters = append(m.Parameters, p)
	}
	return m
}

func simulate(t testing.TB, m Model, days int, seed uint64) (uSystem, uEntity []float64) {
	t.Helper()
	uSystem, uEntity, err := m.Simulate(m.Start(), days, seeded(seed))
	check(t, err)
	return uSystem, uEntity
}

// plainLogLik adds up the densities that the daily update gives.
func plainLogLik(t testing.TB, m Model, uSystem, uEntity []float64) (sum float64) {
	t.Helper()
	check(t, m.walk(m.Start(), len(uSystem), func(day int, c copula.Copula) (float64, float64) {
		sum += c.LogPDF(clip(uSystem[day]), clip(uEntity[day]))
		return uSystem[day], uEntity[day]
	}))
	return sum
}

const tailShare = 0.15

// paretoTails returns the quantile function of a law with generalised Pareto tails, and a middle that interpolates
// sorted knots.
func paretoTails(shape float64, knots ...float64) func(float64) float64 {
	const scale = 0.6
	beyond := func(p float64) float64 { return scale / shape * (math.Pow(p/tailShare, -shape) - 1) }
	last := len(knots) - 1
	return func(p float64) float64 {
		if p <= tailShare {
			return knots[0] - beyond(p)
		}
		position := (p - tailShare) / (1 - 2*tailShare) * float64(last)
		if i := int(position); i < last {
			return knots[i] + (position-float64(i))*(knots[i+1]-knots[i])
		}
		return knots[last] + beyond(1-p)
	}
}
