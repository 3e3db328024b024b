package distress

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/factor"
	"tailwatch/internal/models/margin"
)

// Simulator runs one simulation after another. Every run uses the same seeded shocks, so results move only with the
// inputs. What it keeps between runs only saves time: a new Simulator gives the same results bit for bit. It is not
// safe for concurrent use.
type Simulator struct {
	options Options
	shocks  *shocks
}

// NewSimulator checks the options.
func NewSimulator(options Options) (*Simulator, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	options.K = slices.Clone(options.K)
	return &Simulator{options: options}, nil
}

// Run simulates the firms, whose order does not matter. With fixed loadings a firm's paths do not depend on which
// other firms are present either, and the firms need not be those of the copula's fit.
func (s *Simulator) Run(copula *factor.Copula, firms []Firm) (Result, error) {
	if copula == nil || len(firms) == 0 {
		return Result{}, errors.New("joint distress needs a fitted copula and at least one firm")
	}
	outcomes := make([]*outcome, len(firms))
	for i := range firms {
		if err := firms[i].Check(s.options.Route); err != nil {
			return Result{}, err
		}
		outcomes[i] = &outcome{Firm: &firms[i], position: i}
	}
	// Sums are taken in the order of the names, so that not even their rounding depends on the caller's.
	slices.SortFunc(outcomes, func(a, b *outcome) int { return cmp.Compare(a.Name, b.Name) })
	for i, o := range outcomes[1:] {
		if o.Name == outcomes[i].Name {
			return Result{}, fmt.Errorf("the firm %s appears twice", o.Name)
		}
	}
	if m := copula.Model(); s.shocks == nil || s.shocks.shape != [3]float64{m.NuZ, m.NuEps, m.Skew} {
		s.shocks = newShocks(&s.options, m.NuZ, m.NuEps, m.Skew)
	}
	simulate := s.withFixedLoadings
	if s.options.Loadings == Moving {
		simulate = s.withMovingLoadings
	}
	if err := simulate(copula, outcomes); err != nil {
		return Result{}, err
	}
	return summarise(&s.options, outcomes), nil
}

// outcome lists the paths that leave a firm in distress.
type outcome struct {
	*Firm
	position   int // in the caller's list
	distressed []int32
}

func (o *outcome) judge(path int, residuals []float64, inDistress verdict) {
	if inDistress(walk(&o.Margin.GARCH.Params, o.State, residuals)) {
		o.distressed = append(o.distressed, int32(path))
	}
}

// tabulate fills m with the map from a copula variable, through its uniform, to the firm's residual.
func (o *outcome) tabulate(m *residualMap, uniform func(x float64) float64, width, reach float64) error {
	law := o.Margin.Law()
	if !m.set(func(x float64) float64 { return law.Quantile(uniform(x)) }, width, reach) {
		return fmt.Errorf("%s: the margin's law has quantiles that are not finite", o.Name)
	}
	return nil
}

func (s *Simulator) withFixedLoadings(copula *factor.Copula, outcomes []*outcome) error {
	toResidual, residuals := new(residualMap), make([]float64, s.options.Horizon)
	for _, o := range outcomes {
		loading := math.Exp(o.LogLoading)
		err := o.tabulate(toResidual, func(x float64) float64 { return copula.Uniform(x, o.LogLoading) },
			math.Hypot(1, loading)/2, loading*s.shocks.factorReach+s.shocks.ownReach)
		if err != nil {
			return err
		}
		own, inDistress := newStream(&s.options, firmLabel+o.Name), o.verdict(s.options.Route)
		for path := range s.options.Paths {
			s.shocks.residuals(residuals, path, own.next(), loading, toResidual)
			o.judge(path, residuals, inDistress)
		}
	}
	return nil
}

// residuals fills in one firm's residuals along one path, from its own draws.
func (s *shocks) residuals(residuals []float64, path int, draws []uint16, loading float64, toResidual *residualMap) {
	common, draws := s.factor[path*len(residuals):][:len(residuals)], draws[:len(residuals)]
	for day := range residuals {
		residuals[day] = toResidual.at(loading*float64(common[day]) + float64(s.own[draws[day]]))
	}
}

func (s *Simulator) withMovingLoadings(copula *factor.Copula, outcomes []*outcome) error {
	type lane struct {
		own        *stream
		toResidual residualMap // from the logit of the uniform
		inDistress verdict
		residuals  []float64
	}
	n, horizon := len(outcomes), s.options.Horizon
	lanes, names := make([]lane, n), make([]string, n)
	for i, o := range outcomes {
		names[i] = o.Name
		lanes[i] = lane{
			own: newStream(&s.options, firmLabel+o.Name), inDistress: o.verdict(s.options.Route),
			residuals: make([]float64, horizon),
		}
		uniform := func(logit float64) float64 { return 1 / (1 + math.Exp(-logit)) }
		if err := o.tabulate(&lanes[i].toResidual, uniform, 1, -math.Log(margin.Clip)); err != nil {
			return err
		}
	}
	walker, err := copula.Walker(names)
	if err != nil {
		return err
	}
	logLoadings, eps, logits := make([]float64, n), make([]float64, n), make([]float64, n)
	for path := range s.options.Paths {
		for i, o := range outcomes {
			logLoadings[i] = o.LogLoading
			lanes[i].own.next()
		}
		for day, z := range s.shocks.factor[path*horizon:][:horizon] {
			for i := range lanes {
				eps[i] = float64(s.shocks.own[lanes[i].own.draws[day]])
			}
			walker.Step(logLoadings, float64(z), eps, logits)
			for i := range lanes {
				lanes[i].residuals[day] = lanes[i].toResidual.at(logits[i])
			}
		}
		for i, o := range outcomes {
			o.judge(path, lanes[i].residuals, lanes[i].inDistress)
		}
	}
	return nil
}
