package copula

import (
	"cmp"
	"math"
	"slices"
)

// Ranks returns rank/(n+1) for each of n values, with the mean rank for ties. No value may be NaN.
func Ranks(x []float64) []float64 {
	order := ascending(x)
	ranks := make([]float64, len(x))
	eachRun(x, order, func(from, to int) {
		for _, i := range order[from:to] {
			ranks[i] = float64(from+to+1) / 2 / float64(len(x)+1)
		}
	})
	return ranks
}

// KendallTau returns Kendall's tau-b of two series of equal length without NaN, in n log n steps (Knight's method).
// A constant series is neither concordant nor discordant with any other, and gives 0.
func KendallTau(x, y []float64) float64 {
	// Replace y by its dense rank, then count inversions in the order of x with a Fenwick tree.
	level := make([]int32, len(y))
	var levels int32
	tiedY := 0
	byY := ascending(y)
	eachRun(y, byY, func(from, to int) {
		levels++
		tiedY += pairsAmong(to - from)
		for _, i := range byY[from:to] {
			level[i] = levels
		}
	})
	tree, seenAt := make([]int32, levels+1), make([]int32, levels+1)
	tiedX, balance := 0, 0
	byX := ascending(x)
	eachRun(x, byX, func(from, to int) {
		tiedX += pairsAmong(to - from)
		for _, i := range byX[from:to] {
			below := 0
			for k := level[i] - 1; k > 0; k &= k - 1 {
				below += int(tree[k])
			}
			balance += below - (from - below - int(seenAt[level[i]]))
		}
		for _, i := range byX[from:to] {
			seenAt[level[i]]++
			for k := level[i]; k <= levels; k += k & -k {
				tree[k]++
			}
		}
	})
	if balance == 0 {
		return 0
	}
	all := pairsAmong(len(x))
	return float64(balance) / math.Sqrt(float64(all-tiedX)*float64(all-tiedY))
}

func pairsAmong(n int) int { return n * (n - 1) / 2 }

// ascending returns the indices of x in the order of its values. It first deals them into n buckets of equal width,
// which for the nearly uniform values of a copula leaves almost nothing to sort.
func ascending(x []float64) []int32 {
	order := make([]int32, len(x))
	if len(x) == 0 {
		return order
	}
	lo := slices.Min(x)
	perWidth := float64(len(x)-1) / (slices.Max(x) - lo)
	bucket := func(value float64) int {
		if position := (value - lo) * perWidth; position < float64(len(x)) {
			return int(position)
		}
		return len(x) - 1
	}
	if !(perWidth > 0) || math.IsInf(perWidth, 0) {
		bucket = func(float64) int { return 0 }
	}
	next := make([]int32, len(x)+1)
	for _, value := range x {
		next[bucket(value)+1]++
	}
	for b := range x {
		next[b+1] += next[b]
	}
	for i, value := range x {
		b := bucket(value)
		order[next[b]] = int32(i)
		next[b]++
	}
	from := int32(0)
	for _, to := range next {
		if to-from > 1 {
			slices.SortFunc(order[from:to], func(i, j int32) int { return cmp.Compare(x[i], x[j]) })
		}
		from = to
	}
	return order
}

// eachRun calls visit for each stretch of order over which x is constant.
func eachRun(x []float64, order []int32, visit func(from, to int)) {
	from := 0
	for to := 1; to <= len(order); to++ {
		if to == len(order) || x[order[to]] != x[order[from]] {
			visit(from, to)
			from = to
		}
	}
}
