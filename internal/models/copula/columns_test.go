package copula

import (
	"math"
	"slices"
	"testing"
)

func TestRunsScoreLikeSingleObservations(t *testing.T) {
	u, v := draws(mustNew(t, describe(T, 0, 0.5, 3)), 3*MaxRun+2, 4)
	corners := []float64{0, 1e-6, 0.5, 1 - 1e-6, 1}
	for _, a := range corners {
		u, v = append(u, slices.Repeat([]float64{a}, len(corners))...), append(v, corners...)
	}
	s := mustSample(t, u, v)
	scores := make([]Score, s.Len())
	for _, f := range []*family{&claytonFamily, &gumbelFamily, &joeFamily, &bb1Family, &bb6Family, &bb7Family, &bb8Family} {
		for _, shares := range [][2]float64{{0, 0}, {0, 1}, {1, 0}, {1, 1}, {0.02, 0.1}, {0.3, 0.7}} {
			var values [2]float64
			for i, p := range f.params {
				values[i] = p.fitted.lo*(1-shares[i]) + p.fitted.hi*shares[i]
			}
			f.scoreAll(s, 90)(values[0], values[1], scores)
			first, second := s.rotated(90)
			for i, got := range scores {
				want := f.build(values[0], values[1]).score(&first[i], &second[i])
				if !(gap(got.LogPDF, want.LogPDF) < 1e-10 && gap(got.D1, want.D1)+gap(got.D2, want.D2) < 1e-7) {
					t.Fatalf("%s%v at (%g, %g): got %v, want %v", f.name, values, u[i], v[i], got, want)
				}
			}
		}
	}
}

func gap(got, want float64) float64 { return math.Abs(got-want) / max(1, math.Abs(want)) }

func TestARunScorerFollowsMovingParameters(t *testing.T) {
	u, v := draws(mustNew(t, describe(Gumbel, 0, 2)), 40, 4)
	s, scores, thetas := mustSample(t, u, v), make([]Score, 27), make([]float64, 27)
	for i := range thetas {
		thetas[i] = 1 + float64(i)/2
	}
	for _, name := range []Family{Gumbel, Clayton} {
		s.RunScorer(name, 180)(9, thetas, thetas, scores)
		for i, got := range scores {
			if want := s.Scorer(name, 180)(9+i, thetas[i], 0); !(gap(got.LogPDF, want.LogPDF)+gap(got.D1, want.D1) < 1e-12) {
				t.Errorf("%s, observation %d: got %v, want %v", name, 9+i, got, want)
			}
		}
	}
}

func TestConditionalsAgreeWithSingleCalls(t *testing.T) {
	random := seeded(8)
	levels := []float64{0, 1e-9, 1e-5, 0.003, 0.5, 0.995, 1 - 1e-5, 1 - 1e-9, 1}
	for range 12 {
		levels = append(levels, random.Float64())
	}
	var given, x []float64
	for _, level := range levels {
		given, x = append(given, slices.Repeat([]float64{level}, len(levels))...), append(x, levels...)
	}
	all := append(parametric(), mix(0.3, describe(Gumbel, 0, 2), describe(Clayton, 90, 1)), describe(Frank, 0, 0))
	for _, f := range []*family{&claytonFamily, &gumbelFamily, &frankFamily, &joeFamily, &bb1Family, &bb8Family} {
		for corner := range 1 << len(f.params) {
			d := Description{Family: f.name}
			for i, p := range f.params {
				d.Parameters = append(d.Parameters, [2]float64{p.fitted.lo, p.fitted.hi}[corner>>i&1])
			}
			all = append(all, rotations(d)...)
		}
	}
	got := make([]float64, len(x))
	for _, d := range all {
		c := mustNew(t, d)
		for name, twins := range map[string]struct {
			many   func(out, given, x []float64)
			single func(given, x float64) float64
		}{
			"H1": {GivenU(c).CDFs, c.H1}, "H2": {GivenV(c).CDFs, func(v, u float64) float64 { return c.H2(u, v) }},
			"HInv1": {GivenU(c).Quantiles, c.HInv1}, "HInv2": {GivenV(c).Quantiles, func(v, p float64) float64 { return c.HInv2(p, v) }},
		} {
			twins.many(got, given, x)
			for i := range got {
				if want := Clip(twins.single(given[i], x[i])); !(math.Abs(got[i]-want) <= 1e-11*want) {
					t.Fatalf("%s: %s at %g given %g is %v, want %v", label(d), name, x[i], given[i], got[i], want)
				}
			}
		}
	}
}
