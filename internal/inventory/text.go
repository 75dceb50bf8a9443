package inventory

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// sampleSize is how many rows decide what a file is. Every row is checked.
const sampleSize = 1000

func (r *reader) readText(text string) {
	if len(r.Zones) > 0 {
		r.refuse(1, "unknown-zone", "zones were chosen, but this is not a coverage zone file", "import it without choosing zones")
		return
	}
	rows, separator, commented := rowsOf(text)
	r.isList = separator == 0
	var sample []row
	for row := range rows {
		if sample = append(sample, row); len(sample) == sampleSize {
			break
		}
	}
	t := newTable(sample)
	for _, title := range sample[:len(sample)-len(t.data)] {
		r.passOver(title)
	}
	if len(t.data) == 0 {
		return
	}
	picks, fault := t.choose(r.Columns, r.isList)
	if fault != nil {
		r.refuse(t.data[0].line, fault.Rule, fault.Message, fault.Fix)
		return
	}
	r.result.How, r.numbered = t.describe(picks, r.isList), t.where(t.takesNumbers)
	for _, line := range commented {
		r.note(row{line: line}, 0, new(errCommented))
	}
	var unseen []int // columns in which an address would have changed the guess
	if len(r.Columns) == 0 && picks != nil {
		unseen = t.where(func(c int) bool { return !t.hasAddresses(c) && !t.headed(c, hostHeading) && !t.headed(c, maskHeading) })
	}
	lastLine := 0
	for row := range rows {
		switch lastLine = row.line; {
		case row.line < t.data[0].line || row.broken == 0 && slices.Equal(row.cells, t.header.cells): // Exports repeat it on each page.
		case slices.ContainsFunc(row.cells, isDenial):
			r.note(row, 0, new(errDenial))
		case slices.ContainsFunc(unseen, func(c int) bool { return startsWithAddress(row.cell(c)) }):
			fault := t.unclear("a second column holds addresses from here on")
			r.refuse(row.line, fault.Rule, fault.Message, fault.Fix)
			return
		default:
			r.readRow(row, picks)
		}
	}
	r.checkEnding(text, lastLine)
}

// errDenial cannot be skipped: that could leave the addresses inside another row's.
var errDenial = notation.Fault{Rule: "invalid-entry", Message: "these addresses are denied, and an import can only add", Fix: "export just the addresses that are served"}

// passOver reports what is lost with a row above the data.
func (r *reader) passOver(title row) {
	text := strings.Join(title.cells, " ")
	mentions := mentionsEntry.MatchString(text) || slices.ContainsFunc(title.cells, looksLikeData)
	switch {
	case title.broken > 0:
		r.readRow(title, nil)
	case isDenial(title.cell(0)) || mentions && slices.ContainsFunc(title.cells, isDenial):
		r.note(title, 0, new(errDenial))
	case mentions:
		r.note(title, 0, &notation.Fault{
			Rule: "not-imported", Message: notation.Quote(text) + " is taken for a title", Fix: "if it is wanted, put it with the others and in their form", Warning: true,
		})
	}
}

// isASNumber reports whether a bare number in a row is one, and not a total or a year.
func (r *reader) isASNumber(row row, column int) bool {
	return r.isList && r.ending.last.asn != 0 || slices.Contains(r.numbered, column) && !slices.ContainsFunc(row.cells, says(totalLabel))
}

func (r *reader) readRow(row row, picks []pick) {
	if row.broken > 0 {
		r.note(row, 0, r.skip(new(errQuote), row.broken))
		return
	}
	if picks == nil {
		for i := range row.cells {
			picks = append(picks, pick{column: i})
		}
	}
	for _, column := range row.engulfing {
		if !slices.ContainsFunc(picks, func(p pick) bool { return p.column == column }) {
			r.note(row, column, new(errEngulfed))
		}
	}
	empty := true
	for _, p := range picks {
		if text := p.text(row); text != "" {
			empty = false
			r.readCell(row, p.column, text)
		}
	}
	if empty {
		r.note(row, picks[0].column, r.skip(invalid(strings.Join(row.cells, " "), "has no address in the column that is read", "fill it in, or remove the row"), 1))
	}
}

func (r *reader) readCell(row row, column int, text string) {
	entries, fault := parseEntries(text)
	isAddress := !fault.Fatal() && !entries[0].isAS() // Most are, and tidy is slow.
	if !isAddress && isNumber(tidy(text)) && !r.isASNumber(row, column) {
		fault = invalid(text, "is a bare number, which here may be a total or a year", "write AS before an AS number")
	}
	r.note(row, column, r.take(text, entries, fault))
}

func (r *reader) note(row row, cell int, fault *notation.Fault) {
	if fault == nil {
		return
	}
	p := jsondoc.Problem{File: r.name, Line: row.line, Column: 1, Severity: jsondoc.Error, Rule: fault.Rule, Message: fault.Message, Fix: fault.Fix}
	if cell < len(row.columns) {
		p.Column = row.columns[cell]
	}
	if fault.Warning {
		p.Severity = jsondoc.Warning
	}
	r.log.Add(p)
}
