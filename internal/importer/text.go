package importer

import (
	"fmt"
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
		if sample = append(sample, row); len(sample) == sampleSize {
			break
		}
	}
	t := newTable(sample)
	if len(t.data) == 0 {
		return
	}
	picks, fault := t.choose(r.Columns, separator == 0)
	if fault != nil {
		r.refuse(t.data[0].line, fault.Rule, fault.Message, fault.Fix)
		return
	}
	r.result.How = t.describe(picks, separator == 0)
	lastLine := 0
	for row := range rows {
		if lastLine = row.line; row.line >= t.data[0].line && !slices.Equal(row.cells, t.header.cells) { // Exports repeat it on each page.
			r.readRow(row, picks)
		} else if row.broken > 0 {
			r.readRow(row, nil)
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

// A table is the top of a file: what stands above the data, and some of the data.
type table struct {
	titles int
	header row
	data   []row
	width  int
}

func newTable(sample []row) table {
	start := slices.IndexFunc(sample, func(r row) bool {
		return slices.ContainsFunc(r.cells, looksLikeData) || len(r.cells) == 1 && holdsEntry(r.cells[0])
	})
	// Bare numbers in a table are AS numbers only under a heading that says so.
	if heading := slices.IndexFunc(sample, func(r row) bool { return slices.ContainsFunc(r.cells, asnHeading.MatchString) }); start < 0 && heading >= 0 {
		start = heading + 1
	}
	if start < 0 {
		return table{}
	}
	t := table{titles: start, data: sample[start:]}
	for _, r := range t.data {
		t.width = max(t.width, len(r.cells))
	}
	if start > 0 && (len(sample[start-1].cells) > 1 || t.width == 1) {
		t.titles, t.header = start-1, sample[start-1]
	}
	return t
}

func (t table) describe(picks []pick, isList bool) string {
	how := "a list"
	if !isList && picks != nil {
		var names []string
		for _, p := range picks {
			if names = append(names, t.name(p.column)); p.joiner != "" {
				names = append(names, t.name(p.partner))
			}
		}
		how = "column " + strings.Join(names, " and ")
	}
	if isList && t.header.cells != nil || t.titles > 0 {
		how += fmt.Sprintf(", taking what is above line %d for headings", t.data[0].line)
	}
	return how
}

func (t table) name(column int) string {
	if heading := t.header.cell(column); heading != "" {
		return notation.Quote(heading)
	}
	return fmt.Sprint(column + 1)
}
