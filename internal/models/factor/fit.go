package factor

import (
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/optim"
)

// Intercepts says how the firms' intercepts are estimated.
type Intercepts string

const (
	// Targeted takes the long-run log loadings from the correlations of the normal scores, up to one common shift.
	Targeted Intercepts = "targeted"
	// Free estimates every intercept by maximum likelihood.
	Free Intercepts = "free"
)

// Loadings says whether the loadings change from day to day.
type Loadings string

const (
	// Dynamic loadings follow the score.
	Dynamic Loadings = "dynamic"
	// Static loadings are constant.
	Static Loadings = "static"
)

// Options tune a fit. The zero value gives targeted intercepts and dynamic loadings.
type Options struct {
	Intercepts Intercepts
	Loadings   Loadings
	// Previous, if set, is where the search starts. Its firms need not be the panel's.
	Previous *Model
	// StandardErrors asks for Result.Errors.
	StandardErrors bool
}

// Check reports an unknown choice.
func (o Options) Check() error {
	if !slices.Contains([]Intercepts{"", Targeted, Free}, o.Intercepts) {
		return fmt.Errorf("unknown intercepts %q: choose %s or %s", o.Intercepts, Targeted, Free)
	}
	if !slices.Contains([]Loadings{"", Dynamic, Static}, o.Loadings) {
		return fmt.Errorf("unknown loadings %q: choose %s or %s", o.Loadings, Dynamic, Static)
	}
	if o.Previous != nil {
		return o.Previous.Check()
	}
	return nil
}

// Result is what a fit gives. Look at Model.Converged before trusting it.
type Result struct {
	Model Model `json:"model"`
	// LogLoadings hold for the day after the panel's last, in the order of its firms.
	LogLoadings []float64 `json:"log_loadings"`
	// Errors is set if standard errors were asked for and exist; if they do not, NoErrors says why.
	Errors   *StandardErrors `json:"standard_errors,omitempty"`
	NoErrors string          `json:"no_standard_errors,omitempty"`
}

// StandardErrors come from the inverse Hessian and treat the uniforms, and any targets, as known. A parameter that
// is fixed or on a bound has none.
type StandardErrors struct {
	Alpha *float64 `json:"alpha,omitempty"`
	Beta  *float64 `json:"beta,omitempty"`
	NuZ   *float64 `json:"nu_z,omitempty"`
	NuEps *float64 `json:"nu_eps,omitempty"`
	Skew  *float64 `json:"skew,omitempty"`
	// Shift is that of the targets' common shift.
	Shift *float64 `json:"shift,omitempty"`
	// LongRun holds, with free intercepts, those of the firms' long-run log loadings ω/(1-β).
	LongRun []*float64 `json:"long_run,omitempty"`
}

// The search ends when a step of one standard error would, to first order, gain less than slopeTolerance in
// log-likelihood, or when all that is left to gain is below gainTolerance.
const slopeTolerance, gainTolerance = 0.01, 1e-4

// Fit estimates the copula by maximum likelihood. It uses up to four goroutines, and gives the same result on any
// number of processors.
func Fit(panel Panel, options Options) (Result, error) {
	if err := options.Check(); err != nil {
		return Result{}, err
	}
	s, err := newSample(panel)
	if err != nil {
		return Result{}, err
	}
	l := newLayout(s, options)
	if options.Previous != nil {
		l.startFrom(options.Previous)
	}
	o := newObjective(l)
	problem, start := optim.Problem{Func: o.evaluate}, []float64(nil)
	for _, p := range l.parameters {
		start = append(start, p.coordinate(p.start))
		problem.Lower = append(problem.Lower, p.coordinate(p.lower))
		problem.Upper = append(problem.Upper, p.coordinate(p.upper))
	}
	found := optim.Minimize(problem, start, optim.Settings{
		MaxIterations: 150, GradTol: slopeTolerance * origin / o.size(), FuncTol: gainTolerance / o.size(),
	})

	model, final := l.model(found.X), o.runs[0]
	final.filter(s, model, fine)
	if math.IsNaN(final.logLik) || math.IsInf(final.logLik, 0) {
		return Result{}, fmt.Errorf("the factor copula's likelihood is not finite: %s", found.Reason)
	}
	model.Firms = slices.Clone(s.firms)
	for _, firm := range s.pooled {
		model.Pooled = append(model.Pooled, s.firms[firm])
	}
	// Targets are estimates too, so both kinds of intercept count as one parameter a firm.
	model.Quality = optim.Quality{LogLik: final.logLik, N: s.days, Params: len(s.own), Converged: found.Converged}
	for k, p := range l.parameters {
		if p.lower < p.upper && k < atLevels {
			model.Params++
		}
		if p.lower < p.upper && found.AtBound[k] {
			model.Bounds = append(model.Bounds, p.name)
		}
	}
	if slices.ContainsFunc(final.logLoadings, func(day []float64) bool { return slices.ContainsFunc(day, onBound) }) {
		model.Bounds = append(model.Bounds, "loadings")
	}
	result := Result{Model: model, LogLoadings: slices.Clone(final.logLoadings[len(s.logits)])}
	if options.StandardErrors {
		if result.Errors, err = l.standardErrors(problem, found); err != nil {
			result.NoErrors = err.Error()
		}
	}
	return result, nil
}

// standardErrors holds the parameters that are on a bound fixed, and carries the others' errors from the search's
// coordinates to the model's by the delta method.
func (l *layout) standardErrors(problem optim.Problem, found optim.Result) (*StandardErrors, error) {
	if !found.Converged {
		return nil, fmt.Errorf("no standard errors: the fit did not converge (%s)", found.Reason)
	}
	model := l.model(found.X)
	for k, x := range found.X {
		if found.AtBound[k] || k == atBeta && model.Alpha == 0 {
			problem.Lower[k], problem.Upper[k] = x, x
		}
	}
	raw, err := optim.StandardErrors(problem, found.X)
	if err != nil {
		return nil, err
	}
	scaled := func(k int, slope float64) *float64 {
		if raw[k] == 0 {
			return nil
		}
		return new(raw[k] * l.parameters[k].unit * slope)
	}
	errors := &StandardErrors{
		Alpha: scaled(atAlpha, 1), Beta: scaled(atBeta, 1-model.Beta), Skew: scaled(atSkew, 1),
		NuZ: scaled(atNuZ, model.NuZ*model.NuZ), NuEps: scaled(atNuEps, model.NuEps*model.NuEps),
	}
	if l.targets != nil {
		errors.Shift = scaled(atLevels, 1)
		return errors, nil
	}
	errors.LongRun = make([]*float64, len(l.firms))
	for j, firm := range l.own {
		errors.LongRun[firm] = scaled(atLevels+j, 1)
	}
	return errors, nil
}
