// Package distress estimates, by Monte Carlo, how likely firms are to be in distress together at a horizon. A firm is
// in distress when its credit spread is above its threshold.
package distress

import (
	"fmt"
	"slices"
)

// Route says which series the copula joins, and how they lead to a spread.
type Route string

const (
	// Structural simulates equity and its variance, and takes the Merton spread at the horizon.
	Structural Route = "structural"
	// Spread simulates changes of the Merton spread itself, transformed by Level.
	Spread Route = "spread"
	// CDS simulates log changes of the market's CDS spread.
	CDS Route = "cds"
)

// Loadings says what the factor loadings do along a path.
type Loadings string

const (
	// Fixed loadings keep today's values.
	Fixed Loadings = "fixed"
	// Moving loadings follow the copula's recursion, at some 80 times the cost.
	Moving Loadings = "moving"
)

// Options describe a simulation. Start from DefaultOptions.
type Options struct {
	Route    Route    `json:"route"`
	Loadings Loadings `json:"loadings"`
	Paths    int      `json:"paths"`
	Horizon  int      `json:"horizon"` // trading days
	Seed     uint64   `json:"seed"`
	K        []int    `json:"k"` // the numbers of firms for which joint probabilities are wanted
}

// DefaultOptions returns 2,000 structural paths of 60 days with fixed loadings, for at least 2 and at least 5 firms.
func DefaultOptions() Options {
	return Options{Route: Structural, Loadings: Fixed, Paths: 2000, Horizon: 60, Seed: 1, K: []int{2, 5}}
}

// The limits keep a simulation's memory below a few hundred megabytes.
const (
	minPaths, maxPaths = 100, 200_000
	maxPathDays        = 20_000_000
)

// Check reports the first invalid option, with the valid choices.
func (o Options) Check() error {
	switch {
	case o.Route != Structural && o.Route != Spread && o.Route != CDS:
		return fmt.Errorf("unknown route %q: choose %s, %s or %s", o.Route, Structural, Spread, CDS)
	case o.Loadings != Fixed && o.Loadings != Moving:
		return fmt.Errorf("unknown loadings %q: choose %s or %s", o.Loadings, Fixed, Moving)
	case o.Paths < minPaths || o.Paths > maxPaths:
		return fmt.Errorf("paths is %d: it must lie between %d and %d", o.Paths, minPaths, maxPaths)
	case o.Horizon < 1 || o.Horizon > maxPathDays/o.Paths:
		return fmt.Errorf("horizon is %d: with %d paths it must lie between 1 and %d days",
			o.Horizon, o.Paths, maxPathDays/o.Paths)
	}
	for i, k := range o.K {
		if k < 1 {
			return fmt.Errorf("k is %d: it counts firms, so it must be 1 or more", k)
		}
		if slices.Contains(o.K[:i], k) {
			return fmt.Errorf("k lists %d twice", k)
		}
	}
	return nil
}

// wholeBundles is the number of paths, rounded up. The extra ones are simulated and then ignored.
func (o *Options) wholeBundles() int { return (o.Paths + lanes - 1) / lanes * lanes }
