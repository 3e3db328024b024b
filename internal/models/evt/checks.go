package evt

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"tailwatch/internal/models/diagnostics"
)

// Goodness holds three tests of the hypothesis that the excesses follow some GPD.
type Goodness struct {
	KS              diagnostics.Test `json:"ks"`
	CramerVonMises  diagnostics.Test `json:"cramer_von_mises"`
	AndersonDarling diagnostics.Test `json:"anderson_darling"`
	Replicates      int              `json:"replicates"` // the bootstrap samples whose fit converged
}

// GoodnessOfFit tests a tail against the sample that it was fitted to. Since the parameters are estimated, the
// p-values come from a parametric bootstrap that refits each replicate under the same bounds:
// (1 + replicates at least as far from their fit)/(1 + replicates).
func (t Tail) GoodnessOfFit(sample []float64, replicates int, random *rand.Rand) (Goodness, error) {
	excesses := excessesOver(sample, t.Threshold)
	if len(excesses) < MinExcesses {
		return Goodness{}, fmt.Errorf("too little data: %d values lie beyond the threshold, and a test needs %d", len(excesses), MinExcesses)
	}
	observed := t.distances(excesses)
	result := Goodness{
		KS:              diagnostics.Test{Statistic: observed.KS},
		CramerVonMises:  diagnostics.Test{Statistic: observed.CramerVonMises},
		AndersonDarling: diagnostics.Test{Statistic: observed.AndersonDarling},
	}
	tests := [...]*diagnostics.Test{&result.KS, &result.CramerVonMises, &result.AndersonDarling}
	var asFar [len(tests)]int
	for range replicates {
		for i := range excesses {
			excesses[i] = t.atHazard(random.ExpFloat64())
		}
		slices.Sort(excesses)
		refitted, quality := fitExcesses(excesses, t.Options)
		if !quality.Converged {
			continue
		}
		result.Replicates++
		d := refitted.distances(excesses)
		for i, distance := range [...]float64{d.KS, d.CramerVonMises, d.AndersonDarling} {
			if distance >= tests[i].Statistic {
				asFar[i]++
			}
		}
	}
	if result.Replicates == 0 {
		return Goodness{}, errors.New("no p-values: the bootstrap has no fitted replicate")
	}
	for i, test := range tests {
		test.PValue = float64(1+asFar[i]) / float64(1+result.Replicates)
	}
	return result, nil
}

func (g GPD) distances(excesses []float64) diagnostics.Distances {
	return diagnostics.DistancesFrom(g.CDF, excesses)
}

// HillPoint is Hill's estimate of the shape from the K largest values. The tail index is 1/Shape.
type HillPoint struct {
	K         int     `json:"k"`
	Threshold float64 `json:"threshold"` // the (K+1)-th largest value
	Shape     float64 `json:"shape"`     // the mean of ln(value/Threshold)
	StdErr    float64 `json:"std_err"`   // Shape/sqrt(K)
}

// Hill returns the points of a Hill plot for the upper tail of a sample, from K = 1 to maxK or as far as the
// threshold stays positive. A stretch over which Shape is level suggests where the tail begins.
func Hill(sample []float64, maxK int) ([]HillPoint, error) {
	sorted, err := sortedCopy(sample)
	if err != nil {
		return nil, err
	}
	slices.Reverse(sorted)
	var points []HillPoint
	var sum float64
	for k := 1; k <= maxK && k < len(sorted) && sorted[k] > 0; k++ {
		// Lowering the threshold by one place adds the same log spacing to each of the k terms.
		sum += float64(k) * (math.Log(sorted[k-1]) - math.Log(sorted[k]))
		shape := sum / float64(k)
		points = append(points, HillPoint{K: k, Threshold: sorted[k], Shape: shape, StdErr: shape / math.Sqrt(float64(k))})
	}
	if len(points) == 0 {
		return nil, errors.New("a Hill plot needs at least two positive values")
	}
	return points, nil
}
