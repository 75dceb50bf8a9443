package inventory

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
)

// A standing is what a cell says of its row.
type standing int

const (
	unknown standing = iota
	live
	idle   // The row is left out.
	denied // Its addresses are taken from other rows too.
	on     // What this and the next mean depends on the heading.
	off
)

var standings = func() map[string]standing {
	all := map[string]standing{}
	for s, words := range map[standing]string{
		live:   "active,live,in service,in use,production,operational,online,allocated,assigned,allow,allowed,permit,accept,match,running",
		idle:   "planned,reserved,deprecated,container,retired,decommissioned",
		denied: strings.Join(verdicts, ","),
		on:     "yes,y,true,on,enabled,up",
		off:    "no,n,false,off,disabled,down,inactive,offline,stopped",
	} {
		for word := range strings.SplitSeq(words, ",") {
			all[word] = s
		}
	}
	return all
}()

func standingOf(cell string) standing {
	if isDenial(cell) {
		return denied
	}
	return standings[strings.ToLower(cell)]
}

func stands(wanted ...standing) func(cell string) bool {
	return func(cell string) bool { return slices.Contains(wanted, standingOf(cell)) }
}

// A watch follows a column that may say whether a row is served.
type watch struct {
	column   int
	isStatus bool // If not, it only looks like one, and leaves no row out by itself.
	negative bool // Its heading is one such as "disabled".
	values   []string
	// Of the rows that are selected, some have a value that is not understood, or none, or "off".
	unclear, blank, switchedOff bool
}

// statuses judges rows by what they say of themselves.
type statuses struct {
	sheet    sheet
	headings selector.Headings
	filter   selector.Filter
	watches  []*watch
	asns     []int // columns in which 0 means "not routed"
	denying  []int // columns such as "exclude", in which true denies
	requests []int // the column of each of sheet.onRequest
}

func statusesOf(s sheet, filter selector.Filter) statuses {
	all := statuses{sheet: s, headings: s.headings(), filter: filter}
	for _, c := range s.onRequest {
		all.requests = append(all.requests, all.headings.Find(c.Column))
	}
	for column := range s.width {
		isPicked := s.picks == nil || slices.ContainsFunc(s.picks, func(p pick) bool { return p.uses(column) })
		switch {
		case s.headed(column, asnHeading):
			all.asns = append(all.asns, column)
		case isPicked || s.some(column, startsWithAddress) || slices.Contains(s.neutral, s.header.cell(column)):
		case isDenial(s.heading(column)):
			all.denying = append(all.denying, column)
		case s.isStatus(column) || s.looksLikeStatus(column) || filter.Names(column) && !s.headed(column, kindHeading):
			all.watches = append(all.watches, &watch{column: column, isStatus: s.isStatus(column), negative: s.headed(column, negativeHeading)})
		}
	}
	return all
}

func (s sheet) isStatus(column int) bool {
	return s.headed(column, statusHeading) || s.isUnlabelled(column) && s.mostly(column, stands(live, idle, denied))
}

func (s sheet) looksLikeStatus(column int) bool {
	if s.isGeofeed() || s.headed(column, placeHeading) { // NO is a country.
		return false
	}
	isSwitch := func(cell string) bool { return stands(on, off)(cell) || s.specificWins && (cell == "0" || cell == "1") }
	only := func(test func(string) bool) bool {
		return !s.isEmpty(column) && !s.some(column, func(cell string) bool { return cell != "" && !test(cell) })
	}
	switch {
	case only(isSwitch), only(stands(live)):
		return true
	case s.headed(column, kindHeading): // There a block is a prefix.
		return s.some(column, stands(idle)) || s.some(column, stands(live)) && s.some(column, stands(denied))
	case s.some(column, stands(denied)), s.isUnlabelled(column) && s.some(column, stands(idle)):
		return true
	}
	return s.some(column, stands(live, on)) && s.some(column, stands(idle, off)) && s.mostly(column, stands(live, idle, on, off))
}

