package copula

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/copula/scoring"
	"tailwatch/internal/models/optim"
)

// Fitted is a maximum-likelihood estimate, in a form that can be stored.
type Fitted struct {
	Description
	optim.Quality
}

// Fit estimates one family at one rotation. Check the result's Converged.
func Fit(s *Sample, name Family, rotation int) (Fitted, error) {
	f, err := lookup(name, rotation)
	if err != nil {
		return Fitted{}, err
	}
	fitted := Fitted{
		Description{Family: name, Rotation: rotation},
		optim.Quality{N: s.Len(), Params: len(f.params), Converged: true},
	}
	if len(f.params) == 0 {
		return fitted, nil
	}
	tau := s.Tau()
	if flipU, flipV := flips(rotation); flipU != flipV {
		tau = -tau
	}
	if f.rotatable {
		tau = max(tau, 0.01)
	}
	tau = clamp(tau, -0.97, 0.97)
	result := f.maximize(s, rotation, f.start(tau))
	if name == BB8 {
		// BB8 can have two maxima: one near Frank's copula, and one near Joe's at delta = 1.
		if joe := joeFamily.maximize(s, rotation, joeFamily.start(tau)); joe.LogLik > result.LogLik+1e-6 {
			if rival := f.maximize(s, rotation, []float64{joe.X[0], 1}); rival.LogLik > result.LogLik {
				result = rival
			}
		}
	}
	if math.IsNaN(result.LogLik) || math.IsInf(result.LogLik, 0) {
		return Fitted{}, fmt.Errorf("the %s copula has no finite likelihood on these data", name)
	}
	fitted.LogLik, fitted.Converged = result.LogLik, result.Converged
	for i, p := range f.params {
		value, _ := p.at(result.X[i])
		fitted.Parameters = append(fitted.Parameters, value)
		if value == p.fitted.lo || value == p.fitted.hi {
			fitted.Bounds = append(fitted.Bounds, p.name)
		}
	}
	return fitted, nil
}

// maximize climbs from the given parameters, and returns the search's coordinates.
func (f *family) maximize(s *Sample, rotation int, start []float64) scoring.Result {
	problem := scoring.Problem{Evaluate: f.likelihood(s, rotation), Tolerance: 1e-8}
	x := make([]float64, len(start))
	for i, p := range f.params {
		x[i] = p.scale.coordinate(start[i])
		problem.Ranges = append(problem.Ranges, scoring.Range{
			Lower: p.scale.coordinate(p.fitted.lo), Upper: p.scale.coordinate(p.fitted.hi), MaxStep: p.maxStep,
		})
	}
	return scoring.Maximize(problem, x)
}

// at returns the parameter at a coordinate of the search, and its derivative. A bound maps to exactly that bound.
func (p parameter) at(x float64) (value, slope float64) {
	value, slope = p.scale.value(x)
	switch x {
	case p.scale.coordinate(p.fitted.lo):
		value = p.fitted.lo
	case p.scale.coordinate(p.fitted.hi):
		value = p.fitted.hi
	}
	return clamp(value, p.fitted.lo, p.fitted.hi), slope
}

// likelihood returns the family's log-likelihood as a function of the search's coordinates.
func (f *family) likelihood(s *Sample, rotation int) func(x []float64, sum *scoring.Sum) {
	scores, fill := make([]Score, s.Len()), f.scoreAll(s, rotation)
	return func(x []float64, sum *scoring.Sum) {
		var values, slopes [2]float64
		for i, p := range f.params {
			values[i], slopes[i] = p.at(x[i])
		}
		fill(values[0], values[1], scores)
		var logLik, g1, g2, g11, g21, g22 float64
		for _, score := range scores {
			d1, d2 := score.D1*slopes[0], score.D2*slopes[1]
			logLik, g1, g2 = logLik+score.LogPDF, g1+d1, g2+d2
			g11, g21, g22 = g11+d1*d1, g21+d2*d1, g22+d2*d2
		}
		sum.LogLik, sum.Gradient[0], sum.Gradient[1] = logLik, g1, g2
		sum.Outer[0][0], sum.Outer[1][0], sum.Outer[1][1] = g11, g21, g22
	}
}

