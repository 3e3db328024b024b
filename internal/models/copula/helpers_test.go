package copula

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func describe(name Family, rotation int, parameters ...float64) Description {
	return Description{Family: name, Rotation: rotation, Parameters: parameters}
}

func mix(weight float64, first, second Description) Description {
	return Description{Family: Mixture, Parameters: []float64{weight}, Components: []Description{first, second}}
}

func label(d Description) string {
	text := fmt.Sprint(d.Family, "-", d.Rotation, d.Parameters)
	for _, component := range d.Components {
		text += label(component)
	}
	return text
}

func mustNew(t testing.TB, d Description) Copula {
	t.Helper()
	c, err := New(d)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func mustSample(t testing.TB, u, v []float64) *Sample {
	t.Helper()
	s, err := NewSample(u, v)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func draws(c Copula, n int, seed uint64) (u, v []float64) {
	rng := seeded(seed)
	u, v = make([]float64, n), make([]float64, n)
	for i := range u {
		u[i], v[i] = c.Draw(rng)
	}
	return u, v
}

// typical has one copula of each parametric family, with a tau near 0.4.
var typical = []Description{
	describe(Normal, 0, 0.6), describe(T, 0, 0.6, 4.5), describe(Clayton, 0, 1.4), describe(Gumbel, 0, 1.7),
	describe(Frank, 0, 4), describe(Joe, 0, 2.2), describe(BB1, 0, 0.5, 1.4), describe(BB6, 0, 1.5, 1.4),
	describe(BB7, 0, 1.6, 0.8), describe(BB8, 0, 3, 0.85), describe(SJC, 0, 0.3, 0.5),
}

// rotations returns d in every rotation that its family has.
func rotations(d Description) (all []Description) {
	for d.Rotation = 0; d.Rotation < 360; d.Rotation += 90 {
		if _, err := lookup(d.Family, d.Rotation); err == nil {
			all = append(all, d)
		}
	}
	return all
}

// parametric adds the rotations and negative dependence to typical.
func parametric() []Description {
	all := []Description{describe(Normal, 0, -0.7), describe(T, 0, -0.5, 9), describe(Frank, 0, -6)}
	for _, d := range typical {
		all = append(all, rotations(d)...)
	}
	return all
}

func eachCopula(t *testing.T, test func(t *testing.T, c Copula)) {
	for _, d := range append(parametric(), describe(Independence, 0),
		mix(0.4, describe(Gumbel, 0, 1.8), describe(Gumbel, 180, 2.5)),
		mix(0.7, describe(Clayton, 90, 2), describe(Gumbel, 0, 1.5))) {
		t.Run(label(d), func(t *testing.T) { test(t, mustNew(t, d)) })
	}
}

func logLik(c Copula, u, v []float64) (sum float64) {
	for i := range u {
		sum += c.LogPDF(u[i], v[i])
	}
	return sum
}
