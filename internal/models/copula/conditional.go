package copula

import (
	"math"

	"tailwatch/internal/models/vec"
)

// Conditional is the law of one variable of a copula given the other, for many arguments at once. Its results are
// clipped. They agree with the copula's H and HInv methods but for rounding, and none depends on its neighbours.
type Conditional struct {
	copula Copula
	givenV bool
}

// GivenU returns the law of V given U.
func GivenU(c Copula) Conditional { return Conditional{c, false} }

// GivenV returns the law of U given V.
func GivenV(c Copula) Conditional { return Conditional{c, true} }

// CDFs sets out[i] to the probability of at most x[i], given given[i].
func (c Conditional) CDFs(out, given, x []float64) {
	if c.byRuns(out, given, x, inside, runKernel.hRun) {
		return
	}
	for i := range out {
		if c.givenV {
			out[i] = Clip(c.copula.H2(x[i], given[i]))
		} else {
			out[i] = Clip(c.copula.H1(given[i], x[i]))
		}
	}
}

// Quantiles inverts CDFs.
func (c Conditional) Quantiles(out, given, p []float64) {
	if c.byRuns(out, given, p, clipped, runKernel.hInvRun) {
		return
	}
	for i := range out {
		if c.givenV {
			out[i] = c.copula.HInv2(p[i], given[i])
		} else {
			out[i] = c.copula.HInv1(given[i], p[i])
		}
	}
}

// runKernel is a kernel with versions of h and hInv for whole runs, which put the result in their second argument and
// may overwrite the first.
type runKernel interface {
	hRun(u, v *probs)
	hInvRun(u, p *probs)
}

// byRuns reports false if the copula has no runKernel. A last, short run repeats its last arguments.
func (c Conditional) byRuns(out, given, x []float64, admit func(float64) prob, f func(k runKernel, u, v *probs)) bool {
	rotated, _ := c.copula.(pair)
	k, can := rotated.kernel.(runKernel)
	if !can {
		return false
	}
	if c.givenV {
		rotated = rotated.transposed()
	}
	u, v := new(probs), new(probs)
	for from := 0; from < len(out); from += MaxRun {
		for i := range u {
			at := min(from+i, len(out)-1)
			u[i], v[i] = admit(given[at]).flip(rotated.flipU), admit(x[at]).flip(rotated.flipV)
		}
		f(k, u, v)
		for i := range min(MaxRun, len(out)-from) {
			out[from+i] = Clip(v[i].flip(rotated.flipV).p)
		}
	}
	return true
}

// probs holds the probabilities of a run. Its methods, and those of column, are the functions of numeric.go for all of
// them, in place.
type probs [MaxRun]prob

func (u *probs) logs() (logs column) {
	for i := range u {
		logs[i] = u[i].p
	}
	logs.log()
	for i := range u {
		logs[i] += 1 - u[i].p - u[i].q // near 1, the digits that only the complement has
	}
	return logs
}

func (u *probs) flip() *probs {
	for i := range u {
		u[i] = u[i].flip(true)
	}
	return u
}

func (u *probs) setLogs(x *column) *probs {
	p := *x
	p.exp()
	for i := range u {
		u[i] = fromLogAndExp(x[i], p[i])
	}
	return u
}

func (x *column) exp() *column   { vec.Exp(x[:]); return x }
func (x *column) expm1() *column { vec.Expm1(x[:]); return x }
func (x *column) log() *column   { vec.Log(x[:]); return x }
func (x *column) log1p() *column { vec.Log1p(x[:]); return x }

func (x *column) scale(factor float64) *column {
	for i := range x {
		x[i] *= factor
	}
	return x
}

func (x *column) times(y *column) *column {
	for i := range x {
		x[i] *= y[i]
	}
	return x
}

// add adds a multiple of y.
func (x *column) add(factor float64, y *column) *column {
	for i := range x {
		x[i] += factor * y[i]
	}
	return x
}

func (x *column) softplus() *column {
	var rest column
	for i := range x {
		size := math.Abs(x[i])
		x[i], rest[i] = (x[i]+size)/2, -size
	}
	return x.add(1, rest.exp().log1p())
}

func (x *column) logExpm1() *column {
	rest := *x
	return x.add(1, rest.scale(-1).expm1().scale(-1).log())
}

// solveRising replaces each x, which bounds its root from above, by that root. A root that is found stays as it is while
// the search for the others goes on.
func (x *column) solveRising(f func(x, value, slope *column)) {
	var value, slope, lo column
	var found [MaxRun]bool
	hi, left := *x, MaxRun
	for round := 0; left > 0 && round < maxNewtonSteps; round++ {
		f(x, &value, &slope)
		for i := range x {
			if found[i] {
				continue
			}
			if x[i], lo[i], hi[i], found[i] = newtonStep(x[i], lo[i], hi[i], value[i], slope[i]); found[i] {
				left--
			}
		}
	}
}
