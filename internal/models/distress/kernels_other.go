//go:build !amd64

package distress

// It is never called here, where vec.AVX2 is false.
var pathsAVX2 func(x []float64, offsets *uint64, common *float32, draws *uint64, stride int, own *float32,
	cells, recursion *float64, sums, variances *[4]float64, loading, perWidth float64)
