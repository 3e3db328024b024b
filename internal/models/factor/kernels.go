package factor

import "tailwatch/internal/models/vec"

// The two loops over every firm and node have twins in AVX2 that give the same bits: converting each product forbids
// the compiler to fuse it with a sum. The nodes come in fours.

// multiplyKernels multiplies each node's product by 1 + e² for each term, with e = x - loading·z.
func multiplyKernels(terms []term, z, products []float64) {
	if vec.AVX2() {
		productsAVX2(&terms[0].x, len(terms), z, &products[:len(z)][0])
	} else {
		productsPlain(terms, z, products)
	}
}

func productsPlain(terms []term, z, products []float64) {
	products = products[:len(z)]
	for _, t := range terms {
		for k, at := range z {
			e := t.x - float64(t.loading*at)
			products[k] *= float64(e*e) + 1
		}
	}
}

// setPulls sets each term's pull to the weighted sum of e (xSlope - loading·z)/(1 + e²).
func setPulls(terms []term, z, weight []float64) {
	if vec.AVX2() {
		pullsAVX2(&terms[0].x, len(terms), z, &weight[:len(z)][0])
	} else {
		pullsPlain(terms, z, weight)
	}
}

func pullsPlain(terms []term, z, weight []float64) {
	weight = weight[:len(z)]
	for i, t := range terms {
		var sums [4]float64
		for k, at := range z {
			a := float64(t.loading * at)
			e := t.x - a
			sums[k%4] += e * weight[k] * (t.xSlope - a) / (float64(e*e) + 1)
		}
		terms[i].pull = (sums[0] + sums[2]) + (sums[1] + sums[3])
	}
}
