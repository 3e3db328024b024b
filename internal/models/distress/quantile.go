package distress

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// exactCount is how many values a RunningQuantile is exact for: a century with no day off.
const exactCount = 36_600

// RunningQuantile is an upper quantile of all the values seen so far. It keeps only the largest of them: 368 at the
// 99% level. Beyond 36,600 values it gives the smallest that it kept, which is too high by a slowly growing margin.
type RunningQuantile struct {
	Level   float64   `json:"level"`
	Count   int       `json:"count"`
	Largest []float64 `json:"largest"` // descending
}

// NewRunningQuantile starts a quantile at a level from 0.9 to 1, with the values of a warm-up period, if any.
func NewRunningQuantile(level float64, warmUp []float64) (RunningQuantile, error) {
	if !(level >= 0.9 && level <= 1) {
		return RunningQuantile{}, fmt.Errorf("the quantile's level is %g: it must lie between 0.9 and 1", level)
	}
	q := RunningQuantile{Level: level}
	for _, value := range warmUp {
		q = q.With(value)
	}
	return q, nil
}

// With returns the quantile after one more value, and leaves q and its copies as they are. A value that is not
// finite is no observation.
func (q RunningQuantile) With(value float64) RunningQuantile {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return q
	}
	q.Count++
	capacity := int((1-q.Level)*exactCount) + 2
	at, _ := slices.BinarySearchFunc(q.Largest, value, func(a, b float64) int { return cmp.Compare(b, a) })
	if at < capacity {
		q.Largest = slices.Concat(q.Largest[:at], []float64{value}, q.Largest[at:min(len(q.Largest), capacity-1)])
	}
	return q
}

// Value interpolates between order statistics, as R and NumPy do by default. It reports false before the first value.
func (q RunningQuantile) Value() (float64, bool) {
	if len(q.Largest) == 0 {
		return 0, false
	}
	last := len(q.Largest) - 1
	rank := max((1-q.Level)*float64(q.Count-1), 0) // from the top
	if rank >= float64(last) {
		return q.Largest[last], true
	}
	above := int(rank)
	return q.Largest[above] + (rank-float64(above))*(q.Largest[above+1]-q.Largest[above]), true
}
