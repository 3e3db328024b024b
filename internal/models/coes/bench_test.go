package coes

import "testing"

func BenchmarkFit(b *testing.B) {
	uSystem, uEntity := simulate(b, example(b, Default, false), 1000, 1)
	for _, name := range []Name{Default, Auto} {
		b.Run(string(name), func(b *testing.B) {
			for b.Loop() {
				_, _, err := Fit(uSystem, uEntity, Spec{Copula: name})
				check(b, err)
			}
		})
	}
}

// BenchmarkClose is one pair's work at a close: the update, and every measure in both directions.
func BenchmarkClose(b *testing.B) {
	margin := Margin{0, 1, paretoTails(0.2, -0.9, 0.9)}
	for _, name := range []Name{Default, "dynamic-t"} {
		m := example(b, name, false)
		b.Run(string(name), func(b *testing.B) {
			for b.Loop() {
				state, err := m.Update(m.Start(), 0.3, 0.4)
				check(b, err)
				c, err := m.Copula(state)
				check(b, err)
				_, err = Measure(c, Levels{0.05, 0.05}, margin, margin)
				check(b, err)
			}
		})
	}
}
