package evt

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"tailwatch/internal/models/optim"
)

// MinExcesses is the smallest tail that a GPD is fitted to.
const MinExcesses = 10

// Options bound the shape of a fitted GPD. Equal bounds fix it.
type Options struct {
	MinShape float64 `json:"min_shape"`
	MaxShape float64 `json:"max_shape"`
}

// DefaultOptions returns the bounds for forecasting. A negative shape would call a loss beyond the law's end point
// impossible, and the expected shortfall grows without limit as the shape nears 1.
func DefaultOptions() Options { return Options{MinShape: 0, MaxShape: 0.7} }

// FreeShape returns the widest bounds. From -1 down the likelihood has no maximum.
func FreeShape() Options { return Options{MinShape: -0.9, MaxShape: 5} }

// Check reports bounds that are out of order or out of range.
func (o Options) Check() error {
	if widest := FreeShape(); !(widest.MinShape <= o.MinShape && o.MinShape <= o.MaxShape && o.MaxShape <= widest.MaxShape) {
		return fmt.Errorf("the tail shape is bounded from %g to %g; the bounds must be in order and from %g to %g",
			o.MinShape, o.MaxShape, widest.MinShape, widest.MaxShape)
	}
	return nil
}

// Tail is a GPD fitted to the excesses of a sample over a threshold. For a lower tail the sample is negated first,
// so that Threshold is a loss. It can be stored as JSON.
type Tail struct {
	Threshold float64 `json:"threshold"`
	Mass      float64 `json:"mass"` // the share of the sample that lies above Threshold
	GPD
	Options Options       `json:"options"`
	Quality optim.Quality `json:"quality"` // of the excesses alone
}

// FitTail fits the upper tail of a sample by maximum likelihood. With k = floor(fraction n), the threshold is the
// (k+1)-th largest value, and the excesses are those of the values strictly above it.
func FitTail(sample []float64, fraction float64, o Options) (Tail, error) {
	sorted, err := sortedCopy(sample)
	if err != nil {
		return Tail{}, err
	}
	return fitSorted(sorted, fraction, o)
}

func sortedCopy(sample []float64) ([]float64, error) {
	for i, x := range sample {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, fmt.Errorf("value %d of %d is not a finite number", i+1, len(sample))
		}
	}
	sorted := slices.Clone(sample)
	slices.Sort(sorted)
	return sorted, nil
}

// peaks splits off the top fraction of a sorted sample. The excesses ascend.
func peaks(sorted []float64, fraction float64) (threshold float64, excesses []float64, err error) {
	if !(fraction > 0 && fraction < 1) {
		return 0, nil, fmt.Errorf("the tail fraction is %g; it must lie between 0 and 1", fraction)
	}
	n := len(sorted)
	k := min(int(fraction*float64(n)+1e-9), n-1) // 0.29 x 100 is 28.999...
	if k < MinExcesses {
		return 0, nil, fmt.Errorf("too little data: a %.3g%% tail of %d values holds fewer than the %d that a fit needs",
			100*fraction, n, MinExcesses)
	}
	threshold = sorted[n-1-k]
	excesses = excessesOver(sorted[sort.SearchFloat64s(sorted, threshold):], threshold)
	if len(excesses) < MinExcesses || excesses[0] == excesses[len(excesses)-1] {
		return 0, nil, fmt.Errorf("the tail is constant or nearly so: too few different values lie beyond %g", threshold)
	}
	return threshold, excesses, nil
}

func excessesOver(sample []float64, threshold float64) []float64 {
	var excesses []float64
	for _, x := range sample {
		if x > threshold {
			excesses = append(excesses, x-threshold)
		}
	}
	return excesses
}

func fitSorted(sorted []float64, fraction float64, o Options) (Tail, error) {
	threshold, excesses, err := peaks(sorted, fraction)
	if err := cmp.Or(o.Check(), err); err != nil {
		return Tail{}, err
	}
	law, quality := fitExcesses(excesses, o)
	if math.IsInf(quality.LogLik, 0) || math.IsNaN(quality.LogLik) {
		return Tail{}, fmt.Errorf("the values beyond %g are too far apart to fit a tail to", threshold)
	}
	mass := float64(len(excesses)) / float64(len(sorted))
	return Tail{Threshold: threshold, Mass: mass, GPD: law, Options: o, Quality: quality}, nil
}

// fitExcesses takes ascending excesses.
func fitExcesses(excesses []float64, o Options) (GPD, optim.Quality) {
	n := len(excesses)
	unit := stat.Quantile(0.63, stat.Empirical, excesses, nil) // an exponential law's scale, whatever the outliers
	shape := min(max(0.1, o.MinShape), o.MaxShape)
	scale := max(1, -1.1*shape*excesses[n-1]/unit) // the support must hold the sample
	result := optim.Minimize(optim.Problem{
		Func:  negativeLogLik(excesses, unit),
		Lower: []float64{math.Inf(-1), o.MinShape},
		Upper: []float64{math.Inf(1), o.MaxShape},
	}, []float64{math.Log(scale), shape}, optim.Settings{})
	return GPD{Scale: unit * math.Exp(result.X[0]), Shape: result.X[1]}, optim.Quality{
		LogLik: -result.F - float64(n)*math.Log(unit), N: n, Params: 2,
		Converged: result.Converged, Bounds: result.ActiveBounds("scale", "shape"),
	}
}

// negativeLogLik is that of the excesses in the given unit, over ln(scale/unit) and the shape. With y = excess/scale,
// t = shape y and r(t) = ln(1+t)/t, an excess adds ln scale + (1 + shape) y r(t), which is smooth through shape 0.
func negativeLogLik(excesses []float64, unit float64) func(x, grad []float64) float64 {
	return func(x, grad []float64) float64 {
		inverseScale, shape := math.Exp(-x[0])/unit, x[1]
		var hazard, hazardByShape, pull float64
		for _, excess := range excesses {
			y := excess * inverseScale
			t := shape * y
			if t <= -1 {
				return math.Inf(1)
			}
			inverse := 1 / (1 + t)
			ratio, slope := 1-t*(1.0/2-t*(1.0/3-t/4)), -0.5+t*(2.0/3-t*0.75)
			if math.Abs(t) > 1e-4 {
				ratio = math.Log1p(t) / t
				slope = (inverse - ratio) / t
			}
			hazard += y * ratio
			hazardByShape += y * y * slope
			pull += y * inverse
		}
		n := float64(len(excesses))
		if grad != nil {
			grad[0], grad[1] = n-(1+shape)*pull, hazard+(1+shape)*hazardByShape
		}
		return n*x[0] + (1+shape)*hazard
	}
}

// StandardErrors returns those of the scale and the shape from the observed information, given the sample that the
// tail was fitted to. They take the threshold as known. The estimate is not normal on a bound or below shape -0.5.
func (t Tail) StandardErrors(sample []float64) (scale, shape float64, err error) {
	problem := optim.Problem{Func: negativeLogLik(excessesOver(sample, t.Threshold), t.Scale)}
	errs, err := optim.StandardErrors(problem, []float64{0, t.Shape})
	if err != nil {
		return 0, 0, err
	}
	return errs[0] * t.Scale, errs[1], nil
}
