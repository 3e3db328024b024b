package factor

import (
	"fmt"
	"math"

	"tailwatch/internal/models/dist"
)

// Panel is a sample of uniforms: Uniforms[day][firm], oldest day first, with NaN where a firm is absent.
type Panel struct {
	Firms    []string
	Uniforms [][]float64
}

const (
	// MinFirms is the fewest firms that tell their loadings apart: two firms show only the product of theirs.
	MinFirms = 3
	// MinDays is the fewest days, each shared with another firm, from which a firm's own intercept is estimated.
	MinDays = 30
)

// sample is a checked panel, as logits.
type sample struct {
	firms  []string
	logits [][]float64
	days   int // with at least two firms
	// own lists the firms that have an intercept of their own, pooled the rest. seen counts each firm's days.
	own, pooled, seen []int
}

func newSample(p Panel) (*sample, error) {
	if len(p.Firms) < MinFirms {
		return nil, fmt.Errorf("a factor copula needs at least %d firms, and there are %d", MinFirms, len(p.Firms))
	}
	s := &sample{firms: p.Firms, seen: make([]int, len(p.Firms))}
	for t, uniforms := range p.Uniforms {
		logits, err := toLogits(uniforms, p.Firms)
		if err != nil {
			return nil, fmt.Errorf("day %d: %w", t+1, err)
		}
		s.add(logits)
	}
	if len(p.Firms) > s.days {
		return nil, fmt.Errorf("there are more firms (%d) than days with data (%d): give a longer sample or fewer firms",
			len(p.Firms), s.days)
	}
	named := make(map[string]bool, len(p.Firms))
	for i, name := range p.Firms {
		switch {
		case named[name]:
			return nil, fmt.Errorf("the firm %s appears twice", name)
		case s.seen[i] < MinDays || s.constant(i):
			s.pooled = append(s.pooled, i)
		default:
			s.own = append(s.own, i)
		}
		named[name] = true
	}
	if len(s.own) < MinFirms {
		return nil, fmt.Errorf("too little data: a factor copula needs %d firms with %d days each that are not constant, "+
			"and there are %d", MinFirms, MinDays, len(s.own))
	}
	return s, nil
}

func (s *sample) add(logits []float64) {
	s.logits = append(s.logits, logits)
	present := 0
	for _, logit := range logits {
		if !math.IsNaN(logit) {
			present++
		}
	}
	if present < 2 {
		return
	}
	s.days++
	for i, logit := range logits {
		if !math.IsNaN(logit) {
			s.seen[i]++
		}
	}
}

func (s *sample) constant(firm int) bool {
	first := math.NaN()
	for _, logits := range s.logits {
		if math.IsNaN(first) {
			first = logits[firm]
		} else if math.Abs(logits[firm]-first) > 0 {
			return false
		}
	}
	return true
}

// normalScores returns the standardised normal scores of the firms in own, by day.
func (s *sample) normalScores() [][]float64 {
	scores := make([][]float64, len(s.logits))
	count, sum, squares := make([]float64, len(s.own)), make([]float64, len(s.own)), make([]float64, len(s.own))
	for t, logits := range s.logits {
		scores[t] = make([]float64, len(s.own))
		for j, firm := range s.own {
			scores[t][j] = math.NaN()
			if !math.IsNaN(logits[firm]) {
				y := dist.NormalQuantile(fromLogit(logits[firm]))
				scores[t][j], count[j], sum[j], squares[j] = y, count[j]+1, sum[j]+y, squares[j]+y*y
			}
		}
	}
	for j := range s.own {
		mean := sum[j] / count[j]
		deviation := math.Sqrt(max(squares[j]/count[j]-mean*mean, 1e-12))
		for _, day := range scores {
			day[j] = (day[j] - mean) / deviation
		}
	}
	return scores
}

// targets returns a log loading for each firm in own, from a Gaussian one-factor model of the normal scores:
// y = b·f + noise, so that the loading is b over the noise's deviation. The EM algorithm takes absent firms in its
// stride, and unlike a matrix of correlations costs time linear in the firms.
func (s *sample) targets() []float64 {
	const rounds, leastNoise = 40, 0.005
	scores, n := s.normalScores(), len(s.own)
	b, noise := make([]float64, n), make([]float64, n)
	for j := range b {
		b[j], noise[j] = 0.7, 0.5
	}
	pull, count, yy, yf, ff := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for range rounds {
		for j := range b {
			pull[j], count[j], yy[j], yf[j], ff[j] = b[j]/noise[j], 0, 0, 0, 0
		}
		spread := 0.0
		for _, day := range scores {
			mean, precision := 0.0, 1.0
			for j, y := range day {
				if !math.IsNaN(y) {
					mean, precision = mean+pull[j]*y, precision+pull[j]*b[j]
				}
			}
			mean /= precision
			square := mean*mean + 1/precision
			spread += square
			for j, y := range day {
				if !math.IsNaN(y) {
					count[j], yy[j], yf[j], ff[j] = count[j]+1, yy[j]+y*y, yf[j]+y*mean, ff[j]+square
				}
			}
		}
		for j := range b {
			slope := yf[j] / ff[j]
			noise[j] = max((yy[j]-slope*yf[j])/count[j], leastNoise)
			// Moving the factor's spread into the slopes speeds convergence and leaves the limit as it is.
			b[j] = slope * math.Sqrt(spread/float64(len(scores)))
		}
	}
	levels := make([]float64, n)
	for j := range levels {
		levels[j] = bounded(math.Log(max(b[j], 0) / math.Sqrt(noise[j])))
	}
	return levels
}
