package garch

import "tailwatch/internal/models/vec"

// lanes is how many days are taken side by side.
const lanes = 4

// studentSums holds, for each lane, the product of h, the product of d/h and the sum of w.
type studentSums = [3][lanes]float64

// studentT is the default law, so it has a loop of its own with one division a day and no square root. With
// d = h + e^2/(nu-2), a day adds ln f(0) - ln(h)/2 - (nu+1)/2 ln(d/h), and w = (nu+1) e^2/((nu-2) d) is its weighted square.
func (l *likelihood) studentT(nu float64) score {
	inverseK, weight := 1/(nu-2), (nu+1)/(nu-2)
	var sumW float64
	var sums studentSums
	logs := l.logs[:0]
	for from := 0; from < len(l.h); from += lanes * block {
		h := l.h[from:min(from+lanes*block, len(l.h))]
		if vec.AVX2() && len(h)%lanes == 0 {
			studentAVX2(h, &l.e[from], &l.byVariance[from], &l.byError[from], &sums, inverseK, weight)
		} else {
			studentPlain(h, l.e[from:], l.byVariance[from:], l.byError[from:], &sums, inverseK, weight)
		}
		for lane := range lanes {
			logs, sumW = append(logs, sums[0][lane], sums[1][lane]), sumW+sums[2][lane]
		}
	}
	l.logs = logs
	vec.Log(logs)
	var logH, logRatio float64
	for i := 1; i < len(logs); i += 2 {
		logH, logRatio = logH+logs[i-1], logRatio+logs[i]
	}
	n := float64(len(l.h))
	logPeak, peakByNu := tPeak(nu)
	return score{
		logLik: n*logPeak - (logH+(nu+1)*logRatio)/2,
		byNu:   n*peakByNu + (sumW*inverseK-logRatio)/2,
	}
}

// studentPlain gives the same bits as the AVX2 kernel: converting each product forbids the compiler to fuse it with a sum.
func studentPlain(hs, es, byVariance, byError []float64, sums *studentSums, inverseK, weight float64) {
	for lane := range lanes {
		productH, productD, sumW := 1.0, 1.0, 0.0
		for t := lane; t < len(hs); t += lanes {
			h, e := hs[t], es[t]
			d := h + float64(e*e*inverseK)
			inverseBoth := 1 / (h * d)
			pull := weight * e * h * inverseBoth
			w := float64(pull * e)
			byVariance[t], byError[t] = (w-1)*d*inverseBoth/2, -pull
			productH, productD, sumW = productH*h, productD*d, sumW+w
		}
		sums[0][lane], sums[1][lane], sums[2][lane] = productH, productD/productH, sumW
	}
}
