package garch

import (
	"math"

	"tailwatch/internal/models/optim"
)

// search maps the admissible coefficients onto a box. Its coordinates differ from the coefficients in five places:
//
//	iOmega  ln omega
//	iGamma  the share of MaxPersistence that falls take, (alpha + gamma)/2; zero without GJR
//	iAlpha  the share of the rest that rises take, alpha/2; without GJR all shocks, alpha
//	iBeta   the share of what is then left that beta takes
//	iNu     1/nu
//
// So alpha >= 0, alpha + gamma >= 0, beta >= 0 and the cap on persistence are all faces of the box.
type search struct {
	*likelihood
	free         []int
	lower, upper vector
	alphaWeight  float64 // alpha's weight in the persistence
}

// leastOmega is in units of the squared scale. Runs of zero returns would otherwise drive omega, and with it the
// variance, to zero.
const leastOmega = 1e-6

func newSearch(l *likelihood) *search {
	lowNu, highNu := l.nuRange()
	s := &search{
		likelihood: l, free: l.free(), alphaWeight: 1,
		lower: vector{iMu: math.Inf(-1), iAR1: -0.999, iMA1: -0.999, iOmega: math.Log(leastOmega), iNu: 1 / highNu, iLambda: -0.95},
		upper: vector{math.Inf(1), 0.999, 0.999, math.Log(1e4), 1, 1, 1, 1 / lowNu, 0.95},
	}
	if l.Vol == VolGJR {
		s.alphaWeight = 0.5
	}
	return s
}

func (s *search) pack(v vector) []float64 {
	packed := make([]float64, len(s.free))
	for at, i := range s.free {
		packed[at] = v[i]
	}
	return packed
}

func (s *search) unpack(packed []float64) (v vector) {
	for at, i := range s.free {
		v[i] = packed[at]
	}
	return v
}

func (s *search) coefficients(x vector) vector {
	p := x
	afterFalls := s.MaxPersistence * (1 - x[iGamma])
	p[iOmega] = math.Exp(x[iOmega])
	p[iAlpha] = afterFalls * x[iAlpha] / s.alphaWeight
	p[iBeta] = afterFalls * (1 - x[iAlpha]) * x[iBeta]
	if s.Vol == VolGJR {
		p[iGamma] = 2*s.MaxPersistence*x[iGamma] - p[iAlpha]
	}
	if s.Dist != DistNormal {
		p[iNu] = 1 / x[iNu]
	}
	return p
}

// coordinates inverts coefficients, for p whose shocks leave room for beta.
func (s *search) coordinates(p vector) vector {
	x := p
	if s.Vol == VolGJR {
		x[iGamma] = (p[iAlpha] + p[iGamma]) / (2 * s.MaxPersistence)
	}
	afterFalls := s.MaxPersistence * (1 - x[iGamma])
	x[iOmega] = math.Log(p[iOmega])
	x[iAlpha] = p[iAlpha] * s.alphaWeight / afterFalls
	x[iBeta] = p[iBeta] / (afterFalls * (1 - x[iAlpha]))
	x[iNu] = 1 / p[iNu]
	return x
}

// objective is the negative log-likelihood in the search's coordinates.
func (s *search) objective(packed, packedGrad []float64) float64 {
	x := s.unpack(packed)
	p := s.coefficients(x)
	if packedGrad == nil {
		return -s.eval(&p, nil)
	}
	var g vector
	logLik := s.eval(&p, &g)
	byAlpha := g[iAlpha] / s.alphaWeight
	if s.Vol == VolGJR {
		byAlpha = (g[iAlpha] - g[iGamma]) / s.alphaWeight // at fixed alpha + gamma
	}
	afterFalls := s.MaxPersistence * (1 - x[iGamma])
	g[iGamma] = s.MaxPersistence * (2*g[iGamma] - byAlpha*x[iAlpha] - g[iBeta]*(1-x[iAlpha])*x[iBeta])
	g[iAlpha] = afterFalls * (byAlpha - g[iBeta]*x[iBeta])
	g[iBeta] *= afterFalls * (1 - x[iAlpha])
	g[iOmega] *= p[iOmega]
	g[iNu] *= -p[iNu] * p[iNu]
	for at, i := range s.free {
		packedGrad[at] = -g[i]
	}
	return -logLik
}

// climb finds the local maximum of the likelihood that lies uphill of the given coefficients.
func (s *search) climb(start vector) optim.Result {
	problem := optim.Problem{Func: s.objective, Lower: s.pack(s.lower), Upper: s.pack(s.upper)}
	return optim.Minimize(problem, s.pack(s.coordinates(start)), optim.Settings{})
}

func (s *search) solution(r optim.Result) vector { return s.coefficients(s.unpack(r.X)) }

// activeBounds names the constraints on which a result rests.
func (s *search) activeBounds(r optim.Result) []string {
	var active []string
	for at, i := range s.free {
		if !r.AtBound[at] {
			continue
		}
		name := s.name(i)
		switch {
		case i == iGamma:
			name = "alpha+gamma"
		case i == iBeta && r.X[at] > 0:
			name = "persistence"
		}
		active = append(active, name)
	}
	return active
}

func (o Options) name(i int) string {
	if i == iLambda && o.Dist == DistSkewGED {
		return "xi"
	}
	return [coefficients]string{"mu", "ar1", "ma1", "omega", "alpha", "gamma", "beta", "nu", "lambda"}[i]
}
