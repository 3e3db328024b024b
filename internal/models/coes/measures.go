package coes

import (
	"errors"
	"fmt"
	"math"

	"tailwatch/internal/models/copula"
	"tailwatch/internal/models/optim"
)

// Levels are the two tail probabilities.
type Levels struct {
	Alpha float64 `json:"alpha"` // one party is in distress when its return is below this quantile
	Beta  float64 `json:"beta"`  // the other party's tail, given that
}

// Check reports a level that is not strictly between 0 and 1.
func (l Levels) Check() error {
	if !(l.Alpha > 0 && l.Alpha < 1 && l.Beta > 0 && l.Beta < 1) {
		return fmt.Errorf("alpha is %v and beta is %v: both must lie strictly between 0 and 1", l.Alpha, l.Beta)
	}
	return nil
}

// Margin is the law of one party's next return: Mean + Sigma Quantile(U), for a uniform U.
type Margin struct {
	Mean, Sigma float64
	// Quantile is called with values from about 1e-35 to 1 - 2e-16, and must not clip them.
	Quantile func(p float64) float64
}

func (m Margin) loss(standardised float64) float64 { return -(m.Mean + m.Sigma*standardised) }

// Measures are one party's losses given the other's distress. A delta is the excess over the same measure given that
// the other is below its median.
type Measures struct {
	CoVaR, CoES, DeltaCoVaR, DeltaCoES float64
}

// Risk holds a pair's measures in both directions, as positive losses in the margins' unit.
type Risk struct {
	System   Measures // the system's losses, given the entity's distress
	Exposure Measures // the entity's losses, given the system's distress
	MES      float64  // the entity's expected loss, given the system's distress
}

// Measure computes the next day's measures. The copula's first variable is the system's.
func Measure(c copula.Copula, levels Levels, system, entity Margin) (Risk, error) {
	if err := levels.Check(); err != nil {
		return Risk{}, err
	}
	for _, m := range [...]Margin{system, entity} {
		if !(m.Sigma > 0) || m.Quantile == nil {
			return Risk{}, errors.New("a margin needs a positive sigma and a quantile function")
		}
	}
	ofSystem, err := newStress(c, levels)
	if err != nil {
		return Risk{}, err
	}
	ofEntity, reversed := ofSystem, joint(c)
	if !c.Exchangeable() {
		reversed = transposed{c}
		if ofEntity, err = newStress(reversed, levels); err != nil {
			return Risk{}, err
		}
	}
	risk := Risk{
		System:   ofSystem.measures(system),
		Exposure: ofEntity.measures(entity),
		MES:      entity.loss(discretise(reversed, levels.Alpha, 1, levels.Alpha).mean(entity.Quantile)),
	}
	if total := risk.MES + risk.System.sum() + risk.Exposure.sum(); math.IsNaN(total) || math.IsInf(total, 0) {
		return Risk{}, errors.New("the measures are not finite: a margin's mean, sigma or quantiles are not")
	}
	return risk, nil
}

func (m Measures) sum() float64 { return m.CoVaR + m.CoES + m.DeltaCoVaR + m.DeltaCoES }

// joint is the law of U, the party that is measured, and V, the party that is in distress.
type joint interface {
	CDF(u, v float64) float64
	H1Batch(u copula.Batch, v float64) copula.Batch
}

type transposed struct{ c copula.Copula }

func (t transposed) CDF(u, v float64) float64 { return t.c.CDF(v, u) }

func (t transposed) H1Batch(u copula.Batch, v float64) copula.Batch {
	for i := range u {
		u[i] = t.c.H2(v, u[i])
	}
	return u
}

// tail is the lowest share beta of the law of U given V <= alpha.
type tail struct {
	end float64 // u*, at which C(u*, alpha) = alpha beta
	law discrete
}

func newTail(c joint, alpha, beta float64) (tail, error) {
	mass := alpha * beta
	// The Fréchet bounds bracket the root. ln C is nearly linear in ln u.
	excess := func(logU float64) float64 { return math.Log(c.CDF(math.Exp(logU), alpha) / mass) }
	logEnd, err := optim.Root(excess, math.Log(mass)-1e-6, math.Log1p(mass-alpha)+1e-6, 1e-13)
	if err != nil {
		return tail{}, fmt.Errorf("no CoVaR at alpha %v and beta %v: %w", alpha, beta, err)
	}
	end := math.Exp(logEnd)
	return tail{end, discretise(c, alpha, end, mass)}, nil
}

// stress holds the tails that one direction's measures compare. They do not depend on the margins.
type stress struct{ distress, median tail }

func newStress(c joint, levels Levels) (s stress, err error) {
	if s.distress, err = newTail(c, levels.Alpha, levels.Beta); err != nil {
		return s, err
	}
	s.median, err = newTail(c, 0.5, levels.Beta)
	return s, err
}

func (s stress) measures(m Margin) Measures {
	coVaR, coES := m.loss(m.Quantile(s.distress.end)), m.loss(s.distress.law.mean(m.Quantile))
	return Measures{
		CoVaR:      coVaR,
		CoES:       coES,
		DeltaCoVaR: coVaR - m.loss(m.Quantile(s.median.end)),
		DeltaCoES:  coES - m.loss(s.median.law.mean(m.Quantile)),
	}
}

// JointHit scores one day against the copula that was forecast for it. The hit is that the entity was in distress
// and the system beyond its CoVaR. Then h, in [0, 1], is how far into that tail the system fell; otherwise it is 0.
// Under a correct model a hit has the probability alpha beta, and h has half that mean.
func JointHit(c copula.Copula, levels Levels, uSystem, uEntity float64) (hit bool, h float64) {
	if !(clip(uEntity) <= levels.Alpha) {
		return false, 0
	}
	if v := c.CDF(clip(uSystem), levels.Alpha) / levels.Alpha; v <= levels.Beta {
		return true, 1 - v/levels.Beta
	}
	return false, 0
}
