package inventory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

const (
	maxMembers = 256 // bounds the plain columns of a JSON file, and its nested ones
	mostItems  = 100 // in a list that is a cell
	// unreadableMark starts a cell that stands for a value that is not there, like Excel's #REF!.
	unreadableMark = "#"
)

// A walker turns JSON into rows.
type walker struct {
	layout
	root, zones jsondoc.Value
	start       place
	wantedZones []string
	findsMasks  bool
	mask        string // the member that was found to be one
	// stray, once it is set, is told of the strings that are not rows.
	stray func(jsondoc.Value, place)

	headings []string
	columns  map[string]int
	nested   []int       // the columns that come from objects within a record
	record   string      // the addresses of the innermost object that has its own
	around   []attribute // of the objects that the walk is in, the innermost last
	cells    []string
	yield    func(row) bool
	done     bool
}

type attribute struct{ name, value string }

// discover finds the headings, and reports whether there are any rows.
func (w *walker) discover() (found bool) {
	w.headings, w.columns, w.nested = []string{"prefix", "member"}, map[string]int{}, nil
	for range w.rows {
		found = true
		if w.hasTooManyColumns() {
			break
		}
	}
	return found
}

func (w *walker) hasTooManyColumns() bool { return len(w.headings)-len(w.nested) > maxMembers }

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
		around, record := len(w.around), w.record
		w.walkObject(v, at, member)
		w.around, w.record = w.around[:around], record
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

func (w *walker) walkObject(v jsondoc.Value, at place, object string) {
	own, enclosing := len(w.around), w.record
	denies, isRecord := false, false
	for key, member := range v.Members() {
		name := key.Text()
		if w.enter(at, object, name) == inRanges {
			isRecord = true
			if text, isOne := w.entryOf(v, object, name, member); isOne {
				w.record = text
			}
		} else if value, isPlain := plainValue(member); isPlain && len(w.around)-own <= maxMembers {
			w.around = append(w.around, attribute{name, value})
			denies = denies || isDenial(value) || statusOf(value) == denied && says(statusMention)(name)
		}
	}
	if enclosing != "" && w.record != enclosing && isParent(meaning(w.record), meaning(enclosing)) {
		return
	}
	if isRecord {
		w.addColumns(v, at, object)
	}
	for key, member := range v.Members() {
		name := key.Text()
		within := w.enter(at, object, name)
		if within == elsewhere && (denies || strings.EqualFold(name, "block") && member.Kind() == jsondoc.Array) {
			within = inDenial
		}
		if within == inRanges {
			if text, isOne := w.entryOf(v, object, name, member); isOne {
				w.emit(member, text, name)
				continue
			}
		}
		w.walk(member, within, name)
	}
}

func isParent(a, b footprint.Set) bool { return !b.IsEmpty() && a.Covers(b) && !a.Equal(b) }

// entryOf returns a member of v with its partner or mask, unless it holds other values.
func (w *walker) entryOf(v jsondoc.Value, object, name string, member jsondoc.Value) (string, bool) {
	if p := cmp.Or(w.chosen[strings.ToLower(name)], w.chosen[strings.ToLower(object+"."+name)]); p.member != "" {
		return p.pairing.join(member.Text(), v.Loosely(p.member).Text()), true
	}
	if member.Kind() != jsondoc.String {
		return "", false
	}
	text := member.Text()
	if !w.findsMasks || strings.Contains(text, "/") || !isBare(text) {
		return text, true
	}
	for key, other := range v.Members() {
		if mask := other.Text(); (isLength(mask) || strings.HasPrefix(mask, "255.")) && mask != text && says(maskHeading)(key.Text()) {
			w.mask = key.Text()
			return asMask.join(text, mask), true
		}
	}
	return text, true
}

func (w *walker) emit(v jsondoc.Value, text, member string) {
	if w.done {
		return
	}
	w.cells = append(append(w.cells[:0], text, member), make([]string, len(w.headings)-2)...)
	for _, a := range w.around {
		w.cells[w.columns[a.name]] = a.value
	}
	w.done = !w.yield(row{cells: w.cells, value: v})
}
