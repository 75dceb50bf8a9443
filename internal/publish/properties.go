package publish

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// A part is one offer as the property of an entity has it. Parts of one object have the
// same opening and closing.
type part struct {
	opening, item, closing string
	// object is the same for parts that are written together, and empty for one that never is.
	object string
	// isList is false for a whole object, which makes others of that object needless.
	isList bool
	name   string // in a PID's name
}

// parts lists the offers in the order of a document, each value once.
type parts struct {
	list []part
	of   map[offerKey]int32
}

type offerKey struct {
	name, value string
	structured  bool
}

func keyOf(o capabilities.Offer) offerKey { return offerKey{o.Name, o.Value, o.Structured} }

func newParts(a capabilities.Advertisement) *parts {
	type placed struct {
		part
		key        offerKey
		capability int
	}
	var all []placed
	for o := range a.Offers() {
		next := placed{key: keyOf(o)}
		if n := len(all); n > 0 && all[n-1].key == next.key {
			continue
		} else if n > 0 && all[n-1].key.name == o.Name {
			next.capability = all[n-1].capability
		} else {
			next.capability = n
		}
		next.part = partOf(o)
		all = append(all, next)
	}
	slices.SortStableFunc(all, func(a, b placed) int { return cmp.Or(a.capability-b.capability, cmp.Compare(a.object, b.object)) })
	p := &parts{of: map[offerKey]int32{}}
	for i, one := range all {
		p.list, p.of[one.key] = append(p.list, one.part), int32(i)
	}
	return p
}

// partOf learns how an offer is written by writing it alone.
func partOf(o capabilities.Offer) part {
	o.Footprint = footprint.Global()
	alone, _ := capabilities.New(o) // It comes from an advertisement.
	body := alone.Encode(capabilities.Format{Dialect: capabilities.Capabilities}).Body
	object := jsondoc.Parse("", body, jsondoc.Limits{MaxDepth: jsondoc.AnyDepth}).Root().Member("capabilities").Sample()
	value := object.Member("capability-value")
	p := part{
		opening: fmt.Sprintf(`{"capability-type":%s,"capability-value":%s}`, object.Member("capability-type").Raw(), value.Raw()),
		name:    fmt.Sprintf("%q %q", o.Name, o.Value),
	}
	if o.Structured {
		return p
	}
	p.object = o.Name + " " + value.Member("record-type").Text()
	for _, list := range value.Members() {
		if list.Kind() == jsondoc.Array { // It is the last member.
			items := string(list.Raw()[1:])
			p.isList, p.item, p.closing = true, strings.TrimSuffix(items, "]"), "]}}"
			p.opening = strings.TrimSuffix(p.opening, items+"}}")
		}
	}
	return p
}

// size is about what a part adds to a property.
func (p *part) size() int {
	if p.isList {
		return len(p.item) + 1
	}
	return len(p.opening) + 1
}

// appendProperty writes the property that has some parts, which are in order and distinct.
func (p *parts) appendProperty(body []byte, chosen []int32) []byte {
	body = append(body, `{"`+property+`":[`...)
	for len(chosen) > 0 {
		first, n := &p.list[chosen[0]], 1
		for ; n < len(chosen) && first.object != "" && p.list[chosen[n]].object == first.object; n++ {
			if next := &p.list[chosen[n]]; !next.isList {
				first = next
			}
		}
		body = append(body, first.opening...)
		for _, i := range chosen[:n] {
			if item := p.list[i].item; first.isList && item != "" {
				body = append(append(body, item...), ',')
			}
		}
		body = append(append(bytes.TrimSuffix(body, []byte(",")), first.closing...), ',')
		chosen = chosen[n:]
	}
	return append(bytes.TrimSuffix(body, []byte(",")), "]}"...)
}
