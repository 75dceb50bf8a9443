package capabilities

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/footprintlist"
	"github.com/cdni-fci/fci/internal/jsondoc"
)

// maxRequested bounds a request, since each capability in it may add a large object
// to the answer.
const maxRequested = 256

var rfcFilterShape = jsondoc.ShapeOf("cdni-filter", nil)

func (r *reader) rfcFilter(root jsondoc.Value) filter {
	var wanted []entry
	seen := map[string]bool{}
	for object := range rfcFilterShape().Read(root)["cdni-capabilities"].Elements() {
		if seen[object.Canonical()] {
			continue
		}
		if seen[object.Canonical()] = true; len(seen) > maxRequested {
			object.Error(footprintlist.RuleTooComplex, "the request names more than 256 capabilities", "ask for the full resource")
			break
		}
		fields := rfcEntryShape().Read(object)
		typ, given := fields["capability-type"], fields["capability-value"]
		if name := ProperName(typ.Text()); slices.Contains(perCDN, name) && given.Kind() == jsondoc.Object && given.IsEmpty() {
			wanted = append(wanted, entry{name: name, structured: true, values: []value{{"{}", given}}})
		} else {
			wanted = append(wanted, r.rfcCapability(typ, given))
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	return func(e *Encoding) []group { return e.Says.supersets(wanted, e.Format) }
}

// supersets returns the objects that include one of the wanted capabilities. Values
// that are offered together, but written apart, get an object for where they meet.
func (a Advertisement) supersets(wanted []entry, f Format) []group {
	var answer []group
	for _, g := range a.groups() {
		if g = g.including(wanted); len(g.values) > 0 {
			answer = append(answer, g)
		}
	}
	seen := map[string]bool{}
	for _, w := range wanted {
		g, apart := a.meeting(w)
		g.footprint = g.footprint.Select(func(t footprint.Term) bool { return t.Conditions() <= 1 || f.Lists.narrows(f.Dialect) })
		if key := g.name + " " + strings.Join(g.values, " "); apart && !seen[key] {
			seen[key], answer = true, append(answer, g)
		}
	}
	return answer
}

// including cuts g to the objects whose mandatory properties include those of a
// wanted capability.
func (g group) including(wanted []entry) group {
	wanted = slices.DeleteFunc(slices.Clone(wanted), func(w entry) bool { return w.name != g.name })
	offered := map[string]bool{}
	for _, v := range g.values {
		offered[Offer{Name: g.name, Value: v}.foldedValue()] = true
	}
	// An empty list, read as NONE, is in every list.
	whole := slices.ContainsFunc(wanted, func(w entry) bool {
		return !slices.ContainsFunc(w.values, func(v value) bool { return v.text != None && !offered[w.offer(v).foldedValue()] })
	})
	g.values = slices.DeleteFunc(slices.Clone(g.values), func(v string) bool {
		switch record, _, _ := strings.Cut(v, ":"); {
		case g.structured:
			have := jsondoc.Parse("", []byte(v), jsondoc.Limits{}).Root()
			return !slices.ContainsFunc(wanted, func(w entry) bool {
				return includes(have, jsondoc.Parse("", []byte(w.values[0].text), jsondoc.Limits{}).Root())
			})
		case g.name == Logging: // Only the record type is mandatory.
			return !slices.ContainsFunc(wanted, func(w entry) bool { return w.values[0].text == record })
		}
		return !whole
	})
	return g
}

// meeting returns where all of w's values are offered, and whether no one group
// has them all.
func (a Advertisement) meeting(w entry) (g group, apart bool) {
	if w.structured {
		return g, false
	}
	g = group{name: w.name, footprint: footprint.Global()}
	seen := map[digest]bool{}
	for i, v := range w.values {
		if w.name == Logging && i == 0 {
			continue // Each field implies the record type.
		}
		set := unionCache{}.of(a.granting(w.offer(v))...)
		if g.values = append(g.values, v.text); !seen[set.Digest()] {
			seen[set.Digest()], g.footprint = true, g.footprint.Intersect(set)
		}
	}
	slices.Sort(g.values)
	return g, len(seen) > 1 && !g.footprint.IsEmpty()
}

// includes reports whether have has every member and element of want.
func includes(have, want jsondoc.Value) bool {
	if have.Kind() != want.Kind() {
		return false
	}
	for key, member := range want.Members() {
		if !includes(have.Member(key.Text()), member) {
			return false
		}
	}
	for element := range want.Elements() {
		if !slices.ContainsFunc(slices.Collect(have.Elements()), func(h jsondoc.Value) bool { return includes(h, element) }) {
			return false
		}
	}
	return want.Kind() == jsondoc.Object || want.Kind() == jsondoc.Array || have.Text() == want.Text()
}
