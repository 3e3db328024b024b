//go:build !amd64

package factor

// These are never called here, where vec.AVX2 is false.
var productsAVX2, pullsAVX2 func(terms *float64, count int, z []float64, byNode *float64)
