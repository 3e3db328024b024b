package factor

import "math"

// MinLogLoading and MaxLogLoading bound every log loading. Two firms on the lower bound have a correlation of 0.002,
// and on the upper bound one of 0.993.
const (
	MinLogLoading = -3.0
	MaxLogLoading = 2.5
)

// The table is a bicubic B-spline over the log loading (rows) and the logit of the uniform (columns). It has two
// continuous derivatives, so the score, its first, gives a smooth likelihood.
const (
	tableLogit = 14
	// A cell needs four coefficients each way, and a coefficient five samples.
	splineExtra, sampleExtra = 3, 4
	// maxLogit clips uniforms to [1e-6, 1 - 1e-6].
	maxLogit = 13.815509557963773
)

// knot holds a quantile of X and the log density there, or a derivative or spline coefficient of the two.
type knot struct{ x, logDensity float64 }

type row []knot

// table gives the law of X = loading·Z + eps for any loading. It computes each row when first asked for it, so it is
// safe for concurrent use only after fill.
type table struct {
	shape
	resolution
	samples, rows []row
	ready         []bool // for each cell between two rows
}

func newTable(m *Model, r resolution) *table {
	cells := int((MaxLogLoading - MinLogLoading) * r.rowsPerUnit)
	return &table{
		shape: newShape(m.NuZ, m.NuEps, m.Skew), resolution: r, ready: make([]bool, cells),
		samples: make([]row, cells+splineExtra+sampleExtra), rows: make([]row, cells+splineExtra),
	}
}

func (t *table) fill() {
	for cell := range t.ready {
		t.prepare(cell)
	}
}

// coefficient turns five samples into the B-spline coefficient at the middle one. A spline's value at a knot is
// (1 + δ²/6) times its coefficients, with δ² the second difference; this applies 1 - δ²/6 + δ⁴/36.
func coefficient(a, b, c, d, e knot) knot {
	return knot{
		x:          1.5*c.x - (b.x+d.x)*(5.0/18) + (a.x+e.x)*(1.0/36),
		logDensity: 1.5*c.logDensity - (b.logDensity+d.logDensity)*(5.0/18) + (a.logDensity+e.logDensity)*(1.0/36),
	}
}

// prepare computes the four rows that a cell needs.
func (t *table) prepare(cell int) {
	for j := cell; j <= cell+splineExtra+sampleExtra; j++ {
		if t.samples[j] == nil {
			t.samples[j] = t.sample(MinLogLoading + float64(j-splineExtra)/t.rowsPerUnit)
		}
	}
	for j := cell; j <= cell+splineExtra; j++ {
		if t.rows[j] != nil {
			continue
		}
		t.rows[j] = make(row, len(t.samples[j]))
		for k := range t.rows[j] {
			s := t.samples[j:]
			t.rows[j][k] = coefficient(s[0][k], s[1][k], s[2][k], s[3][k], s[4][k])
		}
	}
	t.ready[cell] = true
}

// sample returns the spline coefficients along the logit, for one loading.
func (t *table) sample(logLoading float64) row {
	law, cell := t.marginal(math.Exp(logLoading), t.resolution), 0
	values := make([]knot, int(2*tableLogit*t.columnsPerUnit)+splineExtra+sampleExtra)
	for k := range values {
		values[k] = law.quantile(float64(k-splineExtra)/t.columnsPerUnit-tableLogit, &cell)
	}
	r := make(row, len(values)-sampleExtra)
	for k := range r {
		r[k] = coefficient(values[k], values[k+1], values[k+2], values[k+3], values[k+4])
	}
	return r
}

// basis returns the four B-spline weights at a fraction f of a cell.
func basis(f float64) (a, b, c, d float64) {
	g := 1 - f
	a, d = g*g*g*(1.0/6), f*f*f*(1.0/6)
	return a, 2.0/3 - f*f + 3*d, 2.0/3 - g*g + 3*a, d
}