func (s sheet) isUnlabelled(column int) bool {
	return s.heading(column) == "" || s.headed(column, vagueHeading)
}

func isUnrouted(cell string) bool {
	return strings.EqualFold(cell, "AS0") || strings.EqualFold(cell, "not routed")
}

// A verdict with no reason lets a row be taken.
type verdict struct {
	reason string
	column int
	denied bool
}

// judge notes the values of a row, and says whether one of them keeps it out.
func (s statuses) judge(r row, selected bool) (v verdict) {
	object := func(column int, isDenial bool) {
		cell := r.cell(column)
		if !s.filter.AsksFor(column, cell) && (v.reason == "" || isDenial && (!v.denied || !s.filter.Names(column))) {
			v = verdict{reason: "with " + s.headings.Choice(column) + "=" + strings.ToLower(cell), column: column, denied: isDenial}
		}
	}
	for column, cell := range r.cells[:min(len(r.cells), len(s.headings))] {
		if isDenial(cell) || isUnrouted(cell) || cell == "0" && slices.Contains(s.asns, column) {
			object(column, isDenial(cell))
		}
	}
	for _, column := range s.denying {
		if cell := r.cell(column); cell != "" && cell != "0" && standingOf(cell) != off {
			object(column, true)
		}
	}
	for i, c := range s.sheet.onRequest {
		if c.Holds(r.cell(s.requests[i])) {
			object(s.requests[i], false)
		}
	}
	for _, w := range s.watches {
		standing := standingOf(r.cell(w.column))
		isOff := w.isOff(r.cell(w.column)) && s.filter.Names(w.column) // Without a condition, the operator is asked.
		if standing == denied || w.isStatus && (standing == idle || isOff) {
			object(w.column, standing == denied)
		}
	}
	for _, w := range s.watches {
		w.see(r.cell(w.column), selected && v.reason == "")
	}
	return v
}

// mostListed is how many values of a column are remembered.
const mostListed = 12

func (w *watch) see(cell string, taken bool) {
	if len(w.values) <= mostListed && !slices.ContainsFunc(w.values, func(v string) bool { return strings.EqualFold(v, cell) }) {
		w.values = append(w.values, strings.Clone(cell))
	}
	switch {
	case !taken || standingOf(cell) == live:
	case cell == "":
		w.blank = true
	case w.isOff(cell):
		w.unclear, w.switchedOff = true, true
	default:
		w.unclear = true
	}
}

func (w *watch) isOff(cell string) bool {
	if w.negative {
		return standingOf(cell) == on || cell == "1"
	}
	return standingOf(cell) == off || cell == "0"
}

// isDoubtful lets an empty cell pass if the column marks only the rows that are left out.
func (w *watch) isDoubtful() bool {
	marksServed := slices.ContainsFunc(w.values, func(v string) bool { return v != "" && !stands(idle, denied)(v) && !isUnrouted(v) })
	return len(w.values) > 1 && w.unclear || w.blank && marksServed || w.isStatus && w.switchedOff
}

// A doubt is a column on which the operator must decide.
type doubt struct {
	column   int
	values   string
	proposal selector.Condition
}

func (s statuses) doubts() (all []doubt) {
	for _, w := range s.watches {
		if !w.isDoubtful() || s.filter.Names(w.column) {
			continue
		}
		served := stands(live) // Under an unknown heading, "yes" may mean either.
		if w.negative {
			served = stands(off)
		} else if w.isStatus {
			served = stands(live, on)
		}
		var quoted, wanted []string
		for _, value := range w.values[:min(len(w.values), mostListed)] {
			if quoted = append(quoted, notation.Quote(value)); served(value) {
				wanted = append(wanted, value)
			}
		}
		if len(w.values) > mostListed {
			quoted = append(quoted, "and more")
		}
		if wanted == nil {
			wanted = []string{"VALUE"}
		}
		all = append(all, doubt{w.column, strings.Join(quoted, ", "), selector.Condition{Column: s.headings.Choice(w.column), Values: wanted}})
	}
	return all
}
