package dist

import "math"

// T is the plain Student t law. Its variance is nu/(nu-2), so it is no standardised Law: see StudentT.
type T struct {
	nu      float64
	logBeta float64 // ln B(nu/2, 1/2)
	logPeak float64 // ln f(0)
}

// NewT returns the t law with nu degrees of freedom, for finite nu > 0.
func NewT(nu float64) T {
	logBeta := math.Log(math.SqrtPi) - logGammaHalfStep(nu/2)
	return T{nu: nu, logBeta: logBeta, logPeak: -logBeta - math.Log(nu)/2}
}

// logGammaHalfStep returns ln Gamma(h + 1/2) - ln Gamma(h). For large h the difference cancels, so Stirling's
// series takes over.
func logGammaHalfStep(h float64) float64 {
	if h < 25 {
		return math.Log(math.Gamma(h+0.5) / math.Gamma(h))
	}
	r := 1 / (h * h)
	return math.Log(h)/2 - (1.0/8-r*(1.0/192-r*(1.0/640-r*17/14336)))/h
}

// logKernel returns ln(1 + x^2/nu) without overflow.
func (t T) logKernel(x float64) float64 {
	if math.Abs(x) > 1e100 {
		return 2*math.Log(math.Abs(x)) - math.Log(t.nu)
	}
	return math.Log1p(x * x / t.nu)
}

// PDF returns the density at x.
func (t T) PDF(x float64) float64 { return math.Exp(t.LogPDF(x)) }

// LogPDF returns the logarithm of the density at x.
func (t T) LogPDF(x float64) float64 { return t.logPeak - (t.nu+1)/2*t.logKernel(x) }

// CDF returns P(X <= x).
func (t T) CDF(x float64) float64 {
	if x < 0 {
		return t.tail(-x).mass
	}
	return 1 - t.tail(x).mass
}

// tail evaluates the law at x >= 0. With y = x^2/(nu + x^2) and F Gauss's hypergeometric function,
//
//	P(0 < X < x) = x f(x) F((nu+1)/2, 1; 3/2; y)
//	P(X > x)     = x f(x) F(1/2, 1; nu/2+1; -nu/x^2) / (nu y)
//
// The first serves the centre and the second the tail. Both have only positive terms.
func (t T) tail(x float64) tailPoint {
	w := t.nu / (x * x)
	y := 1 / (1 + w)
	point := tailPoint{
		slope: math.Sqrt(y) * math.Exp(-t.logBeta-t.nu/2*t.logKernel(x)),
		decay: (t.nu + 1) * y,
	}
	if y < 0.3 && x < 3 {
		point.mass = 0.5 - point.slope*centreSeries((t.nu+1)/2, y)
	} else {
		point.mass = point.slope * tailFraction(t.nu/2, w) / (t.nu * y)
	}
	return point
}

// centreSeries sums F(a, 1; 3/2; y).
func centreSeries(a, y float64) float64 {
	sum, term := 1.0, 1.0
	for c := 1.5; term > 1e-16*sum; a, c = a+1, c+1 {
		term *= a * y / c
		sum += term
	}
	return sum
}

// tailFraction returns F(1/2, 1; h+1; -w) by Gauss's continued fraction, two levels a turn. Successive convergents
// differ by the product of the partial numerators over the product of their denominators.
func tailFraction(h, w float64) float64 {
	numBefore, num := 0.0, 1.0
	denBefore, den := 1.0, 1.0
	gap := 1.0
	for m := 0.0; gap > 1e-16*num*denBefore; m++ {
		c := h + 2*m
		shared := w / (c * (c + 1) * (c + 2))
		odd := (m + 0.5) * (h + m) * (c + 2) * shared
		even := (m + 1) * (h + m + 0.5) * c * shared
		numBefore, denBefore = num+odd*numBefore, den+odd*denBefore
		num, den = numBefore+even*num, denBefore+even*den
		gap *= odd * even
	}
	return num / den
}

// Quantile inverts CDF.
func (t T) Quantile(p float64) float64 { return mirrored(p, t.inverseTail) }

func (t T) inverseTail(p float64) float64 {
	// Far out, P(X > x) = r^(nu/2) (1 + O(r)) / (nu B), with r = nu/(nu + x^2).
	logR := 2 * (math.Log(p*t.nu) + t.logBeta) / t.nu
	if logR < -37 {
		return math.Sqrt(t.nu) * math.Exp(-logR/2)
	}
	if logR < -0.9 {
		r := math.Exp(logR)
		r *= 1 - r/(t.nu+2)
		return invertTail(t.tail, p, math.Sqrt(t.nu*(1-r)/r))
	}
	if p > 0.499 || t.nu < 1 {
		x := (0.5 - p) * math.Exp(-t.logPeak)
		bend := x * x * (t.nu + 1) / (6 * t.nu)
		if bend < 1e-8 {
			return x * (1 + bend)
		}
		return invertTail(t.tail, p, x*(1+bend))
	}
	// In between, sqrt((nu - 1/2) ln(1 + x^2/nu)) is close to normal.
	a := t.nu - 0.5
	z := NormalQuantile(p)
	z *= 1 + (z*z+3)/(48*a*a)
	return invertTail(t.tail, p, math.Sqrt(t.nu*math.Expm1(z*z/a)))
}

// StudentT is the t law scaled to variance 1.
type StudentT struct {
	plain    T
	scale    float64 // the plain law's standard deviation
	logScale float64
}

// NewStudentT returns the standardised t law with nu > 2 degrees of freedom.
func NewStudentT(nu float64) StudentT {
	scale := math.Sqrt(nu / (nu - 2))
	return StudentT{plain: NewT(nu), scale: scale, logScale: math.Log(scale)}
}

// PDF returns the density at x.
func (s StudentT) PDF(x float64) float64 { return math.Exp(s.LogPDF(x)) }

// LogPDF returns the logarithm of the density at x.
func (s StudentT) LogPDF(x float64) float64 { return s.plain.LogPDF(x*s.scale) + s.logScale }

// CDF returns P(X <= x).
func (s StudentT) CDF(x float64) float64 { return s.plain.CDF(x * s.scale) }

// Quantile inverts CDF.
func (s StudentT) Quantile(p float64) float64 { return s.plain.Quantile(p) / s.scale }

// Shortfall returns -E[X | X <= Quantile(p)], for 0 < p < 1.
func (s StudentT) Shortfall(p float64) float64 { return s.momentBeyond(s.Quantile(p)) / p }

func (s StudentT) momentBeyond(x float64) float64 {
	return (s.plain.nu - 2 + x*x) / (s.plain.nu - 1) * s.PDF(x)
}
