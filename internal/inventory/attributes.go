package inventory

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// addColumns gives each attribute of a record a column, and so too what its other members hold.
func (w *walker) addColumns(record jsondoc.Value, at place, object string) {
	for _, a := range w.around {
		w.addColumn(a.name)
	}
	own := len(w.around)
	for key, member := range record.Members() {
		if kind := member.Kind(); (kind == jsondoc.Object || kind == jsondoc.Array) && w.enter(at, object, key.Text()) != inRanges {
			w.flatten(key.Text(), member, own)
		}
	}
}

func (w *walker) addColumn(name string) {
	if w.columns[name] == 0 {
		w.columns[name] = len(w.headings)
		w.headings = append(w.headings, name)
	}
}

// flatten adds what an object or a short list of objects holds, as in "tags" and "tags.slug".
// The attributes from own on are those that it has added for this record.
func (w *walker) flatten(name string, v jsondoc.Value, own int) {
	const mostDots, mostTokens = 2, 100 * mostItems
	if strings.Count(name, ".") >= mostDots || v.Tokens() > mostTokens {
		return
	}
	for element := range v.Elements() {
		if element.Kind() == jsondoc.Object {
			w.addNested(name, element, own)
		}
	}
	for key, member := range v.Members() {
		w.addNested(name+"."+key.Text(), member, own)
	}
}

func (w *walker) addNested(name string, v jsondoc.Value, own int) {
	value, isPlain := plainValue(v)
	if isPlain && w.columns[name] == 0 && len(w.nested) < maxMembers {
		w.nested = append(w.nested, len(w.headings))
		w.addColumn(name)
	}
	switch i := slices.IndexFunc(w.around[own:], func(a attribute) bool { return a.name == name }); {
	case !isPlain || w.columns[name] == 0:
	case i < 0:
		w.around = append(w.around, attribute{name, value})
	default:
		w.around[own+i].value += ", " + value
	}
	w.flatten(name, v, own)
}

// plainValue returns a string, a number or a boolean, or a short list of them, as a cell.
func plainValue(v jsondoc.Value) (string, bool) {
	switch v.Kind() {
	case jsondoc.Null:
		return "", false
	case jsondoc.Object: // NetBox and Nautobot wrap a status or a site.
		for _, name := range []string{"value", "name", "label", "slug", "display"} {
			if inner := v.Member(name); inner.Kind() == jsondoc.String {
				return plainValue(inner)
			}
		}
		return unreadableMark + v.Member("id").Text(), v.Member("id").Exists()
	case jsondoc.Array:
		var items []string
		for element := range v.Elements() {
			if kind := element.Kind(); kind == jsondoc.Object || kind == jsondoc.Array || len(items) == mostItems || addressesIn(element.Text()) != nil {
				return "", false
			}
			items = append(items, element.Text())
		}
		return strings.Join(items, ", "), items != nil
	}
	return strings.TrimSpace(v.Text()), true
}
