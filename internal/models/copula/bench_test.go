package copula

import "testing"

func BenchmarkSelect(b *testing.B) {
	for _, d := range []Description{describe(T, 0, 0.75, 4), describe(T, 0, 0.1, 15)} {
		u, v := draws(mustNew(b, d), 1000, 1)
		b.Run(label(d), func(b *testing.B) {
			for b.Loop() {
				if _, err := Select(mustSample(b, u, v), Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkConditional(b *testing.B) {
	u, p := draws(mustNew(b, describe(Independence, 0)), 1024, 1)
	for _, d := range typical {
		c, err := NewTabulated(d)
		if err != nil {
			b.Fatal(err)
		}
		run := func(name string, f func(u, v float64) float64) {
			b.Run(string(d.Family)+"/"+name, func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					f(u[i%1024], p[i%1024])
				}
			})
		}
		run("H1", c.H1)
		run("HInv1", c.HInv1)
	}
}

func BenchmarkKendallTau(b *testing.B) {
	u, v := draws(mustNew(b, describe(Normal, 0, 0.5)), 1000, 1)
	for b.Loop() {
		KendallTau(u, v)
	}
}
