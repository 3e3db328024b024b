package evt

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Candidate is a threshold with its cross-validation score.
type Candidate struct {
	Fraction  float64 `json:"fraction"`
	Threshold float64 `json:"threshold"`
	Excesses  int     `json:"excesses"`
	Score     float64 `json:"score"`  // the sum of the leave-one-out log predictive densities
	Weight    float64 `json:"weight"` // proportional to exp(Score); the weights add up to 1
}

// CrossValidate scores thresholds for the upper tail of a sample by the Bayesian leave-one-out method of Northrop,
// Attalides and Jonathan (2017). Each threshold trains a binomial-GPD model, and all are judged on how they predict
// the sample censored at the highest one. The priors are Jeffreys' for the chance of an excess, and
// exp(-0.6 shape)/scale on shape >= -1. Posteriors are integrated by quadrature, so there is no random error.
//
// It returns the candidates in the order given, and the index of the best.
func CrossValidate(sample, fractions []float64) (candidates []Candidate, best int, err error) {
	if len(fractions) == 0 {
		return nil, 0, errors.New("there is no candidate threshold to choose from")
	}
	sorted, err := sortedCopy(sample)
	if err != nil {
		return nil, 0, err
	}
	validation, _, err := peaks(sorted, slices.Min(fractions))
	if err != nil {
		return nil, 0, err
	}
	scores := make([]float64, len(fractions))
	for i, fraction := range fractions {
		threshold, excesses, err := peaks(sorted, fraction)
		if err != nil {
			return nil, 0, err
		}
		scores[i] = leaveOneOut(excesses, validation-threshold, len(sorted))
		if math.IsNaN(scores[i]) || math.IsInf(scores[i], 0) {
			return nil, 0, errors.New("the thresholds cannot be compared: the largest values fit no Pareto tail")
		}
		candidates = append(candidates, Candidate{Fraction: fraction, Threshold: threshold, Excesses: len(excesses), Score: scores[i]})
	}
	total := floats.LogSumExp(scores)
	for i, score := range scores {
		candidates[i].Weight = math.Exp(score - total)
	}
	return candidates, floats.MaxIdx(scores), nil
}

// leaveOneOut sums, over a sample of n values with the given ascending excesses, the log predictive density of each
// given the others. A value whose excess is at most gap is scored by the probability of not passing gap.
//
// Every predictive quantity is a ratio of evidences (marginal likelihoods): with and without the value, or with and
// without one more observation that is known only to pass gap.
func leaveOneOut(excesses []float64, gap float64, n int) float64 {
	k := len(excesses)
	whole := newPosterior(excesses)
	// The posterior means of the chance of an excess, when an ordinary value or an excess is left out.
	chanceKept, chanceLeft := (float64(k)+0.5)/float64(n), (float64(k)-0.5)/float64(n)
	none, passing := make([]term, len(whole.nodes)), whole.terms(gap, nil)
	evidence := whole.logEvidence(k, none, none)
	score := float64(n-k) * math.Log1p(-chanceKept*math.Exp(whole.logEvidence(k, none, passing)-evidence))
	var own []term
	for _, excess := range excesses[:k-1] {
		own = whole.terms(excess, own)
		without := whole.logEvidence(k-1, own, none)
		if excess > gap {
			score += math.Log(chanceLeft) + evidence - without
		} else {
			score += math.Log1p(-chanceLeft * math.Exp(whole.logEvidence(k-1, own, passing)-without))
		}
	}
	// Without the largest value, laws that end below it become possible, so it needs a grid of its own.
	rest := newPosterior(excesses[:k-1])
	none = make([]term, len(rest.nodes))
	return score + math.Log(chanceLeft) + evidence - rest.logEvidence(k-1, none, none)
}

// term is what excesses z add to the GPD's log-likelihood at a fixed theta = shape/scale: each adds
// -ln scale - hazard/scale - log, with log = ln(1 + theta z) and hazard = log/theta.
type term struct{ log, hazard float64 }

func termOf(theta, z float64) term {
	log := math.Log1p(theta * z)
	return term{log, log / theta}
}

// node is one point of the quadrature over theta.
type node struct {
	theta, logWeight float64
	term             // summed over the sample
}

// logDensity integrates likelihood times prior over the scale, for k excesses. In tau = 1/scale the integrand is
// tau^(k-2) exp(-tau hazard - log), a gamma kernel, times the prior's exp(-0.6 theta/tau). That factor barely moves
// under the kernel, and its mean is taken from the first two cumulants of theta/tau, which is the shape. The
// constant Gamma(k-1) is left out.
func (n node) logDensity(k int) float64 {
	shape := n.theta * n.hazard / float64(k-2)
	prior := -0.6*shape + 0.18*shape*shape/float64(k-3)
	return n.logWeight - float64(k-1)*math.Log(n.hazard) - n.log + prior
}

// posterior is a quadrature rule over theta that covers the posterior of one sample of excesses.
type posterior struct {
	nodes   []node
	scratch []float64
}

// newPosterior lays the midpoint rule over s = ln(1 + theta max z), which maps the admissible theta onto the line. The
// step is below the posterior's standard deviation, and the grid runs outwards until the density is negligible or
// the shape leaves the prior's support.
func newPosterior(excesses []float64) *posterior {
	const negligible = 16 // in log density
	k := len(excesses)
	largest, step := excesses[k-1], 1.5/math.Sqrt(float64(k))
	var nodes []node
	peak := math.Inf(-1)
	for _, direction := range [...]float64{step, -step} {
		for s := direction / 2; math.Abs(s) < 30; s += direction {
			at := node{theta: math.Expm1(s) / largest, logWeight: s + math.Log(step/largest)}
			for _, z := range excesses {
				at.log += math.Log1p(at.theta * z)
			}
			at.hazard = at.log / at.theta
			density := at.logDensity(k)
			if density < peak-negligible || at.log < -float64(k-2) {
				break
			}
			nodes, peak = append(nodes, at), max(peak, density)
		}
	}
	nodes = slices.DeleteFunc(nodes, func(at node) bool { return at.logDensity(k) < peak-negligible })
	return &posterior{nodes: nodes, scratch: make([]float64, len(nodes))}
}

// terms returns one excess's term at each node, reusing the buffer.
func (p *posterior) terms(z float64, buffer []term) []term {
	buffer = buffer[:0]
	for _, at := range p.nodes {
		buffer = append(buffer, termOf(at.theta, z))
	}
	return buffer
}

// logEvidence integrates likelihood times prior for the k excesses that remain when one is removed, together with
// one that is censored. Zero terms stand for no such excess.
func (p *posterior) logEvidence(k int, removed, censored []term) float64 {
	if len(p.nodes) == 0 {
		return math.NaN()
	}
	for i, at := range p.nodes {
		at.log -= removed[i].log
		at.hazard += censored[i].hazard - removed[i].hazard
		p.scratch[i] = at.logDensity(k)
	}
	logGamma, _ := math.Lgamma(float64(k - 1))
	return logGamma + floats.LogSumExp(p.scratch)
}
