package capabilities

import (
	"github.com/cdni-fci/fci/internal/text/footprintlist"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

var fcimapEntryShape = jsondoc.ShapeOf("fcimap#entry", map[string]string{"footprints": "footprint"}, "footprint")

func (r *reader) fcimapEntry(object jsondoc.Value) {
	fields := fcimapEntryShape().Read(object)
	e := entry{at: object, name: ProperName(fields["name"].Text()), footprint: r.footprintList(fields["footprint"])}
	footprintlist.CheckStrays(object, fields, "footprint")
	e.values = r.values(e.name, fields["values"])
	for _, v := range e.values {
		v.at.Accept(kindOf(e.name).doubt(v.text))
	}
	if e.name != "" {
		suspectName(fields["name"], e.name)
		fields["name"].Expect(e.name)
		r.entries = append(r.entries, e)
	}
}

// checkRepeats applies the draft's rules on several objects of one capability.
func (r *reader) checkRepeats() {
	if len(r.entries) == 0 || r.entries[0].at.IsOverLimit() {
		return
	}
	type capability struct {
		values     map[string]bool
		footprints map[digest]bool
		all, named bool
	}
	seen := map[string]*capability{}
	count := map[string]int{}
	for _, e := range r.entries {
		count[e.name]++
	}
	for _, e := range r.entries {
		if count[e.name] == 1 {
			continue
		}
		if seen[e.name] == nil {
			seen[e.name] = &capability{values: map[string]bool{}, footprints: map[digest]bool{}}
		}
		c, name, clash := seen[e.name], notation.Quote(e.name), false
		for _, v := range e.values {
			switch folded := e.offer(v).foldedValue(); {
			case c.values[folded]:
				v.at.Error("duplicate-value", notation.Quote(v.text)+" is in an earlier "+name+" object too", "list it once, with both footprints")
				clash = true
			case v.text == All && c.named || v.text != All && v.text != None && c.all:
				v.at.Error("all-overlaps-value", "ALL includes every value of "+name+", so no other may be listed", "name the values instead of ALL")
				clash = true
			default:
				c.values[folded] = true
			}
		}
		if len(e.values) == 0 || e.values[0].text == None {
			continue
		}
		c.all, c.named = c.all || e.values[0].text == All, c.named || e.values[0].text != All
		if c.footprints[e.footprint.Digest()] && !clash && !e.footprint.IsEmpty() {
			e.at.Warn("combinable-objects", "an earlier "+name+" object has the same footprint", "move these values into it")
		}
		c.footprints[e.footprint.Digest()] = true
	}
}
