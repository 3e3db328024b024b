package distress

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"tailwatch/internal/models/dist"
)

// A draw is one of 65,536 equally likely ranks, and stands for the quantile in the middle of its share of the
// probability. Drawing afresh is then quick, and needs no memory for each firm.
const ranks = 1 << 16

func rankProbability(rank int) float64 { return (float64(rank) + 0.5) / ranks }

// stream gives one source's draws, path after path. A word holds those of four days, and each path starts a new word.
type stream struct{ random rand.PCG }

func wordsFor(horizon int) int { return (horizon + 3) / 4 }

// rankOn picks a day's draw from the words of a path.
func rankOn(day int, words []uint64) uint16 { return uint16(words[day>>2] >> (day & 3 * 16)) }

// The sources of shocks. No firm's label can equal the factor's.
const factorLabel, firmLabel = "factor", "firm:"

func newStream(o *Options, label string) *stream {
	hash := sha256.Sum256(append(binary.LittleEndian.AppendUint64(nil, o.Seed), label...))
	s := &stream{}
	s.random.Seed(binary.LittleEndian.Uint64(hash[:]), binary.LittleEndian.Uint64(hash[8:]))
	return s
}

// fill draws the words of the next paths.
func (s *stream) fill(words []uint64) {
	random := s.random // a copy can stay in registers
	for i := range words {
		words[i] = random.Uint64()
	}
	s.random = random
}

// shocks holds all that depends only on the options and on the copula's shape.
type shocks struct {
	shape [3]float64 // nu_z, nu_eps, skew
	// factor holds one bundle of paths after another, each laid out like its residuals, and own a firm's shock by rank.
	// Single precision keeps both in cache.
	factor []float32
	own    [ranks]float32
	// No shock is larger in size than these.
	factorReach, ownReach float64
}

func newShocks(o *Options, nuZ, nuEps, skew float64) *shocks {
	s := &shocks{shape: [3]float64{nuZ, nuEps, skew}, factor: make([]float32, o.wholeBundles()*o.Horizon)}
	byRank := new([ranks]float32)
	setQuantiles(byRank, dist.NewSkewT(nuZ, skew))
	setQuantiles(&s.own, dist.NewStudentT(nuEps))
	draws, words := newStream(o, factorLabel), make([]uint64, wordsFor(o.Horizon))
	for path := range o.Paths {
		draws.fill(words)
		for day := range o.Horizon {
			s.factor[(path-path%lanes)*o.Horizon+day*lanes+path%lanes] = byRank[rankOn(day, words)]
		}
	}
	s.factorReach, s.ownReach = float64(max(-byRank[0], byRank[ranks-1])), float64(s.own[ranks-1])
	return s
}

// setQuantiles fills in the law's quantile for each rank. Away from the tails, a cubic through every eighth one is
// exact in single precision.
func setQuantiles(byRank *[ranks]float32, law dist.Law) {
	const tail, step = 1024, 8
	exact := func(rank int) float64 { return law.Quantile(rankProbability(rank)) }
	for rank := range tail {
		byRank[rank], byRank[ranks-1-rank] = float32(exact(rank)), float32(exact(ranks-1-rank))
	}
	a, b, c := exact(tail-step), exact(tail), exact(tail+step)
	for rank := tail; rank < ranks-tail; rank += step {
		d := exact(rank + 2*step)
		for i := range step {
			t := float64(i) / step
			byRank[rank+i] = float32(b + t*(c-b+(t-1)*((2-t)*(a-2*b+c)+(1+t)*(b-2*c+d))/6))
		}
		a, b, c = b, c, d
	}
}

// residualMap is a piecewise linear copy of the function that takes a copula variable to a margin's residual. Its
// cells widen with the distance from zero: each doubling of width + |x| has 32 of them. So the exponent and leading
// digits of that sum, as a floating-point number, are the number of the cell.
type residualMap struct {
	perWidth      float64
	cells         [mapCells]struct{ intercept, slope float64 }
	knots, values [mapCells/2 + 1]float64 // working space for one side
}

const (
	mapCells  = 1024 // 16 doublings on either side
	cellShift = 52 - 5
	oneBits   = 1023 << 52
)

// set tabulates a function over [-reach, reach]; f replaces arguments by their values. It reports whether all those are
// of a sane size.
func (m *residualMap) set(f func(x []float64), width, reach float64) bool {
	m.perWidth = 1 / width
	for side, sign := range [...]float64{1, -1} {
		x := append(m.knots[:0], 0)
		for len(x) < len(m.knots) && math.Abs(x[len(x)-1]) <= reach*1.001 {
			x = append(x, sign*width*(math.Float64frombits(oneBits+uint64(len(x))<<cellShift)-1))
		}
		y := append(m.values[:0], x...)
		f(y)
		for cell := range len(x) - 1 {
			if !(math.Abs(y[cell])+math.Abs(y[cell+1]) <= huge) {
				return false
			}
			line := &m.cells[2*cell+side]
			line.slope = (y[cell+1] - y[cell]) / (x[cell+1] - x[cell])
			line.intercept = y[cell] - line.slope*x[cell]
		}
	}
	return true
}

func (m *residualMap) at(x float64) float64 {
	cell := (math.Float64bits(1+float64(math.Abs(x)*m.perWidth)) - oneBits) >> cellShift
	line := &m.cells[(2*cell+math.Float64bits(x)>>63)%mapCells]
	return line.intercept + float64(line.slope*x)
}
