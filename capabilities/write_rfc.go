package capabilities

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// rfcObjects writes an object for each term and address family, which means the
// same to every reader of RFC 8008. A structured value is never split.
func (w *writer) rfcObjects(g group) {
	typ, values := g.rfcForm()
	objects := func(footprints func()) {
		for _, value := range values {
			w.item()
			w.raw("\n" + `{"capability-type":`)
			w.quoted(typ)
			w.raw(`,"capability-value":` + value + `,"footprints":[`)
			footprints()
			w.raw("]}")
		}
	}
	if g.structured {
		objects(func() { w.wholeFootprint(g.footprint) })
		return
	}
	for _, term := range g.footprint.Terms() {
		for _, family := range familiesOf(term) {
			objects(func() { w.conditions(family, term) })
		}
	}
}

// rfcForm returns the capability-type of g and its capability-values as JSON.
func (g group) rfcForm() (typ string, values []string) {
	k := kindOf(g.name)
	switch {
	case g.structured:
		return g.name, g.values
	case g.name == Logging:
		return k.rfcType, loggingObjects(g.values)
	}
	var spelt []string
	for _, v := range g.values {
		if o := (Offer{Name: g.name, Value: v}); !o.is(None) && !o.isStructuralOnly() {
			spelt = append(spelt, k.rfcValue(v))
		}
	}
	var w writer
	w.raw(`{"` + k.member + `":`)
	w.list(spelt)
	return k.rfcType, []string{string(w.buf) + "}"}
}

// loggingObjects returns an object for each record type among values.
func loggingObjects(values []string) []string {
	var records, objects []string
	fields := map[string][]string{}
	for _, v := range values {
		record, field, _ := strings.Cut(v, ":")
		if _, seen := fields[record]; !seen {
			records, fields[record] = append(records, record), nil
		}
		if field != "" {
			fields[record] = append(fields[record], field)
		}
	}
	for _, record := range records {
		var w writer
		w.raw(`{"record-type":`)
		if w.quoted(record); !slices.Contains(fields[record], everyField) {
			w.raw(`,"fields":`)
			w.list(fields[record])
		}
		objects = append(objects, string(w.buf)+"}")
	}
	return objects
}

func familiesOf(term footprint.Term) []families {
	if !term.HasPrefixes() {
		return []families{bothFamilies}
	}
	var present []families
	if hasPrefix(ipset.In(term), ipset.V4) {
		present = append(present, onlyIPv4)
	}
	if hasPrefix(ipset.In(term), ipset.V6) {
		present = append(present, onlyIPv6)
	}
	return present
}