// scoreAll returns a function that scores every observation at the same parameters.
func (f *family) scoreAll(s *Sample, rotation int) func(first, second float64, scores []Score) {
	switch f.name {
	case Normal:
		z := s.normalScores()
		return func(rho, _ float64, scores []Score) {
			c := normal{newCorrelation(rho)}
			for i := range scores {
				scores[i] = c.scoreAt(z[0][i], z[1][i])
			}
		}
	case T:
		t := s.TScores()
		return func(rho, nu float64, scores []Score) {
			c := newCorrelation(rho)
			t.SetNu(nu)
			for i := range scores {
				scores[i] = t.degrees.scoreAt(&c, &t.scores[0][i], &t.scores[1][i])
			}
		}
	}
	u, v := s.rotated(rotation)
	return func(first, second float64, scores []Score) {
		c := f.build(first, second)
		if byRuns, can := c.(runScorer); can {
			for from := 0; from < len(scores); from += MaxRun {
				to := min(from+MaxRun, len(scores))
				byRuns.scoreRun(u[from:to], v[from:to], scores[from:to])
			}
			return
		}
		for i := range scores {
			scores[i] = c.score(&u[i], &v[i])
		}
	}
}

// Criterion ranks fits. The empty one is AIC.
type Criterion string

// The information criteria.
const (
	AIC Criterion = "aic"
	BIC Criterion = "bic"
)

// Check reports an unknown criterion.
func (c Criterion) Check() error {
	if c != "" && c != AIC && c != BIC {
		return fmt.Errorf("unknown criterion %q: choose %s or %s", c, AIC, BIC)
	}
	return nil
}

// Compare is negative if a is the better fit. One that converged beats any that did not.
func (c Criterion) Compare(a, b optim.Quality) int {
	switch {
	case a.Converged && !b.Converged:
		return -1
	case b.Converged && !a.Converged:
		return 1
	case c == BIC:
		return cmp.Compare(a.BIC(), b.BIC())
	}
	return cmp.Compare(a.AIC(), b.AIC())
}

// Options says how to choose a pair copula. The zero value picks by AIC among VineFamilies.
type Options struct {
	Families  []Family  `json:"families,omitempty"`
	Criterion Criterion `json:"criterion,omitempty"`
}

// VineFamilies lists the families among which an edge of a vine chooses by default.
func VineFamilies() []Family {
	return []Family{Independence, Normal, T, Clayton, Gumbel, Frank, Joe, BB1, BB6, BB7, BB8}
}

// Check reports an unknown choice, with the valid ones.
func (o Options) Check() error {
	for _, name := range o.Families {
		if _, err := lookup(name, 0); err != nil {
			return err
		}
	}
	return o.Criterion.Check()
}

// FitAll fits each family and lists the results best first. A family that has rotations is tried in the two that
// agree with the sign of the sample's tau.
func FitAll(s *Sample, o Options) ([]Fitted, error) {
	if err := o.Criterion.Check(); err != nil {
		return nil, err
	}
	if len(o.Families) == 0 {
		o.Families = VineFamilies()
	}
	var fits []Fitted
	for _, name := range o.Families {
		f, err := lookup(name, 0)
		if err != nil {
			return nil, err
		}
		rotations := []int{0}
		if f.rotatable && s.Tau() > 0 {
			rotations = []int{0, 180}
		} else if f.rotatable {
			rotations = []int{90, 270}
		}
		for _, rotation := range rotations {
			fitted, err := Fit(s, name, rotation)
			if err != nil {
				return nil, err
			}
			fits = append(fits, fitted)
		}
	}
	slices.SortStableFunc(fits, func(a, b Fitted) int { return o.Criterion.Compare(a.Quality, b.Quality) })
	return fits, nil
}

// Select returns the best fit that converged.
func Select(s *Sample, o Options) (Fitted, error) {
	fits, err := FitAll(s, o)
	if err != nil {
		return Fitted{}, err
	}
	if !fits[0].Converged {
		return Fitted{}, errors.New("no copula family's fit converged")
	}
	return fits[0], nil
}
