//go:build unix

package main

import (
	"context"
	_ "embed"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// peer is another program that does one of our jobs. Its script reads a CSV file, and prints a CSV row for each
// method: a name, CPU seconds and the optimum.
type peer struct {
	name, debianPackage, interpreter, script string
}

// notInstalled is the exit status of a script whose library is absent.
const notInstalled = 3

var (
	//go:embed fgarch.R
	fGarchScript string
	//go:embed highs.py
	highsScript string

	fGarch = peer{"fGarch", "r-cran-fgarch", "Rscript", fGarchScript}
	highs  = peer{"HiGHS", "python3-scipy", "/usr/bin/python3", highsScript}
)

// compare runs the peer on the columns, and lists its results under ours.
func (s *session) compare(ctx context.Context, p peer, columns [][]float64, ours float64, describe func(float64) string) error {
	input, err := s.writeColumns("input.csv", columns)
	script := filepath.Join(s.scratch, "script")
	if err := errors.Join(err, os.WriteFile(script, []byte(p.script), 0o644)); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, p.interpreter, script, input)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"), s.log
	output, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, os.ErrNotExist) || cmd.ProcessState.ExitCode() == notInstalled {
		s.models.add("", p.name, "", "not installed (Debian: "+p.debianPackage+")", "")
		return nil
	}
	if err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	reader := csv.NewReader(strings.NewReader(string(output)))
	reader.FieldsPerRecord = 3
	rows, err := reader.ReadAll()
	if err != nil {
		return fmt.Errorf("%s printed %q: %w", p.name, output, err)
	}
	for _, row := range rows {
		seconds, badTime := strconv.ParseFloat(row[1], 64)
		optimum, badOptimum := strconv.ParseFloat(row[2], 64)
		if err := errors.Join(badTime, badOptimum); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		s.models.add("", row[0], duration(seconds), describe(optimum), times(seconds/ours))
	}
	return nil
}
