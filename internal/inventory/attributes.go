package inventory

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// An origin is how a member became a cell. Columns stand in this order, so that the
// number of a plain one does not depend on the others.
type origin int

const (
	absent   origin = iota
	plain           // a value, a list of values, or an object's value or name
	labelled        // an object's label or id
	nested          // from further within a record
	origins
)

// An attribute is a cell of all the rows that an object holds.
type attribute struct {
	name, cell string
	origin     origin
}

// flatten adds what an object or a short list of objects holds, as in "tags" and "tags.slug".
func flatten(to []attribute, name string, v jsondoc.Value) []attribute {
	const mostDots, mostTokens = 2, 100 * mostItems
	if strings.Count(name, ".") >= mostDots || v.Tokens() > mostTokens {
		return to
	}
	for element := range v.Elements() {
		if element.Kind() == jsondoc.Object {
			to = addItems(to, name, element, element.Member("name"), element.Member("slug"))
			to = flatten(to, name, element)
		}
	}
	for key, member := range v.Members() {
		inner := name + "." + key.Text()
		to = flatten(addItems(to, inner, member), inner, member)
	}
	return to
}

// addItems lists values in the nested cell of this name, but none twice in a row.
func addItems(to []attribute, name string, values ...jsondoc.Value) []attribute {
	last := ""
	for _, v := range values {
		cell, from := cellOf(v)
		switch i := slices.IndexFunc(to, func(a attribute) bool { return a.name == name }); {
		case from == absent || i >= 0 && strings.EqualFold(cell, last):
			continue
		case i >= 0:
			to[i].cell += ", " + cell
		case len(to) < maxMembers:
			to = append(to, attribute{name, cell, nested})
		}
		last = cell
	}
	return to
}

// cellOf returns a string, a number or a boolean, a short list of them, or what an object is called.
func cellOf(v jsondoc.Value) (string, origin) {
	switch v.Kind() {
	case jsondoc.String, jsondoc.Number, jsondoc.Boolean:
		return v.Trimmed(), plain
	case jsondoc.Object: // NetBox and Nautobot wrap a status or a site.
		if name := firstString(v, "value", "name"); name.Exists() {
			return name.Trimmed(), plain
		}
		if label := firstString(v, "label", "slug", "display", "code"); label.Exists() {
			return label.Trimmed(), labelled
		}
		if id := v.Member("id"); id.Exists() {
			return unreadableMark + id.Text(), labelled
		}
	case jsondoc.Array:
		var items []string
		for element := range v.Elements() {
			if element.Tokens() > 1 || len(items) == mostItems || addressesIn(element.Text()) != nil {
				return "", absent
			}
			items = append(items, element.Text())
		}
		if items != nil {
			return strings.Join(items, ", "), plain
		}
	}
	return "", absent
}

func firstString(object jsondoc.Value, names ...string) jsondoc.Value {
	for _, name := range names {
		if member := object.Member(name); member.Kind() == jsondoc.String {
			return member
		}
	}
	return jsondoc.Value{}
}
