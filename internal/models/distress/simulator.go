package distress

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"tailwatch/internal/models/factor"
	"tailwatch/internal/models/margin"
)

// Simulator runs one simulation after another. Every run uses the same seeded shocks, so results move only with the
// inputs. What it keeps between runs only saves time: a new Simulator gives the same results bit for bit. It is not
// safe for concurrent use.
type Simulator struct {
	options Options
	shocks  *shocks
	draws   map[string][]uint64 // of the last run's firms, if they are few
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
// other firms are present either, and the firms need not be those of the copula's fit. They are then spread over all
// processors, whose number changes no result.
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

// tabulate fills m with the map from a copula variable, through its uniform, to the firm's residual.
func (o *outcome) tabulate(m *residualMap, toUniforms func(x []float64), width, reach float64) error {
	law := o.Margin.Law()
	toResiduals := func(x []float64) {
		toUniforms(x)
		before, quantile := math.NaN(), 0.0
		for i, u := range x {
			if u != before { // far out, the uniforms are all clipped to the same value
				before, quantile = u, law.Quantile(u)
			}
			x[i] = quantile
		}
	}
	if !m.set(toResiduals, width, reach) {
		return fmt.Errorf("%s: the margin's law has quantiles that are not finite", o.Name)
	}
	return nil
}

func (s *Simulator) withFixedLoadings(copula *factor.Copula, outcomes []*outcome) error {
	s.keepDraws(outcomes)
	var taken atomic.Int64
	failures := make([]error, len(outcomes))
	work := func() {
		space := &workspace{bundle: newBundle(s.shocks, s.options.Horizon), draws: make([]uint64, lanes*wordsFor(s.options.Horizon))}
		for i := int(taken.Add(1)) - 1; i < len(outcomes); i = int(taken.Add(1)) - 1 {
			failures[i] = s.simulateFirm(copula, outcomes[i], space)
		}
	}
	var others sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(outcomes)) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
	return cmp.Or(failures...)
}

// keepDraws keeps the firms' draws from run to run, while all fit in a processor's cache.
func (s *Simulator) keepDraws(outcomes []*outcome) {
	const mostWords = 1 << 20
	before, words := s.draws, s.options.wholeBundles()*wordsFor(s.options.Horizon)
	if s.draws = nil; words > mostWords/len(outcomes) {
		return
	}
	s.draws = make(map[string][]uint64, len(outcomes))
	for _, o := range outcomes {
		if s.draws[o.Name] = before[o.Name]; before[o.Name] == nil {
			s.draws[o.Name] = make([]uint64, words)
			newStream(&s.options, firmLabel+o.Name).fill(s.draws[o.Name])
		}
	}
}

// judged is how many paths get their verdicts together.
const judged = 64 * lanes

// workspace serves one firm after another.
type workspace struct {
	*bundle
	draws           []uint64
	sums, variances [judged]float64
}

func (s *Simulator) simulateFirm(copula *factor.Copula, o *outcome, w *workspace) error {
	w.loading, w.margin = math.Exp(o.LogLoading), newRecursion(&o.Margin.GARCH.Params, o.State)
	err := o.tabulate(&w.toResidual, func(x []float64) { copula.Uniforms(x, o.LogLoading) },
		math.Hypot(1, w.loading)/2, w.loading*s.shocks.factorReach+s.shocks.ownReach)
	if err != nil {
		return err
	}
	kept, own, judge := s.draws[o.Name], newStream(&s.options, firmLabel+o.Name), o.verdict(s.options.Route)
	for first := 0; first < s.options.Paths; first += judged {
		paths := min(judged, s.options.Paths-first)
		for i := 0; i < paths; i += lanes {
			draws := w.draws
			if kept == nil {
				own.fill(draws)
			} else {
				draws = kept[(first+i)*wordsFor(s.options.Horizon):]
			}
			w.simulate(draws, s.shocks.factor[(first+i)*s.options.Horizon:], (*[lanes]float64)(w.sums[i:]), (*[lanes]float64)(w.variances[i:]))
		}
		o.distressed = judge(o.distressed, first, w.sums[:paths], w.variances[:paths])
	}
	return nil
}

func (s *Simulator) withMovingLoadings(copula *factor.Copula, outcomes []*outcome) error {
	type traveller struct {
		own        *stream
		draws      []uint64
		residuals  []float64
		toResidual residualMap // from the logit of the uniform
		margin     recursion
		judge      verdict
	}
	n, horizon := len(outcomes), s.options.Horizon
	firms, names := make([]traveller, n), make([]string, n)
	for i, o := range outcomes {
		names[i] = o.Name
		firms[i] = traveller{
			own: newStream(&s.options, firmLabel+o.Name), draws: make([]uint64, wordsFor(horizon)), residuals: make([]float64, lanes*horizon),
			margin: newRecursion(&o.Margin.GARCH.Params, o.State), judge: o.verdict(s.options.Route),
		}
		if err := o.tabulate(&firms[i].toResidual, factor.FromLogits, 1, -math.Log(margin.Clip)); err != nil {
			return err
		}
	}
	walker, err := copula.Walker(names)
	if err != nil {
		return err
	}
	logLoadings, eps, logits := make([]float64, n), make([]float64, n), make([]float64, n)
	var sums, variances [lanes]float64
	for first := 0; first < s.options.Paths; first += lanes {
		paths := min(lanes, s.options.Paths-first)
		for lane := range paths {
			for i, o := range outcomes {
				logLoadings[i] = o.LogLoading
				firms[i].own.fill(firms[i].draws)
			}
			for day := range horizon {
				for i := range firms {
					eps[i] = float64(s.shocks.own[rankOn(day, firms[i].draws)])
				}
				walker.Step(logLoadings, float64(s.shocks.factor[first*horizon+day*lanes+lane]), eps, logits)
				for i := range firms {
					firms[i].residuals[day*lanes+lane] = firms[i].toResidual.at(logits[i])
				}
			}
		}
		for i, o := range outcomes {
			firms[i].margin.walk(firms[i].residuals, &sums, &variances)
			o.distressed = firms[i].judge(o.distressed, first, sums[:paths], variances[:paths])
		}
	}
	return nil
}
