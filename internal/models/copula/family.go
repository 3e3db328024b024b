package copula

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Family names a parametric family of pair copulas.
type Family string

// The families. ParameterNames gives the order of each one's parameters.
const (
	Independence Family = "independence"
	Normal       Family = "normal"
	T            Family = "t"
	Clayton      Family = "clayton"
	Gumbel       Family = "gumbel"
	Frank        Family = "frank"
	Joe          Family = "joe"
	BB1          Family = "bb1"
	BB6          Family = "bb6"
	BB7          Family = "bb7"
	BB8          Family = "bb8"
	SJC          Family = "sjc"
	// Mixture has two components, and one parameter: the weight of the first.
	Mixture Family = "mixture"
)

// family describes one family to New and Fit.
type family struct {
	name      Family
	rotatable bool // it has only positive dependence, and its tails differ
	params    []parameter
	build     func(first, second float64) scorer
	start     func(tau float64) []float64 // rough parameters for a Kendall's tau
}

var families = []*family{
	&independenceFamily, &normalFamily, &studentFamily, &claytonFamily, &gumbelFamily, &frankFamily, &joeFamily,
	&bb1Family, &bb6Family, &bb7Family, &bb8Family, &sjcFamily,
}

// tiny stands for an open end at zero.
const tiny = 1e-12

type span struct{ lo, hi float64 }

type parameter struct {
	name    string
	valid   span    // what New accepts
	fitted  span    // where Fit searches
	scale   scale   // the scale of that search
	maxStep float64 // on that scale
}

type scale int

const (
	linearScale scale = iota
	logScale
	inverseScale
	atanhScale
)

// coordinate maps a parameter to the search's scale. It rises with the parameter.
func (s scale) coordinate(value float64) float64 {
	switch s {
	case logScale:
		return math.Log(value)
	case inverseScale:
		return -1 / value
	case atanhScale:
		return math.Atanh(value)
	}
	return value
}

// value inverts coordinate, and gives the derivative.
func (s scale) value(x float64) (value, slope float64) {
	switch s {
	case logScale:
		value = math.Exp(x)
		return value, value
	case inverseScale:
		return -1 / x, 1 / (x * x)
	case atanhScale:
		value = math.Tanh(x)
		return value, 1 - value*value
	}
	return x, 1
}

// lookup finds a parametric family, and checks that it has the rotation.
func lookup(name Family, rotation int) (*family, error) {
	at := slices.IndexFunc(families, func(f *family) bool { return f.name == name })
	if at < 0 {
		var names []Family
		for _, f := range families {
			names = append(names, f.name)
		}
		return nil, fmt.Errorf("unknown copula family %q: choose among %v", name, names)
	}
	f := families[at]
	if rotation != 0 && !f.rotatable {
		return nil, fmt.Errorf("the %s copula has no rotations", name)
	}
	if rotation < 0 || rotation > 270 || rotation%90 != 0 {
		return nil, fmt.Errorf("a rotation of %d degrees: choose 0, 90, 180 or 270", rotation)
	}
	return f, nil
}

// ParameterNames lists the family's parameters in order.
func (name Family) ParameterNames() []string {
	if name == Mixture {
		return []string{"weight"}
	}
	var names []string
	if f, err := lookup(name, 0); err == nil {
		for _, p := range f.params {
			names = append(names, p.name)
		}
	}
	return names
}

// Description is a copula in a form that can be stored.
type Description struct {
	Family     Family        `json:"family"`
	Rotation   int           `json:"rotation"` // degrees, counter-clockwise
	Parameters []float64     `json:"parameters,omitempty"`
	Components []Description `json:"components,omitempty"` // of a mixture
}

// New builds the copula that d describes.
func New(d Description) (Copula, error) { return d.build(false) }

// NewTabulated is New for a copula that will be evaluated a thousand times or more. For a t copula it spends about
// 0.25 ms on tables of the t law, which make the h-functions and their inverses several times faster and move them by
// less than 1e-8. Other families need no tables.
func NewTabulated(d Description) (Copula, error) { return d.build(true) }

func (d Description) build(tabulate bool) (Copula, error) {
	if d.Family == Mixture {
		return d.buildMixture(tabulate)
	}
	f, err := lookup(d.Family, d.Rotation)
	if err != nil {
		return nil, err
	}
	if len(d.Parameters) != len(f.params) {
		return nil, fmt.Errorf("the %s copula has the parameters %v, but %d are given",
			d.Family, d.Family.ParameterNames(), len(d.Parameters))
	}
	var values [2]float64
	for i, p := range f.params {
		values[i] = d.Parameters[i]
		if !(values[i] >= p.valid.lo && values[i] <= p.valid.hi) {
			return nil, fmt.Errorf("the %s copula's %s is %v, outside [%v, %v]",
				d.Family, p.name, values[i], p.valid.lo, p.valid.hi)
		}
	}
	built := f.build(values[0], values[1])
	switch c := built.(type) {
	case sjc:
		return c.copula(), nil
	case *student:
		if tabulate {
			c.marginal, c.conditional = newTabulatedT(c.nu), newTabulatedT(c.nu+1)
		}
	}
	return rotate(built.(kernel), d.Rotation), nil
}

func (d Description) buildMixture(tabulate bool) (Copula, error) {
	if len(d.Components) != 2 || len(d.Parameters) != 1 || d.Rotation != 0 {
		return nil, errors.New("a mixture has two components, one weight and no rotation of its own")
	}
	weight := d.Parameters[0]
	if !(weight > 0 && weight < 1) {
		return nil, fmt.Errorf("the mixture's weight is %v, not strictly between 0 and 1", weight)
	}
	first, err := d.Components[0].build(tabulate)
	if err != nil {
		return nil, err
	}
	second, err := d.Components[1].build(tabulate)
	if err != nil {
		return nil, err
	}
	return mixture{weight, first, second}, nil
}
