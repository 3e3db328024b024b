package diagnostics

import "fmt"

// Serial holds the tests for serial dependence at one number of lags.
type Serial struct {
	Lags            int  `json:"lags"`
	LjungBox        Test `json:"ljung_box"`
	LjungBoxSquared Test `json:"ljung_box_squared"`
	ARCHLM          Test `json:"arch_lm"`
}

// Summary is the usual battery of tests on standardised residuals.
type Summary struct {
	Serial     []Serial  `json:"serial"`
	JarqueBera Normality `json:"jarque_bera"`
}

// Summarise runs every test, the serial ones at each of the given numbers of lags.
func Summarise(residuals []float64, lags ...int) (Summary, error) {
	normality, err := JarqueBera(residuals)
	if err != nil {
		return Summary{}, fmt.Errorf("normality test: %w", err)
	}
	summary := Summary{JarqueBera: normality}
	for _, lag := range lags {
		serial := Serial{Lags: lag}
		if serial.LjungBox, err = LjungBox(residuals, lag); err != nil {
			return Summary{}, fmt.Errorf("autocorrelation test: %w", err)
		}
		if serial.LjungBoxSquared, err = LjungBox(Squares(residuals), lag); err != nil {
			return Summary{}, fmt.Errorf("autocorrelation test of the squares: %w", err)
		}
		if serial.ARCHLM, err = ARCHLM(residuals, lag); err != nil {
			return Summary{}, fmt.Errorf("ARCH test: %w", err)
		}
		summary.Serial = append(summary.Serial, serial)
	}
	return summary, nil
}
