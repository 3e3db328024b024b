// Package diagnostics tests a series for what a good model leaves out of its residuals: autocorrelation, clustered
// volatility, and departure from a law.
package diagnostics

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

// Test is a statistic with the probability of one at least as large under the null hypothesis.
type Test struct {
	Statistic float64 `json:"statistic"`
	PValue    float64 `json:"p_value"`
}

func chiSquare(statistic float64, degrees int) Test {
	return Test{Statistic: statistic, PValue: mathext.GammaIncRegComp(float64(degrees)/2, statistic/2)}
}

// centred returns x less its mean, scaled to a largest size of 1 so that its powers cannot overflow.
func centred(x []float64, least int) ([]float64, error) {
	if len(x) < least {
		return nil, fmt.Errorf("too little data: %d values, and the test needs at least %d", len(x), least)
	}
	mean := stat.Mean(x, nil)
	if math.IsNaN(mean) || math.IsInf(mean, 0) {
		return nil, errors.New("the series holds a value that is not a finite number")
	}
	size := max(floats.Max(x)-mean, mean-floats.Min(x))
	if size <= 1e-12*math.Abs(mean) {
		return nil, errors.New("the series is constant, so it cannot be tested")
	}
	deviations := make([]float64, len(x))
	for t, value := range x {
		deviations[t] = (value - mean) / size
	}
	return deviations, nil
}

func checkLags(lags int) error {
	if lags < 1 {
		return fmt.Errorf("the test needs at least one lag, not %d", lags)
	}
	return nil
}

// Squares returns the square of each value.
func Squares(x []float64) []float64 { return floats.MulTo(make([]float64, len(x)), x, x) }

// LjungBox tests that the first autocorrelations r[k] are zero: n (n+2) times the sum of r[k]^2/(n-k), against the
// chi-square law with lags degrees of freedom. None is taken off for fitted coefficients.
func LjungBox(x []float64, lags int) (Test, error) {
	deviations, err := centred(x, max(lags, 1)+2)
	if err := errors.Join(checkLags(lags), err); err != nil {
		return Test{}, err
	}
	n := len(x)
	variance := floats.Dot(deviations, deviations)
	var sum float64
	for k := 1; k <= lags; k++ {
		r := floats.Dot(deviations[k:], deviations[:n-k]) / variance
		sum += r * r / float64(n-k)
	}
	return chiSquare(float64(n)*float64(n+2)*sum, lags), nil
}

// ARCHLM is Engle's test that volatility does not cluster: (n - lags) R^2 from the regression of e^2 on a constant and
// its own lags, against the chi-square law with lags degrees of freedom. It does not subtract the mean of e.
func ARCHLM(e []float64, lags int) (Test, error) {
	squares, err := centred(Squares(e), 2*max(lags, 1)+2)
	if err := errors.Join(checkLags(lags), err); err != nil {
		return Test{}, err
	}
	response, err := centred(squares[lags:], 0)
	if err != nil {
		return Test{}, err
	}
	rows := len(response)
	design := mat.NewDense(rows, lags+1, nil)
	for t := range rows {
		row := design.RawRowView(t)
		row[copy(row, squares[t:t+lags])] = 1
	}
	var coefficients, fitted mat.VecDense
	if err := coefficients.SolveVec(design, mat.NewVecDense(rows, response)); err != nil {
		return Test{}, errors.New("the lagged squares repeat each other, so they cannot be tested")
	}
	fitted.MulVec(design, &coefficients)
	return chiSquare(float64(rows)*mat.Dot(&fitted, &fitted)/floats.Dot(response, response), lags), nil
}

// Normality is the Jarque-Bera test with the moments behind it.
type Normality struct {
	Test
	Skewness float64 `json:"skewness"`
	Kurtosis float64 `json:"kurtosis"` // 3 for the normal law
}

// JarqueBera tests for normality: n/6 (skewness^2 + (kurtosis - 3)^2/4), against the chi-square law with two degrees
// of freedom. Moments are divided by n.
func JarqueBera(x []float64) (Normality, error) {
	deviations, err := centred(x, 4)
	if err != nil {
		return Normality{}, err
	}
	n, squares := float64(len(x)), Squares(deviations)
	variance := floats.Sum(squares) / n
	skewness := floats.Dot(squares, deviations) / n / math.Pow(variance, 1.5)
	kurtosis := floats.Dot(squares, squares) / n / (variance * variance)
	return Normality{chiSquare(n/6*(skewness*skewness+(kurtosis-3)*(kurtosis-3)/4), 2), skewness, kurtosis}, nil
}