// basisSlope returns the derivatives of basis.
func basisSlope(f float64) (a, b, c, d float64) {
	g := 1 - f
	return -0.5 * g * g, f * (1.5*f - 2), g * (2 - 1.5*g), 0.5 * f * f
}

// locate returns the four rows around a log loading, and its place between the middle two.
func (t *table) locate(logLoading float64) (rows *[4]row, fraction float64) {
	position := (logLoading - MinLogLoading) * t.rowsPerUnit
	cell := min(max(int(position), 0), len(t.ready)-1)
	if !t.ready[cell] {
		t.prepare(cell)
	}
	return (*[4]row)(t.rows[cell:]), position - float64(cell)
}

// quantile returns x = G⁻¹(u) and ln g(x) for the uniform with the given logit, and their derivatives with respect
// to the log loading at that fixed uniform.
func (t *table) quantile(logit, logLoading float64) (value, slope knot) {
	rows, fraction := t.locate(logLoading)
	position := (logit + tableLogit) * t.columnsPerUnit
	column := int(position)
	a, b, c, d := basis(position - float64(column))
	var along [4]knot
	for j, r := range rows {
		k := (*[4]knot)(r[column:])
		along[j] = k[0].blend(k[1], k[2], k[3], a, b, c, d)
	}
	a, b, c, d = basis(fraction)
	value = along[0].blend(along[1], along[2], along[3], a, b, c, d)
	a, b, c, d = basisSlope(fraction)
	slope = along[0].blend(along[1], along[2], along[3], a, b, c, d)
	return value, knot{slope.x * t.rowsPerUnit, slope.logDensity * t.rowsPerUnit}
}

func (k knot) blend(l, m, n knot, a, b, c, d float64) knot {
	return knot{a*k.x + b*l.x + (c*m.x + d*n.x), a*k.logDensity + b*l.logDensity + (c*m.logDensity + d*n.logDensity)}
}

// logit inverts quantile: it returns logit G(x), clipped like an observed uniform.
func (t *table) logit(x, logLoading float64) float64 {
	rows, fraction := t.locate(logLoading)
	wa, wb, wc, wd := basis(fraction)
	at := func(k int) float64 { return wa*rows[0][k].x + wb*rows[1][k].x + wc*rows[2][k].x + wd*rows[3][k].x }
	// Coefficient k+1 lies very near the value at the start of cell k: near enough to choose the cubic.
	cell := 0
	for span := len(rows[0]) - splineExtra; span > 1; span -= span / 2 {
		if next := cell + span/2; at(next+1) <= x {
			cell = next
		}
	}
	return t.invert(x, cell, at(cell), at(cell+1), at(cell+2), at(cell+3))
}

// logits replaces each x by its logit. The search for a cell starts from that of the one before.
func (t *table) logits(xs []float64, logLoading float64) {
	rows, fraction := t.locate(logLoading)
	wa, wb, wc, wd := basis(fraction)
	var space [256]float64
	at := space[:0]
	for k := range rows[0] {
		at = append(at, wa*rows[0][k].x+wb*rows[1][k].x+wc*rows[2][k].x+wd*rows[3][k].x)
	}
	cell := len(at) / 2
	for i, x := range xs {
		for cell > 0 && at[cell+1] > x {
			cell--
		}
		for cell < len(at)-splineExtra-1 && at[cell+2] <= x {
			cell++
		}
		xs[i] = t.invert(x, cell, at[cell], at[cell+1], at[cell+2], at[cell+3])
	}
}

// invert returns the logit at which a cell's cubic, with the coefficients p to s, is x.
func (t *table) invert(x float64, cell int, p, q, r, s float64) float64 {
	f := (x - q) / (r - q)
	if f >= 0 && f <= 1 {
		a, b, c, d := basis(f)
		miss := a*p + b*q + c*r + d*s - x
		a, b, c, d = basisSlope(f)
		f -= miss / (a*p + b*q + c*r + d*s)
	}
	return min(max((float64(cell)+f)/t.columnsPerUnit-tableLogit, -maxLogit), maxLogit)
}
