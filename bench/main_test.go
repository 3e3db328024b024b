//go:build unix

package main

import (
	"io"
	"strings"
	"testing"
)

func TestWrongArgumentsAreExplained(t *testing.T) {
	for args, want := range map[string]string{
		"-jobs garch,vines":                  `unknown job "vines": choose among replay,`,
		"vine":                               "choose jobs with -jobs",
		"-jobs factor -monitor ./no-monitor": "run make build",
	} {
		if err := run(t.Context(), strings.Fields(args), io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", args, err)
		}
	}
}

func TestAbsentDataAndPeersAreNamed(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	var out strings.Builder
	if err := run(t.Context(), []string{"-jobs", "garch", "-data", t.TempDir()}, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"is absent: using simulated data", "log-likelihood -", "| fGarch |  | not installed"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}
