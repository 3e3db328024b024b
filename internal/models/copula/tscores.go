package copula

import (
	"math"
	"sync"

	"tailwatch/internal/models/dist"
)

// A t quantile x costs twenty times as much as a normal one z. But w = sign(x) sqrt(nu ln(1 + x^2/nu)) is an odd,
// smooth and nearly straight function of z, so a cubic through four tabulated values gives it to about 1e-9.

const (
	gridStep = 1.0 / 32
	gridEnd  = 6.5 // beyond the normal score of any clipped value
	gridSize = int(gridEnd/gridStep) + 4
)

// grid tabulates an odd function from -gridStep on.
type grid [gridSize]float64

// at interpolates at x, with |x| <= gridEnd.
func (g *grid) at(x float64) float64 {
	position := math.Abs(x) / gridStep
	i := int(position)
	t, y := position-float64(i), (*[4]float64)(g[i:])
	value := y[1] + t*(y[2]-y[1]+(t-1)*((2-t)*(y[0]-2*y[1]+y[2])+(1+t)*(y[1]-2*y[2]+y[3]))*(1.0/6))
	return value * math.Copysign(1, x)
}

// straightQuantiles tabulates w against z.
func straightQuantiles(nu float64) (g grid) {
	law := dist.NewT(nu)
	for i := range g {
		z := float64(i-1) * gridStep
		x := law.Quantile(dist.NormalCDF(-z))
		g[i] = math.Copysign(math.Sqrt(nu*log1p(x*x/nu)), z)
	}
	return g
}

// A fit varies nu. At each grid point, w is a Chebyshev series in 1/nu, which also gives its derivative.
const (
	seriesTerms  = 18
	seriesCentre = (1.0/minNu + 1.0/maxNu) / 2
	seriesRadius = (1.0/minNu - 1.0/maxNu) / 2
)

var straightSeries = sync.OnceValue(func() *[seriesTerms]grid {
	var series [seriesTerms]grid
	for node := range seriesTerms {
		angle := math.Pi * (float64(node) + 0.5) / seriesTerms
		values := straightQuantiles(1 / (seriesCentre + seriesRadius*math.Cos(angle)))
		for term := range series {
			weight := float64(min(term+1, 2)) / seriesTerms * math.Cos(float64(term)*angle)
			for i, w := range values {
				series[term][i] += weight * w
			}
		}
	}
	return &series
})

// TScores holds a sample's t quantiles at one value of nu, with their derivatives by nu.
type TScores struct {
	degrees degrees
	normal  *[2][]float64
	scores  [2][]tScore
}

// TScores returns room for the sample's t quantiles. Call SetNu before anything else.
func (s *Sample) TScores() *TScores {
	return &TScores{normal: s.normalScores(), scores: [2][]tScore{make([]tScore, s.Len()), make([]tScore, s.Len())}}
}

// SetNu computes the quantiles for nu in [2, 50].
func (t *TScores) SetNu(nu float64) {
	t.degrees = newDegrees(nu)
	var straight, dStraight grid
	at, dAt := (1/nu-seriesCentre)/seriesRadius, -1/(nu*nu*seriesRadius)
	value, before, slope, slopeBefore := 1.0, at, 0.0, dAt // Chebyshev's T(0) and T(-1), and their derivatives by nu
	for term := range seriesTerms {
		for i, coefficient := range &straightSeries()[term] {
			straight[i] += coefficient * value
			dStraight[i] += coefficient * slope
		}
		slope, slopeBefore = 2*(dAt*value+at*slope)-slopeBefore, slope
		value, before = 2*at*value-before, value
	}
	perNu := 1 / nu
	for side, normal := range t.normal {
		for i, z := range normal {
			w := straight.at(z)
			log := w * w * perNu
			excess := expm1(log)
			score := tScore{x: math.Copysign(math.Sqrt(nu*excess), w), log: log, dLog: (2*w*dStraight.at(z) - log) * perNu}
			if score.x != 0 {
				score.dX = (excess + nu*(1+excess)*score.dLog) / (2 * score.x)
			}
			t.scores[side][i] = score
		}
	}
}

// Score returns the t copula's log density at observation i, with its derivatives by rho and nu.
func (t *TScores) Score(i int, rho float64) Score {
	c := newCorrelation(rho)
	return t.degrees.scoreAt(&c, &t.scores[0][i], &t.scores[1][i])
}

// Product returns the product of observation i's two quantiles, and its derivative by nu.
func (t *TScores) Product(i int) (product, dNu float64) {
	u, v := &t.scores[0][i], &t.scores[1][i]
	return u.x * v.x, u.dX*v.x + u.x*v.dX
}
