package evt

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// Law is a semi-parametric law: a GPD in each tail, and between the thresholds the sample's own distribution,
// interpolated linearly. It can be stored as JSON and needs no preparation after loading.
//
// The values of Middle sit at evenly spaced probabilities from Lower.Mass to 1 - Upper.Mass. A run of equal values
// counts as one knot at the run's centre, so the CDF is continuous and strictly increasing whatever the ties.
type Law struct {
	Lower  Tail      `json:"lower"` // of the negated sample
	Upper  Tail      `json:"upper"`
	Middle []float64 `json:"middle"` // ascending, from -Lower.Threshold to Upper.Threshold
}

// CheckForLaw is Check for the tails of a Law, which must have a finite mean.
func (o Options) CheckForLaw() error {
	if o.MaxShape >= 1 {
		return fmt.Errorf("the largest tail shape is %g; it must be below 1, or the expected shortfall is infinite", o.MaxShape)
	}
	return o.Check()
}

// FitLaw fits a Law whose tails hold the given fractions of the sample.
func FitLaw(sample []float64, lowerFraction, upperFraction float64, o Options) (*Law, error) {
	if err := o.CheckForLaw(); err != nil {
		return nil, err
	}
	sorted, err := sortedCopy(sample)
	if err != nil {
		return nil, err
	}
	losses := floats.ScaleTo(make([]float64, len(sorted)), -1, sorted)
	slices.Reverse(losses)
	var law Law
	if law.Lower, err = fitSorted(losses, lowerFraction, o); err != nil {
		return nil, fmt.Errorf("lower tail: %w", err)
	}
	if law.Upper, err = fitSorted(sorted, upperFraction, o); err != nil {
		return nil, fmt.Errorf("upper tail: %w", err)
	}
	if -law.Lower.Threshold >= law.Upper.Threshold {
		return nil, errors.New("nothing lies between the tails: they are too wide, or most values are equal")
	}
	law.Middle = slices.Clone(sorted[law.Lower.Quality.N : len(sorted)-law.Upper.Quality.N])
	return &law, nil
}

// knot is a run of equal values in Middle.
type knot struct {
	value       float64
	first, last int
	rank        float64 // where in Middle the run counts as lying
}

func (l *Law) knotAt(i int) knot {
	values, end := l.Middle, len(l.Middle)-1
	k := knot{value: values[i], first: i, last: i}
	if i > 0 && values[i-1] == k.value {
		k.first = sort.SearchFloat64s(values, k.value)
	}
	if i < end && values[i+1] == k.value {
		k.last = sort.Search(len(values), func(j int) bool { return values[j] > k.value }) - 1
	}
	switch {
	case k.first == 0:
		k.rank = 0
	case k.last == end:
		k.rank = float64(end)
	default:
		k.rank = float64(k.first+k.last) / 2
	}
	return k
}

// spacing is the probability between neighbours in Middle.
func (l *Law) spacing() float64 { return (1 - l.Lower.Mass - l.Upper.Mass) / float64(len(l.Middle)-1) }

// CDF returns P(X <= x).
func (l *Law) CDF(x float64) float64 {
	switch {
	case x <= -l.Lower.Threshold:
		return l.Lower.Mass * l.Lower.survival(-x-l.Lower.Threshold)
	case x < l.Upper.Threshold:
		right := l.knotAt(sort.SearchFloat64s(l.Middle, x))
		left := l.knotAt(right.first - 1)
		rank := left.rank + (right.rank-left.rank)*(x-left.value)/(right.value-left.value)
		return l.Lower.Mass + rank*l.spacing()
	default:
		return 1 - l.Upper.Mass*l.Upper.survival(x-l.Upper.Threshold)
	}
}

// Quantile inverts CDF. It is NaN outside [0, 1].
func (l *Law) Quantile(p float64) float64 {
	switch {
	case p <= l.Lower.Mass:
		return -l.Lower.Threshold - l.Lower.inverseSurvival(p/l.Lower.Mass)
	case p < 1-l.Upper.Mass:
		rank := (p - l.Lower.Mass) / l.spacing()
		left := l.knotAt(min(int(rank), len(l.Middle)-2))
		if left.rank > rank || left.last == len(l.Middle)-1 {
			left = l.knotAt(left.first - 1)
		}
		right := l.knotAt(left.last + 1)
		return left.value + (right.value-left.value)*(rank-left.rank)/(right.rank-left.rank)
	default:
		return l.Upper.Threshold + l.Upper.inverseSurvival((1-p)/l.Upper.Mass)
	}
}

// Shortfall returns -E[X | X <= Quantile(p)] exactly, for 0 < p < 1.
func (l *Law) Shortfall(p float64) float64 {
	if !(p > l.Lower.Mass) {
		return l.Lower.meanOfTop(p)
	}
	integral := -l.Lower.Mass*l.Lower.meanOfTop(l.Lower.Mass) + l.middleIntegral(math.Min(p, 1-l.Upper.Mass))
	if p > 1-l.Upper.Mass {
		integral += l.Upper.Mass*l.Upper.meanOfTop(l.Upper.Mass) - (1-p)*l.Upper.meanOfTop(1-p)
	}
	return -integral / p
}

// meanOfTop returns the mean of the largest share p of all values, for p <= Mass.
func (t *Tail) meanOfTop(p float64) float64 {
	return t.Threshold + t.meanBeyond(t.inverseSurvival(p/t.Mass))
}

// middleIntegral integrates Quantile from Lower.Mass to p. The trapezium rule is exact for it.
func (l *Law) middleIntegral(p float64) float64 {
	rank := (p - l.Lower.Mass) / l.spacing()
	left := l.knotAt(0)
	var sum float64
	for left.last < len(l.Middle)-1 {
		right := l.knotAt(left.last + 1)
		if right.rank > rank {
			break
		}
		sum += (right.rank - left.rank) * (left.value + right.value)
		left = right
	}
	sum += (rank - left.rank) * (left.value + l.Quantile(p))
	return sum * l.spacing() / 2
}
