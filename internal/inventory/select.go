package inventory

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
)

// A selection is the options, applied to one sheet.
type selection struct {
	*reader
	sheet
	filter   selector.Filter
	statuses statuses
	offering []offeringColumn
	// unmet has the reason for leaving a row out, for each condition.
	unmet []string
}

func (r *reader) readSheet(s sheet) {
	r.result.How, r.harvest.specificWins = s.how, s.specificWins
	r.result.Preview.describe(s, r.Options)
	sel, fault := r.bind(s)
	if fault != nil {
		r.note(s.top(), 0, fault)
		return
	}
	count, lastLine := 0, 0
	for row := range s.rows {
		sel.consider(row)
		if count++; max(count, r.result.Entries) > r.maxRows() {
			r.overLimit(max(row.line, 1), r.maxRows(), "rows", raiseLimit)
		}
		if r.stopped {
			return
		}
		lastLine = row.line
	}
	if s.ended != nil {
		s.ended(lastLine)
	}
	sel.conclude()
}

func (r *reader) bind(s sheet) (*selection, *notation.Fault) {
	if len(s.data) == 0 && s.width == 0 { // JSON without rows has no columns either.
		return &selection{reader: r, sheet: s}, nil
	}
	filter, fault := r.Where.Bind(s.headings())
	if fault != nil {
		return nil, fault
	}
	sel := &selection{reader: r, sheet: s, filter: filter}
	for _, c := range r.Where {
		reason := "without "
		if c.Negated {
			reason, c.Negated = "with ", false
		}
		sel.unmet = append(sel.unmet, reason+c.String())
	}
	for _, name := range slices.Sorted(maps.Keys(r.OfferFrom)) {
		column, fault := s.headings().Require(r.OfferFrom[name])
		if fault != nil {
			return nil, fault
		}
		sel.offering = append(sel.offering, offeringColumn{name: name, column: column, known: map[string]offering{}})
	}
	sel.statuses = statusesOf(s, filter)
	return sel, nil
}

// consider takes a row, or leaves it out.
func (s *selection) consider(row row) {
	if row.broken > 0 {
		s.note(row, 0, s.skip(new(errQuote), row.broken))
		return
	}
	if s.hasUnseenAddress(row) {
		s.note(row, 0, s.unclear("a second column holds addresses from here on"))
		s.stopped = true
		return
	}
	unmet := s.filter.Unmet(row.cells)
	switch verdict := s.statuses.judge(row, unmet < 0); {
	case verdict.denied:
		s.deny(row, verdict)
	case unmet >= 0:
		s.leaveOut(row, s.unmet[unmet])
	case verdict.reason != "":
		s.leaveOut(row, verdict.reason)
	default:
		s.take(row)
	}
}

func (s *selection) hasUnseenAddress(row row) bool {
	for column, cell := range row.cells {
		if startsWithAddress(cell) && s.unseen[column] {
			return true
		}
	}
	return false
}

// texts yields the cells of a row that hold its addresses.
func (s *selection) texts(row row) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for _, p := range s.picks {
			if text := p.text(row); text != "" && !yield(p.column, text) {
				return
			}
		}
		for column, cell := range row.cells {
			if s.picks != nil || cell != "" && !yield(column, cell) {
				return
			}
		}
	}
}

func (s *selection) leaveOut(row row, reason string) {
	s.result.Preview.add(row, reason)
	if !s.specificWins {
		return
	}
	for column, text := range s.texts(row) {
		entries, fault := parseEntries(text)
		if fault.Fatal() { // It may have been meant to take addresses from a row that is kept.
			s.note(row, column, fault)
		}
		s.harvest.shadow(entries)
	}
}

