package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// curvature is the BFGS estimate H of the inverse Hessian.
type curvature struct {
	n       int
	inverse []float64 // n x n, by rows
	guessed bool      // H has an arbitrary scale, which the next update replaces

	move, change, product, multipliers, factor []float64
	heldAt                                     []int
}

func newCurvature(n int) *curvature {
	return &curvature{
		n: n, inverse: make([]float64, n*n),
		move: make([]float64, n), change: make([]float64, n), product: make([]float64, n),
		multipliers: make([]float64, n), heldAt: make([]int, 0, n),
	}
}

func (c *curvature) row(i int) []float64 { return c.inverse[i*c.n : (i+1)*c.n] }

func (c *curvature) reset() {
	clear(c.inverse)
	c.guessed = false
}

func (c *curvature) setDiagonal(i int, secondDerivative float64) { c.row(i)[i] = 1 / secondDerivative }

// newtonStep minimises the quadratic model with the held parameters A fixed: step = -H g + H[:,A] m, where the
// multipliers m solve H[A,A] m = (H g)[A]. It reports false if H is no longer positive definite.
func (c *curvature) newtonStep(step, grad []float64, held []bool) bool {
	clear(step)
	c.heldAt = c.heldAt[:0]
	for i, g := range grad {
		if held[i] {
			c.heldAt = append(c.heldAt, i)
		} else {
			floats.AddScaled(step, -g, c.row(i))
		}
	}
	k := len(c.heldAt)
	c.factor = c.factor[:0]
	for a, i := range c.heldAt {
		c.multipliers[a] = -step[i]
		for _, j := range c.heldAt {
			c.factor = append(c.factor, c.row(i)[j])
		}
	}
	if !cholesky(c.factor, k) {
		return false
	}
	solveCholesky(c.factor, c.multipliers[:k])
	for a, i := range c.heldAt {
		floats.AddScaled(step, c.multipliers[a], c.row(i))
	}
	for _, i := range c.heldAt {
		step[i] = 0
	}
	return true
}

// update applies the BFGS formula to a step, unless the step shows no positive curvature. Held parameters are left
// out: their gradients say nothing of the face of the box on which the search moves.
func (c *curvature) update(from, to point, held []bool) {
	floats.SubTo(c.move, to.x, from.x)
	floats.SubTo(c.change, to.grad, from.grad)
	for i := range held {
		if held[i] {
			c.change[i] = 0
		}
	}
	bend := floats.Dot(c.move, c.change)
	if !(bend > 1e-10*math.Abs(floats.Dot(c.move, from.grad))) {
		return
	}
	for i := range c.n {
		c.product[i] = floats.Dot(c.row(i), c.change)
	}
	if c.guessed {
		scale := bend / floats.Dot(c.change, c.product)
		floats.Scale(scale, c.inverse)
		floats.Scale(scale, c.product)
		c.guessed = false
	}
	weight := 1 + floats.Dot(c.change, c.product)/bend
	for i, move := range c.move {
		floats.AddScaled(c.row(i), (weight*move-c.product[i])/bend, c.move)
		floats.AddScaled(c.row(i), -move/bend, c.product)
	}
}

// cholesky overwrites the lower triangle of the n x n matrix a with its Cholesky factor, and reports whether a is
// positive definite. Unlike gonum's, it allocates nothing and takes matrices of any scaling.
func cholesky(a []float64, n int) bool {
	for i := range n {
		row := a[i*n:]
		for j := range i {
			row[j] = (row[j] - floats.Dot(row[:j], a[j*n:j*n+j])) / a[j*n+j]
		}
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 1e-14*row[i]) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// solveCholesky overwrites b with the solution of L L' x = b.
func solveCholesky(factor, b []float64) {
	n := len(b)
	for i := range n {
		b[i] = (b[i] - floats.Dot(factor[i*n:i*n+i], b[:i])) / factor[i*n+i]
	}
	for i := n - 1; i >= 0; i-- {
		b[i] /= factor[i*n+i]
		floats.AddScaled(b[:i], -b[i], factor[i*n:i*n+i])
	}
}
