// Package coes measures how the distress of one party moves the losses of another: CoVaR, CoES, their deltas and MES,
// from the static and dynamic copulas of Gu, Zhang, Du and Huang (2022). docs/models/coes.md has the formulas.
//
// Everywhere the system's uniform comes first and the entity's second.
package coes

import (
	"fmt"
	"slices"

	"tailwatch/internal/models/copula"
)

// Name is the name of a copula model. Names lists them.
type Name string

const (
	// Default is the dynamic mixture of a Gumbel and a rotated Gumbel copula.
	Default Name = "dm-grg"
	// Auto fits every model and keeps the best.
	Auto Name = "auto"
)

// Spec says what to fit. The zero value is the default model.
type Spec struct {
	Copula    Name             `json:"copula,omitempty"`
	Criterion copula.Criterion `json:"criterion,omitempty"` // ranks the candidates
	Lag       bool             `json:"lag,omitempty"`       // a moving parameter also depends on its previous value
}

// Check reports an unknown choice, with the valid ones.
func (s Spec) Check() error {
	if s.Copula != "" && s.Copula != Auto {
		if _, err := findForm(s.Copula); err != nil {
			return err
		}
	}
	return s.Criterion.Check()
}

// component is a copula family at a rotation, with the parameters that it takes.
type component struct {
	family   copula.Family
	rotation int
	slots    []*slot
}

var (
	normal         = component{copula.Normal, 0, []*slot{&rhoSlot}}
	student        = component{copula.T, 0, []*slot{&rhoSlot, &nuSlot}}
	gumbel         = component{copula.Gumbel, 0, []*slot{&gumbelSlot}}
	clayton        = component{copula.Clayton, 0, []*slot{&claytonSlot}}
	rotatedGumbel  = component{copula.Gumbel, 180, []*slot{&rotatedGumbelSlot}}
	rotatedClayton = component{copula.Clayton, 180, []*slot{&rotatedClaytonSlot}}
	sjc            = component{copula.SJC, 0, []*slot{&upperTailSlot, &lowerTailSlot}}
)

// maxSlots is the largest number of parameters that a day's copula has.
const maxSlots = 3

// form is the structure of a model: one component, or a mixture of two.
type form struct {
	name       Name
	dynamic    bool
	components []component
	slots      []*slot // the components' parameters in order, then a mixture's weight
}

func static(name Name, components ...component) *form {
	f := &form{name: name, components: components}
	for _, c := range components {
		f.slots = append(f.slots, c.slots...)
	}
	if len(components) == 2 {
		f.slots = append(f.slots, &weightSlot)
	}
	return f
}

func dynamic(name Name, components ...component) *form {
	f := static(name, components...)
	f.dynamic = true
	return f
}

var forms = []*form{
	static("normal", normal),
	static("t", student),
	static("gumbel", gumbel),
	static("clayton", clayton),
	static("rotated-gumbel", rotatedGumbel),
	static("rotated-clayton", rotatedClayton),
	static("sjc", sjc),
	static("gc", gumbel, clayton),
	static("rgrc", rotatedGumbel, rotatedClayton),
	static("grg", gumbel, rotatedGumbel),
	static("crc", clayton, rotatedClayton),
	dynamic("dm-gc", gumbel, clayton),
	dynamic("dm-rgrc", rotatedGumbel, rotatedClayton),
	dynamic(Default, gumbel, rotatedGumbel),
	dynamic("dm-crc", clayton, rotatedClayton),
	dynamic("dynamic-normal", normal),
	dynamic("dynamic-t", student),
	dynamic("dynamic-rotated-gumbel", rotatedGumbel),
	dynamic("dynamic-sjc", sjc),
}

// Names lists the 19 models. Auto is not among them.
func Names() []Name {
	names := make([]Name, len(forms))
	for i, f := range forms {
		names[i] = f.name
	}
	return names
}

func findForm(name Name) (*form, error) {
	at := slices.IndexFunc(forms, func(f *form) bool { return f.name == name })
	if at < 0 {
		return nil, fmt.Errorf("unknown copula model %q: choose %s or one of %v", name, Auto, Names())
	}
	return forms[at], nil
}

// moves reports whether a parameter follows a recursion. The t copula's degrees of freedom never do.
func (f *form) moves(s *slot) bool { return f.dynamic && s != &nuSlot }

// copula builds the copula at one day's parameters.
func (f *form) copula(values [maxSlots]float64) (copula.Copula, error) {
	var parts []copula.Description
	rest := values[:]
	for _, c := range f.components {
		parts = append(parts, copula.Description{Family: c.family, Rotation: c.rotation, Parameters: rest[:len(c.slots)]})
		rest = rest[len(c.slots):]
	}
	if len(parts) == 1 {
		return copula.New(parts[0])
	}
	return copula.New(copula.Description{Family: copula.Mixture, Parameters: rest, Components: parts})
}
