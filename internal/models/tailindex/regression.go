package tailindex

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// term gives observation i's negative log-likelihood and its two derivatives in the linear predictor. It is convex.
type term func(i int, predictor float64) (value, slope, curvature float64)

// regression is a convex likelihood in an intercept and covariates. It works on standardised covariates, so that
// their units do not matter.
type regression struct {
	term          term
	design        [][]float64 // by column, the ones first
	centre, scale []float64   // of each column
	predictor     []float64   // of each observation, at the latest coefficients
	slope, bend   []float64
	weighted      []float64
}

// estimate is a fitted regression, in the covariates' own units.
type estimate struct {
	coefficients, stdErrors, predictor []float64
	objective                          float64
}

// regress minimises the sum of n terms by Newton's method with step halving.
func regress(n int, covariates [][]float64, intercept float64, term term) (estimate, error) {
	r := regression{
		term: term, design: [][]float64{slices.Repeat([]float64{1}, n)}, centre: []float64{0}, scale: []float64{1},
		predictor: make([]float64, n), slope: make([]float64, n), bend: make([]float64, n), weighted: make([]float64, n),
	}
	for _, column := range covariates {
		if slices.Min(column) == slices.Max(column) {
			return estimate{}, errors.New("a covariate does not vary")
		}
		centre, scale := stat.MeanStdDev(column, nil)
		standard := make([]float64, n)
		for i, x := range column {
			standard[i] = (x - centre) / scale
		}
		r.design, r.centre, r.scale = append(r.design, standard), append(r.centre, centre), append(r.scale, scale)
	}
	k := len(r.design)
	theta, trial, step := make([]float64, k), make([]float64, k), make([]float64, k)
	theta[0] = intercept
	objective := r.evaluate(theta)
	var hessian mat.Cholesky
	for iteration := range 100 {
		if !r.newtonStep(step, &hessian) {
			if iteration == 0 {
				return estimate{}, errors.New("a covariate repeats what the others say")
			}
			break
		}
		if floats.Norm(step, math.Inf(1)) < 1e-11 {
			return r.report(theta, objective, &hessian)
		}
		for length := 1.0; length > 1e-12; length /= 2 {
			value := r.evaluate(floats.AddScaledTo(trial, theta, -length, step))
			if value <= objective+1e-13*(math.Abs(objective)+float64(n)) {
				theta, trial, objective = trial, theta, value
				break
			}
		}
	}
	return estimate{}, errors.New("the fit did not converge")
}

func (r *regression) evaluate(theta []float64) (objective float64) {
	clear(r.predictor)
	for j, column := range r.design {
		floats.AddScaled(r.predictor, theta[j], column)
	}
	for i, predictor := range r.predictor {
		var value float64
		value, r.slope[i], r.bend[i] = r.term(i, predictor)
		objective += value
	}
	return objective
}

// newtonStep factorises the Hessian at the latest coefficients and solves it for the gradient.
func (r *regression) newtonStep(step []float64, factor *mat.Cholesky) bool {
	k := len(step)
	hessian, gradient := mat.NewSymDense(k, nil), mat.NewVecDense(k, nil)
	for a, column := range r.design {
		gradient.SetVec(a, floats.Dot(column, r.slope))
		floats.MulTo(r.weighted, column, r.bend)
		for b := a; b < k; b++ {
			hessian.SetSym(a, b, floats.Dot(r.weighted, r.design[b]))
		}
	}
	return factor.Factorize(hessian) && factor.Cond() < 1e10 && factor.SolveVecTo(mat.NewVecDense(k, step), gradient) == nil
}

// report undoes the standardisation. Each coefficient is a linear form w'theta, with variance w' H^-1 w.
func (r *regression) report(theta []float64, objective float64, hessian *mat.Cholesky) (estimate, error) {
	e := estimate{objective: objective, predictor: r.predictor}
	var solved mat.VecDense
	for j := range theta {
		form := make([]float64, len(theta))
		if j == 0 {
			floats.Scale(-1, floats.DivTo(form, r.centre, r.scale))
		}
		form[j] = 1 / r.scale[j]
		vector := mat.NewVecDense(len(form), form)
		if err := hessian.SolveVecTo(&solved, vector); err != nil {
			return estimate{}, err
		}
		e.coefficients = append(e.coefficients, floats.Dot(form, theta))
		e.stdErrors = append(e.stdErrors, math.Sqrt(mat.Dot(vector, &solved)))
	}
	return e, nil
}
