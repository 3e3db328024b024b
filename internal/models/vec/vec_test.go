package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var functions = []struct {
	name             string
	whole            func([]float64)
	plain, reference func(float64) float64
}{
	{"Exp", Exp, exp, math.Exp}, {"Expm1", Expm1, expm1, math.Expm1}, {"Log", Log, log, math.Log}, {"Log1p", Log1p, log1p, math.Log1p},
}

// arguments has long runs of each kind, so that the kernels take them, and extremes at every place in a group.
func arguments() (x []float64) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, draw := range []func() float64{
		random.Float64, random.NormFloat64,
		func() float64 { return 1500*random.Float64() - 750 },
		func() float64 { return 1 + 1e-6*random.NormFloat64() },
		func() float64 { return math.Pow(10, -20*random.Float64()) * (random.Float64() - 0.5) },
		func() float64 { return math.Float64frombits(random.Uint64() >> 1) },
	} {
		for range 50_000 {
			x = append(x, draw())
		}
	}
	for _, extreme := range []float64{
		0, 1, -1, 700, -700, 709.7, -745, 5e-324, 0x1p-1022, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN(),
	} {
		for range 4 {
			x = append(x, extreme, 0.1, 0.2, 0.3, 0.4)
		}
	}
	return append(x, 0.5, 0.6, 0.7)
}

func TestSlicesEqualThePlainTwinsAndFollowPackageMath(t *testing.T) {
	x := arguments()
	for _, f := range functions {
		results := slices.Clone(x)
		f.whole(results)
		for i, got := range results {
			if twin := f.plain(x[i]); math.Float64bits(got) != math.Float64bits(twin) {
				t.Fatalf("%s(%v) = %v, but its twin gives %v", f.name, x[i], got, twin)
			}
			want := f.reference(x[i])
			unit := math.Nextafter(math.Abs(want), math.Inf(1)) - math.Abs(want)
			if bothNaN := math.IsNaN(got) && math.IsNaN(want); got != want && !bothNaN && !(math.Abs(got-want) <= 4*unit) {
				t.Fatalf("%s(%v) = %v, want %v", f.name, x[i], got, want)
			}
		}
	}
}

func TestNothingBeyondTheSliceChanges(t *testing.T) {
	for _, f := range functions {
		for n := range 10 {
			x := slices.Repeat([]float64{2}, 12)
			f.whole(x[1 : 1+n])
			if x[0] != 2 || slices.Index(x[1:], 2) != n {
				t.Errorf("%s of %d numbers: %v", f.name, n, x)
			}
		}
	}
}

func BenchmarkThousand(b *testing.B) {
	source, x := arguments()[:1000], make([]float64, 1000)
	for _, f := range functions {
		b.Run(f.name, func(b *testing.B) {
			for b.Loop() {
				copy(x, source)
				f.whole(x)
			}
		})
		b.Run("math."+f.name, func(b *testing.B) {
			for b.Loop() {
				for i, value := range source {
					x[i] = f.reference(value)
				}
			}
		})
	}
}
