package coes

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"tailwatch/internal/models/copula"
)

// Test is a statistic with its bootstrap p-value.
type Test struct {
	Statistic float64 `json:"statistic"`
	PValue    float64 `json:"p_value"`
}

// Goodness says how far the data are from a model. A small p-value rejects the model.
type Goodness struct {
	KS         Test `json:"ks"`         // Kolmogorov-Smirnov
	CvM        Test `json:"cvm"`        // Cramér-von Mises
	Replicates int  `json:"replicates"` // those whose fit converged, on which the p-values rest
}

// GoodnessOfFit tests the model's form by a parametric bootstrap, at the cost of one fit for each replicate. The data
// and each simulated sample are treated alike: reduced to ranks, so that only the copula is on trial, fitted, and
// compared with independence after Rosenblatt's transform, which also serves a copula that changes daily.
func (m Model) GoodnessOfFit(uSystem, uEntity []float64, replicates int, rng *rand.Rand) (Goodness, error) {
	if replicates < 1 {
		return Goodness{}, fmt.Errorf("%d replicates: the bootstrap needs at least one", replicates)
	}
	if _, err := newWindow(uSystem, uEntity); err != nil {
		return Goodness{}, err
	}
	observed, err := m.distance(uSystem, uEntity)
	if err != nil {
		return Goodness{}, err
	}
	null := observed.model
	if !null.Converged {
		return Goodness{}, errors.New("no test of fit: the fit to the ranks did not converge")
	}
	g := Goodness{KS: Test{Statistic: observed.ks}, CvM: Test{Statistic: observed.cvm}}
	beyondKS, beyondCvM := 1.0, 1.0 // the data count as one draw
	for range replicates {
		u, v, err := null.Simulate(null.Start(), len(uSystem), rng)
		if err != nil {
			return Goodness{}, err
		}
		simulated, err := null.distance(u, v)
		if err != nil {
			return Goodness{}, err
		}
		if !simulated.model.Converged {
			continue
		}
		g.Replicates++
		if simulated.ks >= observed.ks {
			beyondKS++
		}
		if simulated.cvm >= observed.cvm {
			beyondCvM++
		}
	}
	if 2*g.Replicates < replicates {
		return Goodness{}, fmt.Errorf("no test of fit: only %d of %d replicates converged", g.Replicates, replicates)
	}
	g.KS.PValue, g.CvM.PValue = beyondKS/float64(g.Replicates+1), beyondCvM/float64(g.Replicates+1)
	return g, nil
}

type distance struct {
	model   Model
	ks, cvm float64
}

// distance refits the model to the ranks of a sample, and measures how far they lie from it.
func (m Model) distance(uSystem, uEntity []float64) (distance, error) {
	u, v := copula.Ranks(uSystem), copula.Ranks(uEntity)
	fitted, _, err := Fit(u, v, Spec{Copula: m.Name, Lag: m.Lag})
	if err != nil {
		return distance{}, err
	}
	points := make([]point, len(u))
	err = fitted.walk(fitted.Start(), len(u), func(day int, c copula.Copula) (float64, float64) {
		points[day] = point{u[day], c.H1(u[day], v[day])}
		return u[day], v[day]
	})
	ks, cvm := fromIndependence(points)
	return distance{fitted, ks, cvm}, err
}

type point struct{ x, y float64 }

// fromIndependence returns the largest and the summed squared gap, over the points, between their empirical
// distribution function and x y. It reorders the points.
func fromIndependence(points []point) (ks, cvm float64) {
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.x, b.x) })
	heights := make([]float64, 0, len(points)) // sorted, of the points not to the right of the current one
	above := func(y float64) int {
		at, _ := slices.BinarySearch(heights, math.Nextafter(y, 2))
		return at
	}
	for _, p := range points {
		for len(heights) < len(points) && points[len(heights)].x <= p.x {
			y := points[len(heights)].y
			heights = slices.Insert(heights, above(y), y)
		}
		gap := float64(above(p.y))/float64(len(points)) - p.x*p.y
		ks, cvm = max(ks, math.Abs(gap)), cvm+gap*gap
	}
	return ks, cvm
}
