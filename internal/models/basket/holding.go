package basket

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Holding is an asset as it stands at one close.
type Holding struct {
	Name string
	// Sectors lists those that it belongs to. Caps apply to each; the grouped vine and BySector go by the first, and
	// take a holding that has none as a sector of its own.
	Sectors []string
	// Size, such as its capitalisation, gives its share of its sector. If any is zero, the sector's shares are equal.
	Size float64
	// Mean and Sigma forecast its next return.
	Mean, Sigma float64
}

func checkHoldings(holdings []Holding) error {
	if len(holdings) == 0 {
		return errors.New("the portfolio has no holdings")
	}
	seen := map[string]bool{}
	for _, h := range holdings {
		switch {
		case seen[h.Name]:
			return fmt.Errorf("%s is held twice", h.Name)
		case !finite(h.Mean) || !finite(h.Sigma) || h.Sigma < 0:
			return fmt.Errorf("%s has no usable forecast: its mean is %v and its volatility %v", h.Name, h.Mean, h.Sigma)
		case !finite(h.Size) || h.Size < 0:
			return fmt.Errorf("%s cannot have the size %v", h.Name, h.Size)
		}
		seen[h.Name] = true
	}
	return nil
}

// finite is false also for numbers so large that their products could overflow.
func finite(x float64) bool { return math.Abs(x) <= 1e100 }

// sleeve is a part of the portfolio whose holdings keep fixed shares of it.
type sleeve struct {
	name    string
	members []int
	shares  []float64
}

// sleevesOf splits the holdings by their first sector, or else one by one.
func sleevesOf(holdings []Holding, bySector bool) []sleeve {
	var sleeves []sleeve
	places := map[string]int{}
	for i, h := range holdings {
		if !bySector || len(h.Sectors) == 0 {
			sleeves = append(sleeves, sleeve{h.Name, []int{i}, []float64{1}})
			continue
		}
		at, found := places[h.Sectors[0]]
		if !found {
			at, places[h.Sectors[0]] = len(sleeves), len(sleeves)
			sleeves = append(sleeves, sleeve{name: h.Sectors[0]})
		}
		sleeves[at].members, sleeves[at].shares = append(sleeves[at].members, i), append(sleeves[at].shares, h.Size)
	}
	for _, s := range sleeves {
		equal, total := slices.Contains(s.shares, 0), 0.0
		for i := range s.shares {
			if equal {
				s.shares[i] = 1
			}
			total += s.shares[i]
		}
		for i := range s.shares {
			s.shares[i] /= total
		}
	}
	return sleeves
}
