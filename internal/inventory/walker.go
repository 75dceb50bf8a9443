package inventory

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// maxMembers bounds the columns that a JSON file has.
const maxMembers = 256

// A walker turns JSON into rows.
type walker struct {
	layout
	root, zones jsondoc.Value
	start       place
	wantedZones []string
	// stray, once it is set, is told of the strings that are not rows.
	stray func(jsondoc.Value, place)

	headings []string
	columns  map[string]int
	around   []attribute // of the objects that the walk is in, the innermost last
	cells    []string
	yield    func(row) bool
	done     bool
}

type attribute struct{ name, value string }

// discover finds the headings, and reports whether there are any rows.
func (w *walker) discover() (found bool) {
	w.headings, w.columns = []string{"prefix", "member"}, map[string]int{}
	for range w.rows {
		if found = true; len(w.headings) > maxMembers {
			break
		}
	}
	return found
}

func (w *walker) wants(zone string) bool {
	return len(w.wantedZones) == 0 || slices.Contains(w.wantedZones, zone)
}

func (w *walker) rows(yield func(row) bool) {
	w.yield, w.done, w.around = yield, false, nil
	if !w.zones.Exists() {
		w.walk(w.root, w.start, "")
		return
	}
	for name, zone := range w.zones.Members() {
		if w.around = []attribute{{"zone", name.Text()}}; w.wants(name.Text()) {
			w.walk(zone, w.start, "")
		}
	}
}

func (w *walker) walk(v jsondoc.Value, at place, member string) {
	switch kind := v.Kind(); {
	case w.done || kind == jsondoc.Null:
	case kind == jsondoc.Object:
		w.walkObject(v, at)
	case kind == jsondoc.Array:
		for element := range v.Elements() {
			w.walk(element, at, member)
		}
	case at == inRanges:
		w.emit(v, v.Text(), member)
	case w.stray != nil:
		w.stray(v, at)
	}
}

func (w *walker) walkObject(v jsondoc.Value, at place) {
	outer, denies := len(w.around), false
	for key, member := range v.Members() {
		if value, isPlain := plainValue(member); isPlain && w.enter(at, key.Text()) != inRanges && len(w.around) <= maxMembers {
			w.around = append(w.around, attribute{key.Text(), value})
			denies = denies || isDenial(value) || stands(denied)(value) && says(statusHeading)(key.Text())
		}
	}
	for key, member := range v.Members() {
		name := key.Text()
		within := w.enter(at, name)
		if within == elsewhere && (denies || strings.EqualFold(name, "block") && member.Kind() == jsondoc.Array) {
			within = inDenial
		}
		if second := w.chosen[strings.ToLower(name)]; second.member != "" {
			partner := v.Loosely(second.member).Text()
			w.emit(member, second.joint.suiting(partner).join(member.Text(), partner), name)
		} else {
			w.walk(member, within, name)
		}
	}
	w.around = w.around[:outer]
}

// plainValue returns a string, a number or a boolean, or a short list of them, as a cell.
func plainValue(v jsondoc.Value) (string, bool) {
	const mostItems = 100
	switch v.Kind() {
	case jsondoc.Null:
		return "", false
	case jsondoc.Object: // NetBox and Nautobot wrap a status or a site.
		for _, name := range []string{"value", "name"} {
			if inner := v.Member(name); inner.Kind() == jsondoc.String {
				return plainValue(inner)
			}
		}
		return "", false
	case jsondoc.Array:
		var items []string
		for element := range v.Elements() {
			if kind := element.Kind(); kind == jsondoc.Object || kind == jsondoc.Array || len(items) == mostItems || strayEntries(element) != nil {
				return "", false
			}
			items = append(items, element.Text())
		}
		return strings.Join(items, ", "), items != nil
	}
	return strings.TrimSpace(v.Text()), true
}

func (w *walker) emit(v jsondoc.Value, text, member string) {
	if w.done {
		return
	}
	for _, a := range w.around {
		if _, known := w.columns[a.name]; !known {
			w.columns[a.name] = len(w.headings)
			w.headings = append(w.headings, a.name)
		}
	}
	w.cells = append(append(w.cells[:0], text, member), make([]string, len(w.headings)-2)...)
	for _, a := range w.around {
		w.cells[w.columns[a.name]] = a.value
	}
	w.done = !w.yield(row{cells: w.cells, value: v})
}
