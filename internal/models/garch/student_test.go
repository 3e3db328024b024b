package garch

import (
	"math/rand/v2"
	"testing"

	"tailwatch/internal/models/vec"
)

func TestTheKernelEqualsItsPlainTwin(t *testing.T) {
	if !vec.AVX2() {
		t.Skip("this processor has no AVX2, and runs the twin alone")
	}
	random := rand.New(rand.NewPCG(4, 4))
	for days := lanes; days <= lanes*block; days += lanes {
		var h, e [lanes * block]float64
		for i := range h {
			h[i], e[i] = 1e-6+random.ExpFloat64(), random.NormFloat64()/random.Float64()
		}
		var got, want [2][lanes * block]float64
		var gotSums, wantSums studentSums
		studentAVX2(h[:days], &e[0], &got[0][0], &got[1][0], &gotSums, 0.3, 1.9)
		studentPlain(h[:days], e[:], want[0][:], want[1][:], &wantSums, 0.3, 1.9)
		if got != want || gotSums != wantSums {
			t.Fatalf("%d days: got %v and %v, want %v and %v", days, got, gotSums, want, wantSums)
		}
	}
}
