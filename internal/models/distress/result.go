package distress

import "math"

// MinEPDPaths is the fewest paths with a firm in distress from which its EPD is estimated.
const MinEPDPaths = 20

// Result is what one simulation gives.
type Result struct {
	// Joint follows Options.K, but leaves out any k above the number of firms.
	Joint []Joint `json:"joint"`
	// Firms is in the order of the input.
	Firms []FirmResult `json:"firms"`
}

// Joint holds the probabilities of joint distress for one k. Y_i is 1 if firm i of N is in distress, and w_i is its
// share of the weights.
type Joint struct {
	K        int      `json:"k"`
	Count    Estimate `json:"count"`    // P(Σ Y_i >= k)
	Weighted Estimate `json:"weighted"` // P(N Σ w_i Y_i >= k)
}

// Estimate is a share of the paths. Its standard error is that of the simulation alone.
type Estimate struct {
	Probability   float64 `json:"probability"`
	StandardError float64 `json:"standard_error"`
}

// FirmResult holds one firm's measures.
type FirmResult struct {
	Name        string  `json:"name"`
	Probability float64 `json:"probability"` // of distress
	// EPD is the mean of Σ w_j Y_j over the paths with this firm in distress, or nil with fewer than MinEPDPaths.
	EPD *float64 `json:"epd,omitempty"`
}

func summarise(options *Options, outcomes []*outcome) Result {
	firms, total := float64(len(outcomes)), 0.0
	for _, o := range outcomes {
		total += o.Weight
	}
	counts, shares := make([]float64, options.Paths), make([]float64, options.Paths)
	for _, o := range outcomes {
		share := 1 / firms
		if total > 0 {
			share = o.Weight / total
		}
		for _, path := range o.distressed {
			counts[path]++
			shares[path] += share
		}
	}

	result := Result{Firms: make([]FirmResult, len(outcomes))}
	for _, k := range options.K {
		if k <= len(outcomes) {
			const rounding = 1e-12 // k equal shares must count as k/N
			result.Joint = append(result.Joint, Joint{k, atLeast(counts, float64(k)), atLeast(shares, float64(k)/firms-rounding)})
		}
	}
	for _, o := range outcomes {
		hits := float64(len(o.distressed))
		firm := FirmResult{Name: o.Name, Probability: hits / float64(options.Paths)}
		if hits >= MinEPDPaths {
			sum := 0.0
			for _, path := range o.distressed {
				sum += shares[path]
			}
			firm.EPD = new(min(sum/hits, 1))
		}
		result.Firms[o.position] = firm
	}
	return result
}

func atLeast(values []float64, limit float64) Estimate {
	hits, paths := 0.0, float64(len(values))
	for _, value := range values {
		if value >= limit {
			hits++
		}
	}
	p := hits / paths
	return Estimate{Probability: p, StandardError: math.Sqrt(p * (1 - p) / paths)}
}
