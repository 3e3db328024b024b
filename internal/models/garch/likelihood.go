package garch

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// vector holds every coefficient, or a derivative by each. Both skewed laws use Hansen's lambda here.
type vector [coefficients]float64

const (
	iMu = iota
	iAR1
	iMA1
	iOmega
	iAlpha
	iGamma
	iBeta
	iNu
	iLambda
	coefficients
)

// free lists the coefficients that the options leave to be estimated.
func (o Options) free() []int {
	has := [coefficients]bool{
		iMu: o.Mean != MeanZero, iAR1: o.Mean.lagged(), iMA1: o.Mean == MeanARMA11,
		iOmega: true, iAlpha: true, iGamma: o.Vol == VolGJR, iBeta: true,
		iNu: o.Dist != DistNormal, iLambda: o.Dist.skewed(),
	}
	var free []int
	for i := range has {
		if has[i] {
			free = append(free, i)
		}
	}
	return free
}

// likelihood evaluates a model on returns that are divided by their scale. The gradient comes from one pass forwards
// and one backwards (reverse-mode differentiation), so its cost does not grow with the number of coefficients.
type likelihood struct {
	Options
	scale    float64
	x        []float64 // the scaled returns
	skip     int       // leading days that the likelihood leaves out
	backcast float64
	// rounding is the half-width over which the GED's peak is rounded off. See twoPieceGED.
	rounding float64

	residuals           []float64 // of every day; the slices below start after skip
	e, squares, falls   []float64 // residuals, their squares, and the squares of the negative ones
	meanSquare          float64
	h                   []float64 // variances
	byVariance, byError []float64 // derivatives of each day's log density by its own h and e
	logs                []float64 // working space
}

func newLikelihood(returns []float64, scale float64, o Options) *likelihood {
	l := &likelihood{Options: o, scale: scale}
	if o.StartUp == StartUpBackcast && o.Mean.lagged() {
		l.skip = 1
	}
	n := len(returns)
	l.x, l.residuals = floats.ScaleTo(make([]float64, n), 1/scale, returns), make([]float64, n)
	l.e = l.residuals[l.skip:]
	for _, column := range []*[]float64{&l.squares, &l.falls, &l.h, &l.byVariance, &l.byError} {
		*column = make([]float64, n-l.skip)
	}
	start := l.leastSquaresMean()
	l.filterMean(&start)
	var weights float64
	weight := 1.0
	for _, square := range l.squares[:min(75, len(l.squares))] {
		l.backcast += weight * square
		weights += weight
		weight *= 0.94
	}
	l.backcast /= weights
	return l
}

// leastSquaresMean estimates mu and ar1 by ordinary least squares.
func (l *likelihood) leastSquaresMean() (p vector) {
	switch {
	case l.Mean.lagged():
		p[iMu], p[iAR1] = stat.LinearRegression(l.x[:len(l.x)-1], l.x[1:], nil, false)
	case l.Mean == MeanConst:
		p[iMu] = stat.Mean(l.x, nil)
	}
	return p
}

// eval returns the log-likelihood of the scaled returns at p, and fills grad when it is not nil.
func (l *likelihood) eval(p, grad *vector) float64 {
	if l.Mean != MeanZero {
		l.filterMean(p)
	}
	first := l.startUp(p)
	l.filterVariance(p, first.variance)
	density := l.density(p[iNu], p[iLambda])
	if grad != nil {
		*grad = vector{iNu: density.byNu, iLambda: density.byLambda}
		byFirst := l.varianceGradient(p, grad)
		floats.AddScaled(grad[:], byFirst, first.gradient[:])
		if l.Mean != MeanZero {
			l.meanGradient(p, grad, byFirst*first.byMeanSquare)
		}
	}
	return density.logLik
}

func (l *likelihood) filterMean(p *vector) {
	mu, ar1, ma1 := p[iMu], p[iAR1], p[iMA1]
	before, e := l.x[0], l.x[0]-mu
	if l.Mean.lagged() {
		e = 0
	}
	l.residuals[0] = e
	for t, x := range l.x[1:] {
		e = x - mu - ar1*before - ma1*e
		l.residuals[t+1], before = e, x
	}
	var sum float64
	for t, e := range l.e {
		fall := (e - math.Abs(e)) / 2
		l.squares[t], l.falls[t] = e*e, fall*fall
		sum += e * e
	}
	l.meanSquare = sum / float64(len(l.e))
}

// firstDay is the first variance with its derivatives.
type firstDay struct {
	variance     float64
	gradient     vector
	byMeanSquare float64
}

