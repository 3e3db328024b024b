package distress

import (
	"math"

	"tailwatch/internal/models/garch"
	"tailwatch/internal/models/vec"
)

// lanes is how many paths are simulated side by side.
const lanes = 4

// bundle simulates that many paths of one firm with a fixed loading.
type bundle struct {
	shocks     *shocks
	loading    float64
	toResidual residualMap
	margin     recursion
	// Working space, day after day with the paths side by side.
	values  []float64
	offsets []uint64
}

func newBundle(s *shocks, horizon int) *bundle {
	return &bundle{shocks: s, values: make([]float64, lanes*horizon), offsets: make([]uint64, lanes*horizon)}
}

// simulate takes the firm's draws, path after path, and the factor's shocks on the same paths. It gives what
// recursion.walk does.
func (b *bundle) simulate(draws []uint64, common []float32, sums, variances *[lanes]float64) {
	if !vec.AVX2() {
		b.simulatePlain(draws, common, sums, variances)
		return
	}
	stride := wordsFor(len(b.values) / lanes)
	pathsAVX2(b.values, &b.offsets[0], &common[:len(b.values)][0], &draws[:lanes*stride][0], 8*stride, &b.shocks.own[0],
		&b.toResidual.cells[0].intercept, &b.margin.mean, sums, variances, b.loading, b.toResidual.perWidth)
}

// simulatePlain gives the same bits as the AVX2 kernel: converting each product, here and in what it calls, forbids the
// compiler to fuse it with a sum.
func (b *bundle) simulatePlain(draws []uint64, common []float32, sums, variances *[lanes]float64) {
	for lane := range lanes {
		words := draws[lane*wordsFor(len(b.values)/lanes):]
		for day, i := 0, lane; i < len(b.values); day, i = day+1, i+lanes {
			b.values[i] = b.toResidual.at(float64(b.loading*float64(common[i])) + float64(b.shocks.own[rankOn(day, words)]))
		}
	}
	b.margin.walk(b.values, sums, variances)
}

// recursion is a margin's mean and variance equations, with their starting values. The kernel relies on its layout.
type recursion struct {
	mean, variance   float64
	mu, ar, response float64
	omega, beta      float64
	arch             [2]float64 // by the residual's sign bit, as a branch would be mispredicted
}

func newRecursion(p *garch.Params, state garch.State) recursion {
	return recursion{
		mean: state.Mean, variance: min(state.Variance, huge), mu: p.Mu, ar: p.AR1, response: p.AR1 + p.MA1,
		omega: p.Omega, beta: p.Beta, arch: [2]float64{p.Alpha, max(p.Alpha+p.Gamma, 0)},
	}
}

// walk runs the recursions over the standardised residuals of paths that lie side by side. For each it gives the sum
// of the series, and the variance forecast at the end.
func (r *recursion) walk(residuals []float64, sums, variances *[lanes]float64) {
	for lane := range lanes {
		sum, mean, variance := 0.0, r.mean, r.variance
		for i := lane; i < len(residuals); i += lanes {
			z := residuals[i]
			// Adding zero makes a temporary, whose root is taken in place. Otherwise x86 waits for the previous day's.
			shock := float64(math.Sqrt(variance+0) * z)
			sum += mean + shock
			mean = float64(r.ar*mean) + (r.mu + float64(r.response*shock))
			variance = r.omega + float64(variance*(r.beta+float64(r.arch[math.Float64bits(z)>>63]*z*z)))
			if variance > huge {
				variance = huge
			}
		}
		sums[lane], variances[lane] = sum, variance
	}
}
