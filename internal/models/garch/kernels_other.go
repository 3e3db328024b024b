//go:build !amd64

package garch

// It is never called here, where vec.AVX2 is false.
var studentAVX2 func(h []float64, e, byVariance, byError *float64, sums *[3][4]float64, inverseK, weight float64)
