//go:build !amd64

package vec

const hasKernels = false

func expAVX2([]float64) int   { return 0 }
func expm1AVX2([]float64) int { return 0 }
func logAVX2([]float64) int   { return 0 }
func log1pAVX2([]float64) int { return 0 }
