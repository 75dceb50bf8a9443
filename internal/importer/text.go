package importer

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/notation"
)

// sampleSize is how many rows decide what a file is. Every row is checked.
const sampleSize = 1000

func (r *reader) readText(text string) {
	if len(r.Zones) > 0 {
		r.refuse(1, "unknown-zone", "zones were chosen, but this is not a coverage zone file", "import it without choosing zones")
		return
	}
	rows, separator := rowsOf(text)
	var sample []row
	for row := range rows {
		if row.commented {
			continue
		}
		if sample = append(sample, row); len(sample) == sampleSize {
			break
		}
	}
	t := newTable(sample)
	if len(t.data) == 0 {
		for _, row := range sample {
			if row.broken > 0 {
				r.readRow(row, nil)
			}
		}
		return
	}
	picks, fault := t.choose(r.Columns, separator == 0)
	if fault != nil {
		r.refuse(t.data[0].line, fault.Rule, fault.Message, fault.Fix)
		return
	}
	r.result.How = t.describe(picks, separator == 0)
	r.hasAddresses = t.hasAddresses(picks)
	var unseen []int // columns that the sample could not judge
	if len(r.Columns) == 0 && picks != nil {
		unseen = t.where(t.isEmpty)
	}
	lastLine := 0
	for row := range rows {
		switch lastLine = row.line; {
		case row.commented:
			r.note(row, 0, new(errCommented))
		case row.broken > 0:
			r.readRow(row, nil)
		case row.line < t.data[0].line || slices.Equal(row.cells, t.header.cells): // Exports repeat it on each page.
		case slices.ContainsFunc(unseen, func(c int) bool { return row.cell(c) != "" && isAddresses(row.cell(c)) && !isBare(row.cell(c)) }):
			fault := t.unclear("a second column holds addresses from here on")
			r.refuse(row.line, fault.Rule, fault.Message, fault.Fix)
			return
		default:
			r.readRow(row, picks)
		}
	}
	r.checkEnding(text, lastLine)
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
	empty := true
	for _, p := range picks {
		if text := p.text(row); text != "" {
			empty = false
			r.note(row, p.column, r.take(text))
		}
	}
	if empty {
		r.note(row, picks[0].column, r.skip(invalid(strings.Join(row.cells, " "), "has no address in the column that is read", "fill it in, or remove the row"), 1))
	}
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
