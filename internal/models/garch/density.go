package garch

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"tailwatch/internal/models/dist"
)

// block is how many factors are multiplied before one logarithm is taken. Scaled variances are above 1e-6, so the
// product cannot underflow; it overflows only where the variance has exploded, and the search then backs off.
const block = 16

// score is the sum over days of ln f(e/sqrt(h)) - ln(h)/2, with its derivatives by the law's parameters.
type score struct{ logLik, byNu, byLambda float64 }

// density sums the log densities, and fills byVariance and byError.
func (l *likelihood) density(nu, lambda float64) score {
	switch l.Dist {
	case DistT:
		return l.studentT(nu)
	case DistSkewT:
		return l.twoPieceT(nu, lambda)
	case DistGED, DistSkewGED:
		return l.twoPieceGED(nu, lambda)
	default:
		return l.normal()
	}
}

func sumOfLogs(values []float64) (sum float64) {
	for from := 0; from < len(values); from += block {
		product := 1.0
		for _, value := range values[from:min(from+block, len(values))] {
			product *= value
		}
		sum += math.Log(product)
	}
	return sum
}

func (l *likelihood) normal() score {
	var sum float64
	for t, h := range l.h {
		precision := 1 / h
		z2 := l.squares[t] * precision
		sum += z2
		l.byVariance[t], l.byError[t] = (z2-1)*precision/2, -l.e[t]*precision
	}
	return score{logLik: float64(len(l.h))*dist.Normal{}.LogPDF(0) - (sum+sumOfLogs(l.h))/2}
}

// tPeak returns ln f(0) of the standardised t and its derivative by nu.
func tPeak(nu float64) (logPeak, byNu float64) {
	return dist.NewStudentT(nu).LogPDF(0), (mathext.Digamma((nu+1)/2) - mathext.Digamma(nu/2) - 1/(nu-2)) / 2
}

// twoPiece carries the part of the likelihood that the skewed laws share. A standardised residual z maps to the
// symmetric law's argument w = (sd z + mean)/(1 -+ lambda), with the minus below zero, mean = 2 lambda E|W| and
// sd^2 = 1 + 3 lambda^2 - mean^2. Its density is sd f(w).
type twoPiece struct {
	*likelihood
	lambda, absMean, mean, sd  float64
	inverseBelow, inverseAbove float64
	// Sums over days of the derivative of ln f(w) by mean, by sd and by lambda where it divides.
	byMean, bySD, byDivisor float64
}

func (l *likelihood) twoPiece(lambda, absMean float64) twoPiece {
	mean := 2 * lambda * absMean
	return twoPiece{
		likelihood: l, lambda: lambda, absMean: absMean, mean: mean, sd: math.Sqrt(1 + 3*lambda*lambda - mean*mean),
		inverseBelow: 1 / (1 - lambda), inverseAbove: 1 / (1 + lambda),
	}
}

// argument is one day's w with what its derivatives need.
type argument struct{ w, z, inverseSigma, stretch float64 }

func (s *twoPiece) argument(t int) argument {
	inverseSigma := 1 / math.Sqrt(s.h[t])
	z := s.e[t] * inverseSigma
	y := s.sd*z + s.mean
	stretch := [2]float64{s.inverseAbove, s.inverseBelow}[math.Float64bits(y)>>63]
	return argument{y * stretch, z, inverseSigma, stretch}
}

// record takes in the derivative of ln f at day t's w.
func (s *twoPiece) record(t int, a argument, slope float64) {
	byY := slope * a.stretch
	s.byMean += byY
	s.bySD += byY * a.z
	s.byDivisor -= byY * math.Abs(a.w)
	s.byError[t] = byY * s.sd * a.inverseSigma
	s.byVariance[t] = -(byY*s.sd*a.z + 1) * a.inverseSigma * a.inverseSigma / 2
}

// total completes the sum of ln f(w) and its derivative by nu at fixed w.
func (s *twoPiece) total(logLik, byNu, logAbsMeanByNu float64) score {
	n := float64(len(s.h))
	bySD := s.bySD + n/s.sd
	byMean := s.byMean - bySD*s.mean/s.sd
	return score{
		logLik:   logLik + n*math.Log(s.sd) - sumOfLogs(s.h)/2,
		byNu:     byNu + byMean*s.mean*logAbsMeanByNu,
		byLambda: s.byDivisor + byMean*2*s.absMean + bySD*3*s.lambda/s.sd,
	}
}

// twoPieceT has ln f(w) = ln f(0) - (nu+1)/2 ln(1 + w^2/(nu-2)).
func (l *likelihood) twoPieceT(nu, lambda float64) score {
	logPeak, peakByNu := tPeak(nu)
	s := l.twoPiece(lambda, 2*math.Exp(logPeak)*(nu-2)/(nu-1))
	inverseK, weight := 1/(nu-2), (nu+1)/(nu-2)
	var logKernel, sumW float64
	for from := 0; from < len(l.h); from += block {
		product := 1.0
		for t := from; t < min(from+block, len(l.h)); t++ {
			a := s.argument(t)
			kernel := 1 + a.w*a.w*inverseK
			pull := weight * a.w / kernel
			s.record(t, a, -pull)
			sumW += pull * a.w
			product *= kernel
		}
		logKernel += math.Log(product)
	}
	n := float64(len(l.h))
	return s.total(n*logPeak-(nu+1)/2*logKernel, n*peakByNu+(sumW*inverseK-logKernel)/2, peakByNu+inverseK-1/(nu-1))
}

// twoPieceGED has ln f(w) = ln f(0) - |w/width|^nu. The peak is sharp for nu near 1 and a cusp below, which gives the
// likelihood a kink wherever a residual crosses it. The search therefore sees sqrt(w^2 + rounding^2) for |w|.
func (l *likelihood) twoPieceGED(nu, lambda float64) score {
	var logGamma, byNu [4]float64 // ln Gamma(k/nu) and its derivative
	for k := 1; k <= 3; k++ {
		logGamma[k], _ = math.Lgamma(float64(k) / nu)
		byNu[k] = -mathext.Digamma(float64(k)/nu) * float64(k) / (nu * nu)
	}
	logWidth, widthByNu := (logGamma[1]-logGamma[3])/2, (byNu[1]-byNu[3])/2
	s := l.twoPiece(lambda, math.Exp(logWidth+logGamma[2]-logGamma[1]))
	floor := max(l.rounding*l.rounding, 1e-200)
	var sum, sumByNu float64
	for t := range l.h {
		a := s.argument(t)
		square := a.w*a.w + floor
		logSize := math.Log(square)/2 - logWidth
		power := math.Exp(nu * logSize)
		s.record(t, a, -nu*power*a.w/square)
		sum += power
		sumByNu += power * (logSize - nu*widthByNu)
	}
	n := float64(len(l.h))
	logPeak, peakByNu := math.Log(nu/2)-logWidth-logGamma[1], 1/nu-widthByNu-byNu[1]
	return s.total(n*logPeak-sum, n*peakByNu-sumByNu, widthByNu+byNu[2]-byNu[1])
}