// deny takes a row's addresses from all others, once a condition shows that its column was seen.
func (s *selection) deny(row row, v verdict) {
	s.result.Preview.add(row, v.reason)
	fault := errDenial
	if !s.filter.Names(v.column) {
		if s.width > 1 {
			c := selector.Condition{Column: s.headings().Choice(v.column), Values: []string{strings.Clone(row.cell(v.column))}, Negated: true}
			s.result.Preview.propose(c)
			fault.Fix = "pass --where " + notation.ShellWord(c.String()) + " to subtract them from all other rows"
		}
		s.note(row, 0, &fault)
		return
	}
	for column, text := range s.texts(row) {
		entries, unreadable := parseEntries(text)
		if unreadable.Fatal() {
			s.note(row, column, unreadable)
		}
		s.harvest.deny(entries)
	}
}

func (s *selection) take(row row) {
	for _, column := range row.engulfing {
		if s.picks != nil && !slices.ContainsFunc(s.picks, func(p pick) bool { return p.column == column }) {
			s.note(row, column, new(errEngulfed))
		}
	}
	crops, usable := s.cropsOf(row)
	if !usable {
		return
	}
	s.result.Preview.add(row, "")
	s.note(row, 0, row.warning)
	empty := true
	for column, text := range s.texts(row) {
		empty = false
		s.note(row, column, s.takeCell(row, column, text, crops))
	}
	if empty {
		fault := invalid(strings.Join(row.cells, " "), "has no address in the column that is read", "fill it in, or remove the row")
		s.note(row, s.picks[0].column, s.skip(fault, 1))
	}
}

// takeCell returns what there is to report.
func (s *selection) takeCell(row row, column int, text string, crops []*crop) *notation.Fault {
	entries, fault := parseEntries(text)
	isAddress := !fault.Fatal() && !entries[0].isAS() // Most are, and tidy is slow.
	if !isAddress && isNumber(tidy(text)) && !s.isASNumber(row, column) {
		fault = invalid(text, "is a bare number, which here may be a total or a year", "write AS before an AS number")
	}
	switch {
	case fault.Fatal() && mentionsDenial.MatchString(text):
		return new(errDenial)
	case fault.Fatal():
		return s.skip(fault, 1)
	}
	for _, e := range entries {
		s.harvest.add(e, crops)
		if fault == nil && e.prefix.Bits() == 0 && !s.filter.AsksFor(column, text) {
			fault = &notation.Fault{Rule: "default-route", Message: notation.Quote(text) + " is every address of its family", Fix: "remove it, if it is only a default route", Warning: true}
		}
		s.ending = ending{text: text, last: e, previous: s.ending.last, doubted: fault != nil}
	}
	s.result.Entries += len(entries)
	return fault
}

// isASNumber reports whether a bare number in a row is one, and not a total or a year.
func (s *selection) isASNumber(row row, column int) bool {
	return s.isList && s.ending.last.asn != 0 || s.numbered[column] && !slices.ContainsFunc(row.cells, isTotal)
}

// conclude reports what only the whole file shows.
func (s *selection) conclude() {
	doubts := s.statuses.doubts()
	if s.failed() { // A row that is faulty makes its cells look odd too.
		doubts = nil
	}
	for _, d := range doubts {
		s.result.Preview.propose(d.proposal)
		s.note(s.top(), 0, &notation.Fault{
			Rule:    "unclear-status",
			Message: "column " + s.table.name(d.column) + " may say which rows are served; it has " + d.values,
			Fix:     "list the values to take, all of them if the column does not matter: --where " + notation.ShellWord(d.proposal.String()),
		})
	}
	switch reasons := s.result.Preview.reasons(); {
	case s.result.Entries > 0 || s.failed():
	case s.result.Skipped > 0:
		s.refuse(1, "no-addresses", "no row that is selected holds just addresses or AS numbers", "check that it is the right file and column")
	default:
		s.note(s.top(), 0, &notation.Fault{
			Rule: "nothing-selected", Message: "no row is taken, so the file offers nothing (" + cmp.Or(reasons, "it has none") + ")",
			Fix: "see what is left out with fci import --preview", Warning: true,
		})
	}
}
