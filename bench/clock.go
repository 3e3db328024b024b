//go:build unix

package main

import (
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"time"
)

// cost is what some work took, in seconds. The CPU time covers all threads, the garbage collector's too.
type cost struct{ wall, cpu float64 }

func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only on wrong arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

// stopwatch returns a function that tells the cost since this call.
func stopwatch() func() cost {
	wall, cpu := time.Now(), cpuSeconds()
	return func() cost { return cost{time.Since(wall).Seconds(), cpuSeconds() - cpu} }
}

// onOneThread returns the CPU seconds of one call of work: the median of five rounds, each at least 0.2 s long.
func onOneThread(work func() error) (float64, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	rounds := make([]float64, 5)
	for i := range rounds {
		elapsed, calls := stopwatch(), 0.0
		for ; calls == 0 || elapsed().cpu < 0.2; calls++ {
			if err := work(); err != nil {
				return 0, err
			}
		}
		rounds[i] = elapsed().cpu / calls
	}
	slices.Sort(rounds)
	return rounds[len(rounds)/2], nil
}

func duration(seconds float64) string {
	switch {
	case seconds >= 10:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds >= 1:
		return fmt.Sprintf("%.1f s", seconds)
	case seconds >= 0.01:
		return fmt.Sprintf("%.0f ms", 1000*seconds)
	}
	return fmt.Sprintf("%.2g ms", 1000*seconds)
}

func times(ratio float64) string {
	if ratio >= 20 {
		return fmt.Sprintf("%.0fx", ratio)
	}
	return fmt.Sprintf("%.1fx", ratio)
}
