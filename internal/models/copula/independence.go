package copula

var independenceFamily = family{
	name:  Independence,
	build: func(_, _ float64) scorer { return independence{} },
}

// independence is C = u v.
type independence struct{}

func (independence) score(_, _ *margin) Score               { return Score{} }
func (independence) split(u, v prob) (below, above float64) { return u.p * v.p, u.p * v.q }
func (independence) h(_, v prob) prob                       { return v }
func (independence) hInv(_, p prob) prob                    { return p }
func (independence) tau() float64                           { return 0 }
func (independence) tails() (lower, upper float64)          { return 0, 0 }
