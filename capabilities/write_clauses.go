package capabilities

import (
	"slices"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/footprintlist"
)

// maxClauses is as many conditions as a reader takes in one footprint list.
const maxClauses = 16

// clausesOf writes a footprint as one list of an RFC dialect: conditions that must all
// hold, each a union of simple ones. It also returns the clients that this says, which lack
// any term that would make the list too long.
func clausesOf(s footprint.Set) (clauses []footprint.Set, said footprint.Set) {
	if s.IsGlobal() {
		return nil, s
	}
	// The terms of one condition need no multiplying out.
	simple := s.Select(func(t footprint.Term) bool { return t.Conditions() == 1 })
	clauses = []footprint.Set{simple}
	tried := 0
	said = s.Select(func(t footprint.Term) bool {
		if t.Conditions() == 1 {
			return true
		}
		if tried++; tried > maxClauses*maxClauses {
			return false
		}
		with := distribute(clauses, conditionsOf(t))
		if isReadable(with) {
			clauses = with
			return true
		}
		return false
	})
	return clauses, said
}

// isReadable reports whether a list is within the limits that fci itself reads by.
func isReadable(clauses []footprint.Set) bool {
	terms := 1
	for _, clause := range clauses {
		terms = min(terms*len(clause.Terms()), 1<<20)
	}
	return len(clauses) <= maxClauses && terms <= 1<<12
}

// distribute returns the clauses of "all of clauses, or all of conditions".
func distribute(clauses, conditions []footprint.Set) (result []footprint.Set) {
	for _, clause := range clauses {
		for _, condition := range conditions {
			either := footprint.Union(clause, condition)
			// A clause that has all the clients of another adds nothing.
			if !either.IsGlobal() && !slices.ContainsFunc(result, either.Covers) {
				result = slices.DeleteFunc(result, func(wider footprint.Set) bool { return wider.Covers(either) })
				result = append(result, either)
			}
		}
	}
	return result
}

// conditionsOf takes a term apart.
func conditionsOf(t footprint.Term) []footprint.Set {
	builders := make([]footprint.Builder, 3+len(t.Opaque()))
	for p := range t.Prefixes() {
		builders[0].AddPrefix(p)
	}
	for _, n := range t.ASNs() {
		builders[1].AddASN(n)
	}
	for _, code := range append(t.Countries(), t.Subdivisions()...) {
		_ = builders[2].Add(code) // It comes from a set.
	}
	for i, o := range t.Opaque() {
		builders[3+i].AddOpaque(o)
	}
	var conditions []footprint.Set
	for i := range builders {
		if condition := builders[i].Set(); !condition.IsEmpty() {
			conditions = append(conditions, condition)
		}
	}
	return conditions
}

// wholeFootprint writes the entries of one list that says all of s.
func (w *writer) wholeFootprint(s footprint.Set) {
	if !w.narrows {
		w.conditions(bothFamilies, s.Terms()...)
		return
	}
	clauses, _ := clausesOf(s)
	plain := map[string]bool{}
	for _, clause := range clauses {
		// Two plain entries of one type would be read by some as alternatives.
		if typ, single := soleType(clause); single && !plain[typ] {
			plain[typ] = true
			w.conditions(bothFamilies, clause.Terms()...)
			continue
		}
		w.openEntry("footprintunion")
		w.raw("[")
		w.conditions(bothFamilies, clause.Terms()...)
		w.raw("]}")
	}
}

// soleType names the type of a clause, and reports whether one entry can hold it.
func soleType(clause footprint.Set) (typ string, single bool) {
	t := clause.Terms()[0]
	switch {
	case t.ASNs() != nil:
		typ = footprintlist.ASN
	case t.Countries() != nil:
		typ = footprintlist.CountryCode
	case t.Subdivisions() != nil:
		typ = footprintlist.SubdivisionCode
	case t.Opaque() != nil:
		typ = t.Opaque()[0].Type
	}
	return typ, len(clause.Terms()) == 1 && len(familiesOf(t)) == 1
}