func (l *likelihood) startUp(p *vector) firstDay {
	alpha, gamma := p[iAlpha], p[iGamma]
	shock, byAlpha, byGamma := alpha+gamma/2, 1.0, 0.5
	if l.StartUp == StartUpFGarch && l.Vol == VolGJR {
		// The tiny term keeps the slope finite at alpha = 0.
		root := math.Sqrt(max(alpha*(alpha+gamma), 0) + 1e-14)
		shock = (shock + root) / 2
		byAlpha, byGamma = 0.5+(2*alpha+gamma)/(4*root), 0.25+alpha/(4*root)
	}
	level, byMeanSquare := l.meanSquare, shock+p[iBeta]
	if l.StartUp == StartUpBackcast {
		level, byMeanSquare = l.backcast, 0
	}
	return firstDay{
		variance:     p[iOmega] + (shock+p[iBeta])*level,
		gradient:     vector{iOmega: 1, iAlpha: byAlpha * level, iGamma: byGamma * level, iBeta: level},
		byMeanSquare: byMeanSquare,
	}
}

func (l *likelihood) filterVariance(p *vector, variance float64) {
	omega, alpha, gamma, beta := p[iOmega], p[iAlpha], p[iGamma], p[iBeta]
	h := l.h
	squares, falls := l.squares[:len(h)], l.falls[:len(h)]
	// Two days make one step of the recursion, so that the processor waits half as often for the step before.
	t, beta2 := 1, beta*beta
	for ; t < len(h); t += 2 {
		first, second := omega+alpha*squares[t-1]+gamma*falls[t-1], omega+alpha*squares[t]+gamma*falls[t]
		h[t-1], h[t] = variance, first+beta*variance
		variance = second + beta*first + beta2*variance
	}
	if t == len(h) {
		h[t-1] = variance
	}
}

// varianceGradient walks back through the variance recursion. It leaves in byVariance[t] the derivative of the whole
// log-likelihood by h[t+1], and returns the one by h[0].
func (l *likelihood) varianceGradient(p, grad *vector) float64 {
	beta := p[iBeta]
	h := l.h
	squares, falls, byVariance := l.squares[:len(h)], l.falls[:len(h)], l.byVariance[:len(h)]
	var byNext, byOmega, byAlpha, byGamma, byBeta float64
	t, beta2 := len(h)-1, beta*beta
	if len(h)%2 == 1 { // the last day has no next one, and the others pair up as in filterVariance
		byVariance[t], byNext, t = 0, byVariance[t], t-1
	}
	for ; t > 0; t -= 2 {
		later, earlier := byVariance[t], byVariance[t-1]
		between := later + beta*byNext
		byOmega += byNext + between
		byAlpha += byNext*squares[t] + between*squares[t-1]
		byGamma += byNext*falls[t] + between*falls[t-1]
		byBeta += byNext*h[t] + between*h[t-1]
		byVariance[t], byVariance[t-1], byNext = byNext, between, earlier+beta*later+beta2*byNext
	}
	grad[iOmega], grad[iAlpha], grad[iGamma], grad[iBeta] = byOmega, byAlpha, byGamma, byBeta
	return byNext
}

// meanGradient walks back through the mean recursion. A residual acts on its own density, on the next variance, on
// the first variance through the mean square, and on the next residual.
func (l *likelihood) meanGradient(p, grad *vector, byMeanSquare float64) {
	alpha, gamma, ma1 := p[iAlpha], p[iGamma], p[iMA1]
	bySquare := byMeanSquare / float64(len(l.e))
	var total, byMu, byAR1, byMA1 float64
	for t := len(l.e) - 1; t >= 0; t-- {
		e := l.e[t]
		total = l.byError[t] + l.byVariance[t]*(2*alpha*e+gamma*(e-math.Abs(e))) + 2*bySquare*e - ma1*total
		if day := t + l.skip; day > 0 {
			byMu -= total
			byAR1 -= total * l.x[day-1]
			byMA1 -= total * l.residuals[day-1]
		} else if !l.Mean.lagged() {
			byMu -= total
		}
	}
	grad[iMu], grad[iAR1], grad[iMA1] = byMu, byAR1, byMA1
}

// params returns p in the unit of the returns.
func (l *likelihood) params(p vector) Params {
	params := Params{
		Mu: p[iMu] * l.scale, AR1: p[iAR1], MA1: p[iMA1],
		Omega: p[iOmega] * l.scale * l.scale, Alpha: p[iAlpha], Gamma: p[iGamma], Beta: p[iBeta], Nu: p[iNu],
	}
	if l.Dist == DistSkewGED {
		params.Xi = math.Sqrt((1 + p[iLambda]) / (1 - p[iLambda]))
	} else {
		params.Lambda = p[iLambda]
	}
	return params
}

// vector inverts params.
func (l *likelihood) vector(p Params) vector {
	if l.Dist == DistSkewGED {
		p.Lambda = (p.Xi*p.Xi - 1) / (p.Xi*p.Xi + 1)
	}
	return vector{p.Mu / l.scale, p.AR1, p.MA1, p.Omega / (l.scale * l.scale), p.Alpha, p.Gamma, p.Beta, p.Nu, p.Lambda}
}

// exact returns the log-likelihood of the unscaled returns at p, with nothing rounded off.
func (l *likelihood) exact(p vector) float64 {
	unrounded := *l
	unrounded.rounding = 0
	return unrounded.eval(&p, nil) - float64(len(l.e))*math.Log(l.scale)
}
