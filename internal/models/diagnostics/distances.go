package diagnostics

import (
	"math"
	"slices"
)

// Distances measure how far a sample's empirical distribution lies from a law.
type Distances struct {
	KS              float64 `json:"ks"`               // the largest gap between the two CDFs
	CramerVonMises  float64 `json:"cramer_von_mises"` // n times the mean squared gap
	AndersonDarling float64 `json:"anderson_darling"` // the same, weighted by 1/(F (1 - F))
}

// DistancesFrom compares a sample, which must not be empty, with the law that has the given CDF. Probabilities are
// kept 1e-16 away from 0 and 1, so that a value outside the law's support gives a large distance and not an infinite one.
func DistancesFrom(cdf func(x float64) float64, sample []float64) Distances {
	uniforms := make([]float64, len(sample))
	for i, x := range sample {
		uniforms[i] = min(max(cdf(x), 1e-16), 1-1e-16)
	}
	slices.Sort(uniforms)
	n := float64(len(uniforms))
	d := Distances{CramerVonMises: 1 / (12 * n), AndersonDarling: -n}
	for i, u := range uniforms {
		step := (float64(i) + 0.5) / n // the middle of the empirical CDF's step
		d.KS = max(d.KS, math.Abs(u-step)+0.5/n)
		d.CramerVonMises += (u - step) * (u - step)
		d.AndersonDarling -= 2 * (step*math.Log(u) + (1-step)*math.Log1p(-u))
	}
	return d
}
