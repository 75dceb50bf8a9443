package footprint

import (
	"iter"
	"slices"

	"github.com/cdni-fci/fci/internal/ipset"
)

// Union returns the clients that are in any of sets.
func Union(sets ...Set) Set {
	var terms []Term
	var only Set
	for _, s := range sets {
		if s.IsGlobal() {
			return s
		}
		if !s.IsEmpty() {
			terms, only = append(terms, s.terms...), s
		}
	}
	if len(terms) == len(only.terms) {
		return only
	}
	return canonical(terms)
}

// Intersect returns the clients that are in both s and t. Conditions on
// different attributes narrow each other: AS64496 with fr is one term.
func (s Set) Intersect(t Set) Set {
	if s.IsGlobal() {
		return t
	}
	if t.IsGlobal() {
		return s
	}
	var terms []Term
	for a, b := range pairs(s.terms, t.terms) {
		if both, ok := a.intersect(b); ok {
			terms = append(terms, both)
		}
	}
	return canonical(terms)
}

// Overlaps reports whether s and t provably share a client. An AS number and a
// country do not: no client need have both.
func (s Set) Overlaps(t Set) bool {
	for a, b := range pairs(s.terms, t.terms) {
		if both, ok := a.intersect(b); ok && both.Conditions() == max(a.Conditions(), b.Conditions()) {
			return true
		}
	}
	return false
}

// Covers reports whether every client of t is provably in s.
func (s Set) Covers(t Set) bool { return t.Subtract(s).IsEmpty() }

// Subtract returns what s has beyond t. Terms cannot say "except", so a term
// that t covers in part loses the addresses it names and otherwise stays whole:
// fr without AS64496 is still fr, and everywhere without a prefix still everywhere.
func (s Set) Subtract(t Set) Set {
	if s.IsEmpty() || t.IsEmpty() {
		return s
	}
	if s.Equal(t) {
		return Set{}
	}
	r := newReducer(slices.Concat(s.terms, t.terms), ipset.Set.Beyond)
	known := r.reduce(t.terms, nil)
	r.beyond = func(addrs ipset.Set, known []ipset.Set) ipset.Set {
		if addrs.IsAll() {
			return addrs.Beyond(known)
		}
		for _, k := range known {
			addrs = addrs.Subtract(k)
		}
		return addrs
	}
	rest := r.reduce(s.terms, []*node{known})
	if r.exhausted() {
		return s
	}
	return canonical(rest.terms)
}

// Cut returns the part of s that may concern the clients described by filter,
// a union of single conditions. Each kind of condition that filter names
// (address, AS number, place) is cut to the overlap; other kinds are left, since
// they may still match. The result is never more than s.
func (s Set) Cut(filter Set) Set {
	var addresses, asns, places []Term
	for _, f := range filter.terms {
		switch {
		case f.Conditions() != 1:
		case f.HasPrefixes():
			addresses = append(addresses, f)
		case f.values(byASN) != nil:
			asns = append(asns, f)
		case f.hasPlace():
			places = append(places, f)
		}
	}
	terms := cut(s.terms, Term.HasPrefixes, addresses)
	terms = cut(terms, func(t Term) bool { return t.values(byASN) != nil }, asns)
	return canonical(cut(terms, Term.hasPlace, places))
}

func cut(terms []Term, concerned func(Term) bool, to []Term) []Term {
	var kept []Term
	for _, t := range terms {
		if len(to) == 0 || !concerned(t) {
			kept = append(kept, t)
			continue
		}
		for _, limit := range to {
			if both, ok := t.intersect(limit); ok {
				kept = append(kept, both)
			}
		}
	}
	return kept
}

func (t Term) hasPlace() bool { return t.values(byCountry) != nil || t.values(bySubdivision) != nil }

// pairs yields the pairs of terms that may intersect. It skips those with
// different AS numbers, which keeps a term per network from being quadratic.
func pairs(left, right []Term) iter.Seq2[Term, Term] {
	return func(yield func(Term, Term) bool) {
		var every, anyASN []int
		withASN := map[string][]int{}
		for i, t := range right {
			if every = append(every, i); t.values(byASN) == nil {
				anyASN = append(anyASN, i)
			}
			for _, v := range t.values(byASN) {
				withASN[v] = append(withASN[v], i)
			}
		}
		for _, a := range left {
			partners := every
			if asns := a.values(byASN); asns != nil {
				partners = slices.Clone(anyASN)
				for _, v := range asns {
					partners = append(partners, withASN[v]...)
				}
				slices.Sort(partners)
				partners = slices.Compact(partners)
			}
			for _, i := range partners {
				if !yield(a, right[i]) {
					return
				}
			}
		}
	}
}

// intersect joins the conditions of t and u, and reports whether they can hold
// together.
func (t Term) intersect(u Term) (Term, bool) {
	lists := slices.Concat(t.lists, u.lists)
	slices.SortStableFunc(lists, func(a, b condition) int { return a.compare(b.attribute) })
	var both Term
	for _, c := range lists {
		last := len(both.lists) - 1
		switch {
		case last >= 0 && both.lists[last].attribute == c.attribute:
			both.lists[last].values = common(both.lists[last].values, c.values)
		case last >= 0 && both.lists[last].kind == bySubdivision && c.kind == byCountry:
			both.lists[last].values = keep(both.lists[last].values, func(v string) bool { return has(c.values, countryOf(v)) })
		default:
			both.lists = append(both.lists, c)
		}
		if len(both.lists[len(both.lists)-1].values) == 0 {
			return Term{}, false
		}
	}
	switch {
	case !t.HasPrefixes():
		both.carrier = u.carrier
	case !u.HasPrefixes():
		both.carrier = t.carrier
	default:
		both.carrier = ipset.Carry(t.addrs().Intersect(u.addrs()))
	}
	return both, both.addrs().Len() > 0
}

func common(a, b []string) []string {
	if len(b) < len(a) {
		a, b = b, a
	}
	return keep(a, func(v string) bool { return has(b, v) })
}

func keep(values []string, wanted func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(values), func(v string) bool { return !wanted(v) })
}

// Select returns the union of the terms of s that wanted accepts.
func (s Set) Select(wanted func(Term) bool) Set {
	terms := slices.DeleteFunc(s.Terms(), func(t Term) bool { return !wanted(t) })
	if len(terms) == len(s.terms) {
		return s
	}
	return canonical(terms)
}
