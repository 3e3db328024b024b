package distress

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"tailwatch/internal/models/dist"
)

// A draw is one of 65,536 equally likely ranks, and stands for the quantile in the middle of its share of the
// probability. Drawing afresh is then quicker than reading stored shocks, and needs no memory for each firm.
const ranks = 1 << 16

func rankProbability(rank int) float64 { return (float64(rank) + 0.5) / ranks }

// stream gives one source's draws, path after path.
type stream struct {
	random rand.PCG
	draws  []uint16
}

// The sources of shocks. No firm's label can equal the factor's.
const factorLabel, firmLabel = "factor", "firm:"

func newStream(o *Options, label string) *stream {
	hash := sha256.Sum256(append(binary.LittleEndian.AppendUint64(nil, o.Seed), label...))
	s := &stream{draws: make([]uint16, o.Horizon, o.Horizon+3)}
	s.random.Seed(binary.LittleEndian.Uint64(hash[:]), binary.LittleEndian.Uint64(hash[8:]))
	return s
}

// next returns a draw for each day of the next path. The following call overwrites them.
func (s *stream) next() []uint16 {
	for rest := s.draws[:cap(s.draws)]; len(rest) >= 4; rest = rest[4:] {
		bits := s.random.Uint64()
		rest[0], rest[1], rest[2], rest[3] = uint16(bits), uint16(bits>>16), uint16(bits>>32), uint16(bits>>48)
	}
	return s.draws
}

// shocks holds all that depends only on the options and on the copula's shape.
type shocks struct {
	shape [3]float64 // nu_z, nu_eps, skew
	// factor holds each path's days in turn, and own a firm's shock by rank. Single precision keeps both in cache.
	factor []float32
	own    [ranks]float32
	// No shock is larger in size than these.
	factorReach, ownReach float64
}

func newShocks(o *Options, nuZ, nuEps, skew float64) *shocks {
	s := &shocks{shape: [3]float64{nuZ, nuEps, skew}, factor: make([]float32, 0, o.Paths*o.Horizon)}
	factorLaw, ownLaw := dist.NewSkewT(nuZ, skew), dist.NewStudentT(nuEps)
	for rank := range ranks / 2 {
		s.own[rank] = float32(ownLaw.Quantile(rankProbability(rank)))
		s.own[ranks-1-rank] = -s.own[rank]
	}
	byRank := make([]float32, ranks)
	for rank := range byRank {
		byRank[rank] = float32(factorLaw.Quantile(rankProbability(rank)))
	}
	draws := newStream(o, factorLabel)
	for range o.Paths {
		for _, rank := range draws.next() {
			s.factor = append(s.factor, byRank[rank])
		}
	}
	s.factorReach, s.ownReach = float64(max(-byRank[0], byRank[ranks-1])), float64(s.own[ranks-1])
	return s
}

// residualMap is a piecewise linear copy of the function that takes a copula variable to a margin's residual. Its
// cells widen with the distance from zero: each doubling of width + |x| has 32 of them. So the exponent and leading
// digits of that sum, as a floating-point number, are the number of the cell.
type residualMap struct {
	perWidth float64
	cells    [mapCells]struct{ intercept, slope float64 }
}

const (
	mapCells  = 1024 // 16 doublings on either side
	cellShift = 52 - 5
	oneBits   = 1023 << 52
)

// set tabulates f over [-reach, reach]. It reports whether all the values are of a sane size.
func (m *residualMap) set(f func(x float64) float64, width, reach float64) bool {
	m.perWidth = 1 / width
	for side, sign := range [...]float64{1, -1} {
		x, y := 0.0, f(0)
		for cell := uint64(0); cell < mapCells/2 && math.Abs(x) <= reach*1.001; cell++ {
			nextX := sign * width * (math.Float64frombits(oneBits+(cell+1)<<cellShift) - 1)
			nextY := f(nextX)
			if !(math.Abs(y)+math.Abs(nextY) <= huge) {
				return false
			}
			line := &m.cells[2*cell+uint64(side)]
			line.slope = (nextY - y) / (nextX - x)
			line.intercept = y - line.slope*x
			x, y = nextX, nextY
		}
	}
	return true
}

func (m *residualMap) at(x float64) float64 {
	cell := (math.Float64bits(1+math.Abs(x)*m.perWidth) - oneBits) >> cellShift
	line := &m.cells[(2*cell+math.Float64bits(x)>>63)%mapCells]
	return line.intercept + line.slope*x
}
