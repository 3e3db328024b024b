package backtest

import (
	"math"
	"math/rand/v2"

	"tailwatch/internal/models/dist"
)

// UResult is the unconditional test of CoES. A positive statistic means that the risk was understated.
type UResult struct {
	Statistic float64 `json:"statistic"`
	PNormal   float64 `json:"p_normal"` // two-sided; too small when few hits are expected
	PExact    float64 `json:"p_exact"`  // two-sided: twice the smaller of PUpper and PLower, at most 1
	PUpper    float64 `json:"p_upper"`  // the exact probability of a sum of scores at least as large
	PLower    float64 `json:"p_lower"`  // and of one at most as large
}

// U tests whether the cumulative hits have the mean p/2 of a correct model, where p = alpha x beta.
func (t Totals) U(p float64) (UResult, error) {
	if err := t.check(p); err != nil {
		return UResult{}, err
	}
	n := float64(t.Days)
	u := math.Sqrt(n) * (t.Sum/n - p/2) / math.Sqrt(p*(1.0/3-p/4))
	lower, upper := sumTails(t.Days, p, t.Sum)
	return UResult{
		Statistic: u, PNormal: 2 * dist.NormalCDF(-math.Abs(u)),
		PExact: min(1, 2*min(lower, upper)), PUpper: upper, PLower: lower,
	}, nil
}

// sumTails returns P(S <= s) and P(S >= s), where S sums a Binomial(n, p) number of uniforms.
//
// The textbook alternating series for the sum of k uniforms loses every digit by k = 100 or so. Instead, either tail
// T of that sum obeys T_k(x) = (x T_{k-1}(x) + (k-x) T_{k-1}(x-1)) / k on 0 <= x <= k, a weighted mean in which
// nothing cancels. The recursion runs on the points s, s-1, ... above zero, for the tail on s's side of the mean.
func sumTails(n int, p, s float64) (lower, upper float64) {
	logMass := float64(n) * math.Log1p(-p)
	if s <= 0 {
		return math.Exp(logMass), 1
	}
	expected := float64(n) * p
	wantUpper := s > expected/2
	// tail[0] stands for the point at or below zero, and tail[j] for the point first + j - 1.
	points := int(math.Ceil(s))
	first := s - float64(points-1)
	tail := make([]float64, points+1)
	for j := range tail {
		tail[j] = Indicator(wantUpper == (j == 0))
	}
	total := math.Exp(logMass) * tail[points]
	for k := 1; k <= n; k++ {
		count := float64(k)
		for j := min(k, points); j > 0; j-- {
			x := first + float64(j-1)
			tail[j] = (x*tail[j] + (count-x)*tail[j-1]) / count
		}
		logMass += math.Log(float64(n-k+1) / count * p / (1 - p))
		mass := math.Exp(logMass)
		total += mass * tail[points]
		if count > expected && mass <= 1e-18*total {
			break
		}
	}
	total = min(total, 1)
	if wantUpper {
		return 1 - total, total
	}
	return total, 1 - total
}

// C is the conditional test of CoES: days times the sum of the first lags squared autocorrelations of the cumulative
// hits about p/2. Its p-value is the large-sample chi-squared one, which can be far too small in a run with few hits;
// SimulatedC gives one that holds.
func (t Totals) C(p float64, lags int) (Result, error) {
	if err := t.check(p); err != nil {
		return Result{}, err
	}
	switch {
	case lags < 1 || lags > MaxLags:
		return Result{}, NotTestable("the number of lags must be from 1 to 10")
	case t.Days <= lags:
		return Result{}, errFewDays
	case t.Hits == 0:
		return Result{}, errNoHits
	}
	statistic := t.boxPierce(p/2, lags)
	if !(statistic <= math.MaxFloat64) {
		return Result{}, NotTestable("the scores do not vary")
	}
	return chiSquared(statistic, lags), nil
}

// boxPierce expands each sum of (H_t - mean)(H_{t-j} - mean) into the stored products and two sums of scores, one
// without the first j days and one without the last j.
func (t *Totals) boxPierce(mean float64, lags int) float64 {
	n := float64(t.Days)
	variance := (t.Squares-2*mean*t.Sum)/n + mean*mean
	sums, squares := 2*t.Sum, 0.0
	for j := range lags {
		sums -= t.First[j] + t.Last[j]
		correlation := ((t.Products[j]-mean*sums)/(n-float64(j+1)) + mean*mean) / variance
		squares += correlation * correlation
	}
	return n * squares
}

// SimulatedC is C with a p-value from that many simulated runs of a correct model, each with at least one hit.
func (t Totals) SimulatedC(p float64, lags, draws int, rng *rand.Rand) (Result, error) {
	result, err := t.C(p, lags)
	if err != nil {
		return Result{}, err
	}
	if draws < 1 {
		return Result{}, errNoDraws
	}
	logMiss := math.Log1p(-p)
	anyHit := -math.Expm1(float64(t.Days) * logMiss)
	beyond := 0
	for range draws {
		// Gaps between hits are geometric; the first is drawn given that it ends within the run.
		var run Totals
		gap := min(math.Log1p(-anyHit*rng.Float64())/logMiss, float64(t.Days-1))
		for ; gap < float64(t.Days-run.Days); gap = -rng.ExpFloat64() / logMiss {
			run.skip(int(gap))
			run.Add(1 - rng.Float64())
		}
		run.skip(t.Days - run.Days)
		if run.boxPierce(p/2, lags) >= result.Statistic {
			beyond++
		}
	}
	result.P = simulatedP(beyond, draws)
	return result, nil
}
