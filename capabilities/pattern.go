package capabilities

import "github.com/cdni-fci/fci/internal/text/jsondoc"

// A pattern is a JSON value to look for inside others. Its lists have no repeats,
// so a long request costs nothing more for each value that it is held against.
type pattern struct {
	kind     jsondoc.Kind
	name     string // of a member
	text     string // of a scalar
	members  []pattern
	elements []pattern
}

// newPattern takes canonical JSON, in which equal values have equal text.
func newPattern(v jsondoc.Value) pattern {
	p := pattern{kind: v.Kind()}
	switch p.kind {
	case jsondoc.Object:
		for key, value := range v.Members() {
			member := newPattern(value)
			member.name = key.Text()
			p.members = append(p.members, member)
		}
	case jsondoc.Array:
		seen := map[string]bool{}
		for element := range v.Elements() {
			if !seen[string(element.Raw())] {
				seen[string(element.Raw())], p.elements = true, append(p.elements, newPattern(element))
			}
		}
	default:
		p.text = v.Text()
	}
	return p
}

// isIn reports whether have has every member and element of p.
func (p pattern) isIn(have jsondoc.Value) bool {
	if have.Kind() != p.kind {
		return false
	}
	for _, member := range p.members {
		if !member.isIn(have.Member(member.name)) {
			return false
		}
	}
	for _, element := range p.elements {
		if !element.isAmong(have) {
			return false
		}
	}
	return p.kind == jsondoc.Object || p.kind == jsondoc.Array || string(have.Bytes()) == p.text
}

func (p pattern) isAmong(list jsondoc.Value) bool {
	for element := range list.Elements() {
		if p.isIn(element) {
			return true
		}
	}
	return false
}
